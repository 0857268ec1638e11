// Builds the page's elements. Text only ever goes in as text, so no name in the data can become markup.

import { filtersOf, narrowTo } from "./narrowing.js";
import { shorter } from "./words.js";

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(Boolean));
  return node;
}

export const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
export const shape = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const swatch = (colour) => element("i", { class: "swatch", style: `background: ${colour}` });
export const note = (text) => element("p", { class: "note" }, text);
export const skipped = (text) => element("p", { class: "skipped" }, text);
export const controls = (...labels) => element("p", { class: "controls" }, labels);
export const cautions = (texts) => texts.filter(Boolean).map((text) => element("p", { class: "caution" }, text));
export const codeBox = (name, ...content) =>
  element("details", { class: "sql" }, element("summary", {}, name), content);
export const button = (text, onclick, attributes) =>
  Object.assign(element("button", { type: "button", ...attributes }, text), { onclick });

// The name of a series, as a button where the view can be narrowed to it.
export function narrowingName(series, name) {
  const filters = filtersOf(series);
  return filters ? button(name, () => narrowTo(filters), { class: "narrowing", title: "Show only this" }) : name;
}

// The sign for a series: `key` is box, dot, ring or line.
export function keyOf({ colour, dash = [], key = "line" }) {
  if (key === "box") return swatch(colour);
  const stroke = { stroke: colour, "stroke-width": 2 };
  const sign =
    key === "line"
      ? shape("line", { x1: 0, x2: 18, y1: 5, y2: 5, "stroke-dasharray": dash.join(" ") || "none", ...stroke })
      : shape("circle", { cx: 13, cy: 5, r: 3.5, fill: key === "dot" ? colour : "#fff", ...stroke });
  return shape("svg", { class: "key", "aria-hidden": true }, sign);
}

const legendLine = (entry) => element("li", {}, keyOf(entry), narrowingName(entry, shorter(entry.name, 80)));
export const legendOf = (entries) => element("ul", { class: "legend" }, entries.map(legendLine));
