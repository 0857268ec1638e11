// The rows that are set aside, to filter and page through.

import { cutTo, takeaway } from "../basics/csv.js";
import { controls, element, note } from "../basics/elements.js";
import { distinct } from "../basics/lists.js";
import { rowsIn } from "../basics/packed.js";
import { pagedTable } from "../basics/tables.js";

const ASIDE_COLUMNS = [
  ["File", (row) => [row.source_file, row.sheet].filter(Boolean).join(", "), "text"],
  ["Row", (row) => String(row.source_row)],
  ["Reason", (row) => [element("code", {}, row.reason), element("span", { class: "under" }, row.detail)], "text"],
  ["As written", (row) => row.raw, "text"],
];

export function browseSetAside(place, { columns, count }) {
  const rows = rowsIn(columns);
  const cut = cutTo(rows.length, count);
  const reasons = distinct(columns.reason).map((reason) => element("option", {}, reason));
  const reason = element("select", {}, element("option", { value: "" }, "any"), reasons);
  const [text, found] = [element("input", { type: "search" }), element("div")];
  const holds = (row) => Object.values(row).join(" ").toLowerCase().includes(text.value.trim().toLowerCase());
  const matching = () => rows.filter((row) => [row.reason, ""].includes(reason.value) && holds(row));
  const none = cut ? "None of the rows that the page holds fits, but one of the others may." : "No row fits.";
  const show = () => {
    const fitting = matching();
    found.replaceChildren(fitting.length ? pagedTable("Rows set aside", ASIDE_COLUMNS, fitting) : note(none));
  };
  reason.onchange = text.oninput = show;
  const filters = controls(element("label", {}, "Reason ", reason), element("label", {}, "Filter ", text));
  const held = cut ? [note(`The page holds ${cut}: the first of each reason. The SQL gives them all.`)] : [];
  const sql = "SELECT * FROM set_aside_rows\nORDER BY source_file, sheet, source_row";
  place.replaceChildren(...held, filters, found, takeaway("rows set aside", matching, { sql, cut }));
  show();
}
