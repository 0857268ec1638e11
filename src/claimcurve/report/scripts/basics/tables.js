// Tables of rows. A column is its heading, a function that writes a row's cell, and perhaps the cell's class.

import { takeaway } from "./csv.js";
import { element, note } from "./elements.js";
import { estimateIn, whole } from "./words.js";

const PAGE = 12;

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

const tableOf = (name, columns, rows) =>
  element("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": name }, plainTable(columns, rows));

export function pagedTable(name, columns, rows) {
  if (rows.length <= PAGE) return tableOf(name, columns, rows);
  const [body, place] = [element("div"), element("span", { "aria-live": "polite" })];
  const [back, on] = ["Previous", "Next"].map((text) => element("button", { type: "button" }, text));
  const show = (first) => {
    const end = Math.min(first + PAGE, rows.length);
    body.replaceChildren(tableOf(name, columns, rows.slice(first, end)));
    place.textContent = `Rows ${whole(first + 1)} to ${whole(end)} of ${whole(rows.length)}`;
    Object.assign(back, { disabled: first === 0, onclick: () => show(first - PAGE) });
    Object.assign(on, { disabled: end === rows.length, onclick: () => show(end) });
  };
  show(0);
  return element("div", {}, body, element("p", { class: "pager" }, place, back, on));
}

// A table of one product's results, with its heading, its download and its query. Nothing, where it has no rows.
export function resultTable(product, name, columns, { table, rows = product.rows(table), remark, sql }) {
  if (!rows.length) return null;
  return element(
    "div",
    { class: "result", "data-table": name },
    element("h4", {}, name),
    remark && note(remark),
    pagedTable(name, columns, rows),
    takeaway(`${product.facts.product} ${name}`, () => product.exported(rows), sql ?? product.select("*", table)),
  );
}

// The columns of a figure with `_lower` and `_upper`.
export const bounded = (product, heading, name, write = whole) => [
  `${heading} (${product.level} interval)`,
  (row) => estimateIn(row, name, write),
];
