// The grid that results are typed in. It never waits for the server, so that no key lands in the wrong field.

import { fail } from "./link.js";

const fieldsOf = (row) => [...row.querySelectorAll("select, input")];
const isEmpty = (row) => fieldsOf(row).every((field) => field.value === "");

// The row below this one, which is made if there is none.
function below(row) {
  if (!row.nextElementSibling) {
    row.after(row.cloneNode(true));
    for (const field of fieldsOf(row.nextElementSibling)) {
      field.value = "";
      field.ariaLabel = field.ariaLabel.replace(/\d+$/, row.sectionRowIndex + 2);
    }
  }
  return row.nextElementSibling;
}

// There is always an empty row at the end, for Tab to reach.
export function spareRow(grid) {
  const last = grid.querySelector("tbody").lastElementChild;
  if (!isEmpty(last)) below(last);
}

// Enter goes to the same field of the next row. An empty row takes over the groups, such as the ward.
export function moveDown(field) {
  const row = field.closest("tr");
  if (isEmpty(row) && !row.nextElementSibling) return;
  const [own, next] = [fieldsOf(row), fieldsOf(below(row))];
  if (isEmpty(below(row))) own.forEach((each, place) => each.matches("select") && (next[place].value = each.value));
  const target = next[own.indexOf(field)];
  target.focus();
  target.select();
  target.dispatchEvent(new Event("input", { bubbles: true }));
}

// Cells that are pasted from a spreadsheet go into one field each. In a single field they would run into one number.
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
    cells.forEach((value, place) => {
      const target = fieldsOf(row)[first + place];
      if (target.matches("select") && ![...target.options].some((each) => each.value === value)) target.add(new Option(value, value));
      target.value = value;
    });
    row = below(row);
  }
  field.dispatchEvent(new Event("input", { bubbles: true }));
}
