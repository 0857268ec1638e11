// The filter bar. A filter is data: a column with some `values` (or all `but` those), a range, or a text that it has.

import { currentView, goTo } from "../page/address.js";
import { button, controls, element, note } from "../basics/elements.js";
import { distinct } from "../basics/lists.js";
import { Refusal, asked } from "./server.js";
import { listed, monthName, shorter, whole } from "../basics/words.js";

const TYPING_PAUSE = 200; // milliseconds

// One that cannot be read is passed on as it is, for the server to refuse: no figure may lack a filter in silence.
export function filtersIn(view) {
  try {
    return JSON.parse(view.filters ?? "[]");
  } catch {
    return view.filters;
  }
}

const soundFilters = () => [filtersIn(currentView())].flat().filter((filter) => typeof filter?.column === "string");

// Each takes the place of any other on its column. A mode that was chosen may not be in the new slice.
export function setFilters(changed, { dropped = [], ...more } = {}) {
  const gone = [...dropped, ...changed.map((filter) => filter.column)];
  const filters = [...soundFilters().filter((filter) => !gone.includes(filter.column)), ...changed];
  goTo({ filters: filters.length ? JSON.stringify(filters) : null, mode: null, ...more });
}

export function valueName(field, value) {
  if (value === null) return "(empty)";
  return field?.kind === "month" ? monthName(Date.parse(value) || 0) : shorter(String(value));
}

function inWords(field, { column, values, but, from, to, has }) {
  const label = field?.label ?? column;
  if (Array.isArray(values))
    return `${label}${but ? " is not" : ":"} ${listed(
      values.map((each) => valueName(field, each)),
      4,
    ).replace(/ and ([^,]*)$/, " or $1")}`;
  if (has) return `${label} ${but ? "lacks" : "has"} “${shorter(String(has))}”`;
  return [label, from && `from ${from}`, to && `up to ${to}`].filter(Boolean).join(" ");
}

function rangeInputs(field, filter, { least, most }) {
  const type = field.kind === "date" ? "date" : "number";
  const [from, to] = [
    ["from", least],
    ["to", most],
  ].map(([name, bound]) =>
    element("input", { type, step: "any", value: filter?.[name] ?? "", placeholder: bound ?? "" }),
  );
  const parts = controls(
    element("label", {}, "From ", from),
    element("label", {}, "up to ", to),
    least !== null && `The data run from ${least} to ${most}.`,
  );
  return {
    parts,
    read: () => (from.value || to.value) && { from: from.value || undefined, to: to.value || undefined },
  };
}

function valueChoices(field, filter, found) {
  const chosen = new Set(filter?.values);
  const search = element("input", { type: "search", value: filter?.has ?? "" });
  const [but, list, rest] = [element("input", { type: "checkbox" }), element("div", { class: "choices" }), note("")];
  but.checked = Boolean(filter?.but);
  const choice = ({ value, count }) => {
    const box = Object.assign(element("input", { type: "checkbox" }), { checked: chosen.has(value) });
    box.onchange = () => (box.checked ? chosen.add(value) : chosen.delete(value));
    return element(
      "label",
      {},
      box,
      element("span", {}, valueName(field, value), " ", element("span", { class: "quiet" }, whole(count))),
    );
  };
  const show = ({ values, count }) => {
    list.replaceChildren(...values.map(choice));
    const more =
      count > values.length ? `These are the commonest ${whole(values.length)} of ${whole(count)} values. ` : "";
    rest.textContent = `${more}The figures count ${field.side}.${search.value ? " With no box ticked, all that have the text are taken." : ""}`;
  };
  let timer;
  search.oninput = () => {
    clearTimeout(timer);
    const has = search.value;
    const look = () => asked("values", { column: field.name, has }).then((own) => search.value === has && show(own));
    timer = setTimeout(() => look().catch((refusal) => (rest.textContent = refusal.message)), TYPING_PAUSE);
  };
  show(found);
  const parts = [
    controls(element("label", {}, "Search ", search), element("label", {}, but, "all but these")),
    list,
    rest,
  ];
  const read = () => (chosen.size ? { values: [...chosen] } : search.value.trim() && { has: search.value.trim() });
  return { parts, read: () => read() && { ...read(), but: but.checked || undefined } };
}

