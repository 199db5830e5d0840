// The link to the server. Whatever the user changes hides the results that depend on it at once, and they come back
// only with a page that was made for the latest change.

import { morph } from "./morph.js";

export const byId = (id) => document.getElementById(id);
const steps = byId("steps");
const views = new WeakMap();
const socket = new WebSocket(new URL("socket", location.href).href.replace("http", "ws"));
let revision = 0;
let unsent = null; // what is being typed
let transfers = 0;
let working = false;

export const latest = () => (unsent ? null : revision);
export const route = (kind, ...parts) => [kind, steps.dataset.tab, ...parts].join("/");

export function send(action, from) {
  flush();
  outdate(from);
  working = true;
  showProgress({ text: "Working" });
  socket.send(JSON.stringify({ ...action, revision: ++revision }));
  return revision;
}

export function sendSoon(action, from) {
  if (unsent?.action.name === action.name && unsent?.action.slot === action.slot) clearTimeout(unsent?.timer);
  else flush();
  outdate(from);
  unsent = { action, from, timer: setTimeout(flush, 600) };
}

export function flush() {
  if (!unsent) return;
  const { action, from, timer } = unsent;
  clearTimeout(timer);
  unsent = null;
  send(action, from);
}

function outdate(from) {
  fail("");
  for (const step of steps.querySelectorAll("[data-step]")) {
    if (step.dataset.step < from) continue;
    step.classList.add("stale");
    if (from === 1 && step.dataset.step > 1) step.replaceChildren(...step.querySelectorAll(":scope > h2")); // even its controls are old
  }
  steps.setAttribute("aria-busy", "true");
}

// `again` offers to work out the page once more, from the files and choices that the tab still has.
export function fail(text, again = false) {
  byId("failure").firstElementChild.textContent = text;
  byId("again").hidden = !again;
  byId("failure").hidden = !text;
}

export function showProgress({ text, done, total }) {
  const bar = byId("progress").firstElementChild;
  if (total > 1) bar.value = done / total;
  else bar.removeAttribute("value");
  byId("doing").textContent = total > 1 ? `${text}: ${done} of ${total}` : `${text}…`;
  byId("progress").hidden = false;
}

export async function transfer(text, work) {
  transfers++;
  fail("");
  steps.setAttribute("aria-busy", "true");
  showProgress({ text });
  try {
    await work();
  } finally {
    transfers--;
    rest();
  }
}

function rest() {
  if (working || transfers || unsent) return;
  byId("progress").hidden = true;
  steps.setAttribute("aria-busy", "false");
}

const handlers = {
  opened({ tab }) {
    steps.dataset.tab = tab;
    steps.inert = false;
    rest();
  },
  page({ html }) {
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    morph(steps, fresh.content);
    for (const box of steps.querySelectorAll("[data-view]")) {
      if (views.get(box) === box.dataset.view) continue;
      views.set(box, box.dataset.view); // a table opens at the row that is refused, or else at its first data
      const row = box.querySelector("tr.found") ?? box.querySelector("tr.data");
      box.scrollTop = (row?.offsetTop ?? 0) - box.clientHeight * 0.45;
    }
  },
  progress: (progress) => (working || transfers) && showProgress(progress),
  failure: ({ text }) => fail(text, true),
  done() {
    working = false;
    rest();
    byId("announcer").textContent = steps.querySelector("#verdict h3")?.textContent ?? "";
  },
};

socket.addEventListener("message", ({ data }) => {
  const message = JSON.parse(data);
  if (message.kind === "opened" || message.revision === latest()) handlers[message.kind](message);
});
socket.addEventListener("close", () => {
  outdate(1);
  byId("lapses").replaceChildren();
  steps.inert = true;
  byId("progress").hidden = true;
  fail("The connection is lost, and with it this tab’s data. If predint app is still running, load the page again.");
});
