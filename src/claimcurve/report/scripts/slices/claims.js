// The claims of a slice themselves, with every column of their files. The server has them all, and pages them.

import { save } from "../basics/csv.js";
import { button, controls, element, note } from "../basics/elements.js";
import { goTo } from "../page/address.js";
import { LONGEST_PHRASE } from "../basics/notes.js";
import { asked, fetched } from "./server.js";
import { pager, tableOf } from "../basics/tables.js";
import { NONE, counted, percent, precise, shorter } from "../basics/words.js";

const CENTS = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const ORDERS = { latest: "the latest first", costliest: "the costliest first", youngest: "the youngest first" };

function columnOf({ name, label, kind }) {
  if (kind === "money") return [label, (row) => (row[name] === null ? NONE : CENTS.format(row[name]))];
  if (kind === "number") return [label, (row) => precise(row[name])];
  if (kind === "share") return [label, (row) => percent(row[name])];
  const more = (text) => button("More like this", () => goTo({ like: text.slice(0, LONGEST_PHRASE) }));
  if (name === "description") return [label, (row) => (row[name] ? [row[name], " ", more(row[name])] : NONE), kind];
  return [label, (row) => String(row[name] ?? NONE), kind];
}

function searchBox(like) {
  const text = element("input", { type: "search", name: "like", maxlength: LONGEST_PHRASE, value: like ?? "" });
  const form = element("form", {}, element("label", {}, "Notes like ", text), " ", element("button", {}, "Find"));
  form.onsubmit = (event) => {
    event.preventDefault();
    goTo({ like: text.value.trim() });
  };
  return form;
}

// With `like`, they are those whose notes are nearest to that.
export async function claimsOf(filters, count, { like, hasNotes }) {
  const order = element(
    "select",
    {},
    Object.entries(ORDERS).map(([value, name]) => element("option", { value }, name)),
  );
  const body = element("div");
  const refused = (refusal) => body.replaceChildren(note(refusal.message));
  const question = () => ({ filters, like, order: order.value });
  const show = async (first) => {
    const page = await asked("claims", { ...question(), first });
    const table = tableOf("The claims", page.columns.map(columnOf), page.rows);
    body.replaceChildren(page.count ? table : note("No note has anything in common with that."));
    turning.stand(first, page.size, page.count);
    turning.hidden = !page.count;
  };
  const turning = Object.assign(
    pager((first) => show(first).catch(refused)),
    { hidden: true },
  );
  const download = async () => save("claims", "csv", await (await fetched("claims.csv", question())).blob());
  order.onchange = () => show(0).catch(refused);
  await show(0).catch(refused);
  const all = `${counted(count, "claim")}, at any age`;
  return element(
    "div",
    { class: "result", id: "listed-claims" },
    element("h4", {}, like ? `Of the ${all}, those most like “${shorter(like, 80)}”` : `The ${all}`),
    controls(
      hasNotes && searchBox(like),
      like ? button("Show all claims", () => goTo({ like: null })) : element("label", {}, "Order ", order),
    ),
    body,
    turning,
    element(
      "div",
      { class: "takeaway" },
      button("CSV of them all", () => download().catch(refused)),
    ),
  );
}
