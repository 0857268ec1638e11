// Downloads that are safe to open in a spreadsheet.

import { button, codeBox, element, note } from "./elements.js";
import { whole } from "./words.js";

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

export function save(name, extension, blob) {
  const href = URL.createObjectURL(blob);
  const file = name
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 100);
  element("a", { href, download: `${file}.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Says what a list holds, where it is cut short; else nothing.
export const cutTo = (shown, count, noun = "rows") =>
  shown < count ? `${whole(shown)} of ${whole(count)} ${noun}` : "";

// `rows` is called when the reader asks. A file that is passed on must say what its money is in, what slice it is of,
// and whether it is cut short.
export function csvButton(name, rows, { cut = "", slice = document.body.dataset.slice } = {}) {
  const about = { currency: document.body.dataset.currency, slice, cut_to: cut };
  const stated = Object.fromEntries(Object.entries(about).filter(([, value]) => value));
  const download = () => {
    const text = csvOf(rows().map((row) => ({ ...row, ...stated })));
    const file = cut ? `${name.slice(0, 60)} ${cut.replaceAll(",", "")}` : name;
    save(file, "csv", new Blob(["\ufeff", text], { type: "text/csv;charset=utf-8" }));
  };
  const label = cut ? `CSV, ${cut}` : "CSV";
  return button(label, download, { class: "csv", "aria-label": `${label}: ${name}` });
}

// `more` are further buttons. Where no SQL gives the rows, a `command` does.
export function takeaway(name, rows, { sql, command, more = [], ...about } = {}) {
  const elsewhere = about.slice && note("Run it on the database that claimcurve slice writes for this slice.");
  const source = sql
    ? codeBox("SQL", elsewhere, element("pre", {}, sql))
    : command && codeBox("Command", element("pre", {}, command));
  return element("div", { class: "takeaway" }, csvButton(name, rows, about), more, source);
}
