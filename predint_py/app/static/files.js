// Files to the server, and from it.

import { byId, fail, flush, latest, route, send, transfer } from "./link.js";

const uploads = {};

export const giveUp = (slot) => uploads[slot]?.abort();

export async function upload(slot, files) {
  if (!files.length) return;
  const step = slot === "history" ? 1 : 4;
  const refuse = (why) => send({ do: "clear", slot, refusal: `${files.map((file) => file.name).join(", ")}: ${why}` }, step);
  const { mostBytes, tooLarge } = byId("steps").dataset;
  const body = new Blob(files);
  giveUp(slot);
  if (body.size > mostBytes) return refuse(tooLarge);
  const ticket = send({ do: "clear", slot }, step);
  const { signal } = (uploads[slot] = new AbortController());
  const listed = files.map((file) => [file.name, file.size]);
  await transfer("Opening the file", async () => {
    try {
      const headers = { "x-files": encodeURIComponent(JSON.stringify(listed)) };
      const response = await fetch(route("upload", ticket, slot), { method: "POST", body, headers, signal });
      if (signal.aborted) return;
      if (response.ok) send({ do: "open", slot, ticket }, step);
      else refuse(await response.text());
    } catch {
      if (!signal.aborted) refuse("It could not be read. Is it a folder, or locked by another program?");
    }
  });
}

export async function download(kind) {
  flush(); // such as a title that has just been typed
  const revision = latest();
  await transfer("Making the file", async () => {
    try {
      const response = await fetch(route("download", revision, kind));
      if (!response.ok) return fail(await response.text());
      const content = await response.blob();
      if (revision !== latest()) return fail("The inputs changed meanwhile, so nothing was saved. Download it again.");
      const link = document.createElement("a");
      link.href = URL.createObjectURL(content);
      link.download = decodeURIComponent(response.headers.get("content-disposition").split("''")[1]);
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    } catch {
      fail("The file could not be fetched. Is predint app still running?");
    }
  });
}
