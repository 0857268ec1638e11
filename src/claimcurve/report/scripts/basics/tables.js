// Tables of rows. A column is its heading, a function that writes a row's cell, and perhaps the cell's class.

import { takeaway } from "./csv.js";
import { button, element, note } from "./elements.js";
import { estimateIn, whole } from "./words.js";

const PAGE = 12;
const MOST_PRINTED = 200;

// With `hasRowHeads`, the first cell of each row heads it.
export function plainTable(columns, rows, { hasRowHeads = false, ...attributes } = {}) {
  const headings = columns.map(([heading, , kind = "number"]) => element("th", { class: kind, scope: "col" }, heading));
  const cells = (row) =>
    columns.map(([, write, kind = "number"], at) =>
      hasRowHeads && !at ? element("th", { scope: "row" }, write(row)) : element("td", { class: kind }, write(row)),
    );
  const lines = rows.map((row) => element("tr", {}, cells(row)));
  return element("table", attributes, element("thead", {}, element("tr", {}, headings)), element("tbody", {}, lines));
}

// On a narrow screen each row becomes a block, in which every cell needs its heading.
export function stackable(table) {
  const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const row of table.tBodies[0].rows) [...row.cells].forEach((cell, at) => (cell.dataset.label = headings[at]));
  table.classList.add("stacking");
  return table;
}

export const tableOf = (name, columns, rows) =>
  element(
    "div",
    { class: "scroller", tabindex: 0, role: "group", "aria-label": name },
    stackable(plainTable(columns, rows)),
  );

// Says which rows are on show, and leads to those before and after. `show` gets the place of the first.
export function pager(show) {
  const place = element("span", { "aria-live": "polite" });
  const [back, on] = ["Previous", "Next"].map((text) => button(text));
  const stand = (first, size, count) => {
    const end = Math.min(first + size, count);
    place.textContent = `Rows ${whole(first + 1)} to ${whole(end)} of ${whole(count)}`;
    Object.assign(back, { disabled: first === 0, onclick: () => show(Math.max(0, first - size)) });
    Object.assign(on, { disabled: end === count, onclick: () => show(end) });
  };
  return Object.assign(element("p", { class: "pager" }, place, back, on), { stand });
}

export function pagedTable(name, columns, rows) {
  if (rows.length <= PAGE) return tableOf(name, columns, rows);
  let shown = 0;
  const [body, turning] = [element("div"), pager((first) => show((shown = first)))];
  const show = (first, size = PAGE) => {
    body.replaceChildren(tableOf(name, columns, rows.slice(first, first + size)));
    turning.stand(first, size, rows.length);
  };
  show(0);
  const forPrint = (isPrinting) => (isPrinting ? show(0, MOST_PRINTED) : show(shown));
  return Object.assign(element("div", { class: "paged" }, body, turning), { forPrint });
}

// A table of one product's results, with its heading, its download and its query. Nothing, where it has no rows.
export function resultTable(product, name, columns, { table, rows = product.rows(table), remark, ...about }) {
  if (!rows.length) return null;
  const sql = about.command ? null : (about.sql ?? product.select("*", table));
  return element(
    "div",
    { class: "result", "data-table": name },
    element("h4", {}, name),
    remark && note(remark),
    pagedTable(name, columns, rows),
    takeaway(`${product.name} ${name}`, () => product.exported(rows), { ...about, sql, slice: product.slice }),
  );
}

// The columns of a figure with `_lower` and `_upper`.
export const bounded = (product, heading, name, write = whole) => [
  `${heading} (${product.level} interval)`,
  (row) => estimateIn(row, name, write),
];