async function editorOf(field, close) {
  const filter = soundFilters().find((each) => each.column === field.name);
  const found = await asked("values", { column: field.name, has: filter?.has });
  const isRanged = found.least !== undefined;
  const inputs = [
    isRanged && rangeInputs(field, filter, found),
    found.values && valueChoices(field, filter, found),
  ].filter(Boolean);
  const effect =
    field.side === "units" ? "It picks units, with their claims." : "It picks claims, and every unit still counts.";
  const form = element(
    "form",
    { class: "editor", "aria-label": `Filter by ${field.label}` },
    element("p", {}, element("b", {}, `Filter by ${field.label}. `), effect),
    inputs.flatMap((each) => each.parts),
    controls(element("button", { type: "submit" }, "Apply"), button("Cancel", close)),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    // A date that is half typed reads as none, and its filter would be dropped.
    const unread = [...form.querySelectorAll("input")].find((input) => input.validity.badInput);
    if (unread) return unread.reportValidity();
    const stated = inputs.map((each) => each.read()).find(Boolean);
    close();
    setFilters(stated ? [{ column: field.name, ...stated }] : [], { dropped: [field.name] });
  };
  form.onkeydown = (event) => event.key === "Escape" && close();
  return form;
}

function optionsOf(fields) {
  const option = (field) => element("option", { value: field.name }, field.label);
  const group = (label) => element("optgroup", { label }, fields.filter((field) => field.group === label).map(option));
  return distinct(fields.map((field) => field.group)).map(group);
}

// Fills the bar, and returns what keeps it the same as a view.
export function filterBar(place, fields) {
  const fieldOf = (name) => fields.find((field) => field.name === name);
  const adding = element("select", {}, element("option", { value: "" }, "choose a column…"), optionsOf(fields));
  const split = element("select", {}, optionsOf(fields));
  const at = element("input", { name: "at", inputmode: "decimal", autocomplete: "off" });
  const [chips, editing] = [element("ul", { class: "chips", "aria-label": "Filters" }), element("div")];
  const close = () => {
    editing.replaceChildren();
    adding.value = "";
  };
  const edit = async (field) => {
    try {
      editing.replaceChildren(await editorOf(field, close));
      editing.querySelector("input").focus();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      editing.replaceChildren(note(error.message));
    }
  };
  const chip = (filter) => {
    const [field, { column }] = [fieldOf(filter.column), filter];
    const words = inWords(field, filter);
    const remove = button("×", () => setFilters([], { dropped: [column] }), { "aria-label": `Remove ${words}` });
    return element(
      "li",
      {},
      button(words, () => field && edit(field), { title: "Change it" }),
      remove,
    );
  };
  const clear = button("Clear all filters", () => goTo({ filters: null }));
  adding.onchange = () => (adding.value ? edit(fieldOf(adding.value)) : close());
  split.onchange = () => goTo({ split: split.value, section: "ask" });
  at.onchange = () => goTo({ at: at.value.match(/[^\s,;]+/g)?.join(","), section: "ask" });
  const labels = [
    ["Add a filter ", adding],
    ["Split by ", split],
    ["Months in service ", at],
  ].map((parts) => element("label", {}, parts));
  place.replaceChildren(controls(...labels, clear), chips, editing);
  return (view, used = {}) => {
    chips.replaceChildren(...soundFilters().map(chip));
    clear.hidden = !view.filters;
    split.value = used.split ?? view.split ?? split.value;
    at.value = used.at?.join(", ") ?? view.at ?? at.value;
  };
}
