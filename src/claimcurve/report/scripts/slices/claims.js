// The claims of a slice themselves, with every column of their files. The server has them all, and pages them.

import { save } from "../basics/csv.js";
import { button, controls, element, note } from "../basics/elements.js";
import { asked, fetched } from "./server.js";
import { pager, tableOf } from "../basics/tables.js";
import { NONE, counted, precise } from "../basics/words.js";

const CENTS = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const ORDERS = { latest: "the latest first", costliest: "the costliest first", youngest: "the youngest first" };

function columnOf({ name, label, kind }) {
  if (kind === "money") return [label, (row) => (row[name] === null ? NONE : CENTS.format(row[name]))];
  if (kind === "number") return [label, (row) => precise(row[name])];
  return [label, (row) => String(row[name] ?? NONE), kind];
}

export async function claimsOf(filters, count) {
  const order = element(
    "select",
    {},
    Object.entries(ORDERS).map(([value, name]) => element("option", { value }, name)),
  );
  const body = element("div");
  const refused = (refusal) => body.replaceChildren(note(refusal.message));
  const show = async (first) => {
    const page = await asked("claims", { filters, first, order: order.value });
    body.replaceChildren(tableOf("The claims", page.columns.map(columnOf), page.rows));
    turning.stand(first, page.size, page.count);
  };
  const turning = pager((first) => show(first).catch(refused));
  const download = async () =>
    save("claims", "csv", await (await fetched("claims.csv", { filters, order: order.value })).blob());
  order.onchange = () => show(0).catch(refused);
  await show(0);
  return element(
    "div",
    { class: "result", id: "listed-claims" },
    element("h4", {}, `The ${counted(count, "claim")}, at any age`),
    controls(element("label", {}, "Order ", order)),
    body,
    turning,
    element(
      "div",
      { class: "takeaway" },
      button("CSV of them all", () => download().catch(refused)),
    ),
  );
}
