// Downloads that are safe to open in a spreadsheet.

import { element, sqlBox } from "./elements.js";

function cell(value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : "";
  // A spreadsheet would run text that begins like a formula.
  const text = String(value).replace(/^(?=\s*[=+@-]|[\t\r])/, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csvOf(rows) {
  const names = [...new Set(rows.flatMap(Object.keys))];
  return [names, ...rows.map((row) => names.map((name) => row[name]))]
    .map((line) => `${line.map(cell).join(",")}\r\n`)
    .join("");
}

// A file that is passed on must say what its money is in.
function withCurrency(rows) {
  const { currency } = document.body.dataset;
  return currency ? rows.map((row) => ({ ...row, currency })) : rows;
}

function download(name, rows) {
  const href = URL.createObjectURL(new Blob(["\ufeff", csvOf(withCurrency(rows))], { type: "text/csv;charset=utf-8" }));
  const file = name
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 100);
  element("a", { href, download: `${file}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// `rows` is called when the reader asks.
export function csvButton(name, rows) {
  const button = element("button", { type: "button", class: "csv", "aria-label": `CSV: ${name}` }, "CSV");
  button.onclick = () => download(name, rows());
  return button;
}

export const takeaway = (name, rows, sql) =>
  element("div", { class: "takeaway" }, csvButton(name, rows), sql && sqlBox(sql));
