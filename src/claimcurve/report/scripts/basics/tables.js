// Tables of rows. A column is its heading, a function that writes a row's cell, and perhaps the cell's class.

import { takeaway } from "./csv.js";
import { element, note } from "./elements.js";
import { whole, withBounds } from "./words.js";

const PAGE = 12;

function tableOf(name, columns, rows) {
  const headings = columns.map(([heading, , kind = "number"]) => element("th", { class: kind, scope: "col" }, heading));
  const line = (row) =>
    element(
      "tr",
      {},
      columns.map(([, write, kind = "number"]) => element("td", { class: kind }, write(row))),
    );
  const table = element(
    "table",
    {},
    element("thead", {}, element("tr", {}, headings)),
    element("tbody", {}, rows.map(line)),
  );
  return element("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": name }, table);
}

export function pagedTable(name, columns, rows, size = PAGE) {
  if (rows.length <= size) return tableOf(name, columns, rows);
  const [body, place] = [element("div"), element("span", { "aria-live": "polite" })];
  const [back, on] = ["Previous", "Next"].map((text) => element("button", { type: "button" }, text));
  const show = (first) => {
    const end = Math.min(first + size, rows.length);
    body.replaceChildren(tableOf(name, columns, rows.slice(first, end)));
    place.textContent = `Rows ${whole(first + 1)} to ${whole(end)} of ${whole(rows.length)}`;
    Object.assign(back, { disabled: first === 0, onclick: () => show(first - size) });
    Object.assign(on, { disabled: end === rows.length, onclick: () => show(end) });
  };
  show(0);
  return element("div", {}, body, element("p", { class: "pager" }, place, back, on));
}

// A table of one product's results, with its heading, its download and its query. Nothing, where it has no rows.
export function resultTable(
  product,
  { name, table, rows = product.rows(table), columns, remark, sql = product.select("*", table) },
) {
  if (!rows.length) return null;
  return element(
    "div",
    { class: "result", "data-table": name },
    element("h4", {}, name),
    remark && note(remark),
    pagedTable(name, columns, rows),
    takeaway(`${product.facts.product} ${name}`, () => product.exported(rows), sql),
  );
}

// The columns of a figure with `_lower` and `_upper`.
export const bounded = (product, heading, name, write = whole) => [
  `${heading} (${product.level} interval)`,
  (row) => withBounds(row[name], row[`${name}_lower`], row[`${name}_upper`], write),
];
