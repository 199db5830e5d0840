// Cells that are pasted from a spreadsheet go into one field each. In a single field they would run into one number.

import { fail } from "./link.js";

const fieldsOf = (row) => [...row.querySelectorAll("select, input")];

export function spread(field, event) {
  const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
  if (!/[\t\r\n]/.test(text)) return;
  event.preventDefault();
  const lines = text.split(/\r\n?|\n/).map((line) => line.split("\t"));
  let row = field.closest("tr");
  const first = fieldsOf(row).indexOf(field);
  const room = fieldsOf(row).length - first;
  if (lines.some((cells) => cells.length > room)) {
    return fail(`Nothing was pasted: from this field on there is room for ${room} of your columns. Copy fewer, or drop in the file.`);
  }
  for (const cells of lines) {
    if (!row.nextElementSibling) {
      row.after(row.cloneNode(true));
      for (const each of fieldsOf(row.nextElementSibling)) each.value = "";
    }
    cells.forEach((value, place) => {
      const target = fieldsOf(row)[first + place];
      if (target.matches("select") && ![...target.options].some((each) => each.value === value)) target.add(new Option(value, value));
      target.value = value;
    });
    row = row.nextElementSibling;
  }
  field.dispatchEvent(new Event("input", { bubbles: true }));
}
