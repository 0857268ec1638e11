// The rows that are set aside, to filter and page through.

import { takeaway } from "../basics/csv.js";
import { controls, element, note } from "../basics/elements.js";
import { column, distinct } from "../basics/lists.js";
import { pagedTable } from "../basics/tables.js";

const ASIDE_COLUMNS = [
  ["File", (row) => [row.source_file, row.sheet].filter(Boolean).join(", "), "text"],
  ["Row", (row) => String(row.source_row)],
  ["Reason", (row) => [element("code", {}, row.reason), element("span", { class: "under" }, row.detail)], "text"],
  ["As written", (row) => row.raw, "text"],
];

export function browseSetAside(place, rows) {
  const reasons = distinct(column(rows, "reason")).map((reason) => element("option", {}, reason));
  const reason = element("select", {}, element("option", { value: "" }, "any"), reasons);
  const [text, found] = [element("input", { type: "search" }), element("div")];
  const holds = (row) => Object.values(row).join(" ").toLowerCase().includes(text.value.trim().toLowerCase());
  const matching = () => rows.filter((row) => [row.reason, ""].includes(reason.value) && holds(row));
  const show = () =>
    found.replaceChildren(
      matching().length ? pagedTable("Rows set aside", ASIDE_COLUMNS, matching()) : note("No row fits."),
    );
  reason.onchange = text.oninput = show;
  const filters = controls(element("label", {}, "Reason ", reason), element("label", {}, "Filter ", text));
  place.replaceChildren(filters, found, takeaway("rows set aside", matching));
  show();
}
