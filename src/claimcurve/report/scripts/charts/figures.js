// Lays a product out: its topics, each with its figures and with the reasons for those that are missing.
//
// A figure is defined by a name, the analysis that it rests on, and `build`, which returns its title, subtitle, sql, data
// and spec, and may add a legend, notes, a hint that no picture gets, a way to read it off, and what its data are `cut` to.
// With `variants`, there is a figure for each.
// What is false in a legend or among the notes is left out.

import { takeaway } from "../basics/csv.js";
import { addPlot } from "./drawing.js";
import { cautions, element, legendOf, note } from "../basics/elements.js";
import { column, distinct } from "../basics/lists.js";
import { NotDrawn, need } from "../basics/needs.js";
import { pictureButtons } from "./pictures.js";
import { counted, listed, shorter, whole } from "../basics/words.js";

// `product` may also be a slice of several: it needs a `name`, a `slice` in words or none, and `exported`.
export function figureOf(product, definition, caveat, variant) {
  const chart = definition.build(product, variant);
  const remarks = [...(chart.notes ?? []), caveat].filter(Boolean).join(" ");
  const name = [product.name, definition.name, variant?.name].filter(Boolean).join(" ");
  const legend = chart.legend?.filter(Boolean) ?? [];
  const caption = [
    element("h4", {}, chart.title),
    element("p", {}, [chart.subtitle, chart.hint].filter(Boolean).join(". ")),
    legend.length && legendOf(legend),
  ];
  const data = () => (typeof chart.data === "function" ? chart.data() : chart.data);
  const rows = () => product.exported(data(), { withModes: true });
  const source = distinct([product.name, product.slice].filter(Boolean)).join(" · ");
  const more = pictureButtons(name, { ...chart, legend, remarks }, source);
  const { sql, command, cut } = chart;
  return element(
    "figure",
    { "data-chart": definition.name, class: definition.isWide ? "wide" : "" },
    element("figcaption", {}, caption),
    addPlot(chart),
    element(
      "div",
      { class: "foot" },
      remarks && note(remarks),
      takeaway(name, rows, { sql, command, cut, more, slice: product.slice }),
    ),
  );
}

function attempt(product, definition, told) {
  const status = product.status(definition.analysis);
  try {
    const failure = status?.status === "failed" ? "The analysis failed. " : "";
    need(!status || status.status === "ok", `${failure}${status?.reason}`);
    const [caveat, variants] = [!told.has(status?.reason) && status?.reason, definition.variants?.(product) ?? []];
    const figure = (variants.length ? variants : [undefined]).map((each, at) =>
      figureOf(product, definition, !at && caveat, each),
    );
    told.add(status?.reason);
    return { figure };
  } catch (error) {
    if (error instanceof NotDrawn) return { name: definition.name, reason: error.message };
    console.error(error);
    return { name: definition.name, reason: `The chart failed, which is a fault in claimcurve: ${error.message}` };
  }
}

function reasonsOf(missing) {
  const inSentence = (name, at) => (at && !name.startsWith("Pareto") ? name[0].toLowerCase() + name.slice(1) : name);
  const line = (reason) => {
    const names = missing.filter((each) => each.reason === reason).map((each) => each.name);
    const list = listed(names.map(inSentence), 9);
    return element("p", {}, element("b", {}, "Not drawn: "), `${list}. ${reason}`);
  };
  return missing.length > 0 && element("div", { class: "skipped" }, distinct(column(missing, "reason")).map(line));
}

// Where `instead` gives a sentence, that is all that the topic has.
export function topicOf(product, { id, heading, instead, lead, charts, tables }) {
  const sentence = instead?.(product);
  if (sentence) return topicOf(product, { id, heading, lead: () => note(sentence), charts: [] });
  const told = new Set(); // a caveat stands under the topic's first figure that it concerns
  const attempts = charts.map((definition) => attempt(product, definition, told));
  return element(
    "section",
    { id, class: "topic view" },
    element("h3", {}, heading),
    lead?.(product),
    element("div", { class: "figures" }, column(attempts, "figure").flat()),
    tables?.(product),
    reasonsOf(attempts.filter((each) => !each.figure)),
  );
}

// A limit that [[terms]] leave out for a mode is its unit's.
function ownCover(product, { failure_mode: mode, age_limit: age, usage_limit: usage, units }) {
  return `${shorter(mode)}, ${product.limits(age, usage)}${units ? ` on ${counted(units, "unit")}` : ""}`;
}

export function headOf(product) {
  const { units, units_in_service: sold, claims, age_limit: age, usage_limit: usage } = product.facts;
  const hasTerms = product.facts.has_terms;
  const facts = [
    counted(units, "unit") + (sold < units ? `, ${whole(sold)} of them sold` : ""),
    counted(claims, "claim"),
    `warranty: ${product.limits(age, usage)}${hasTerms ? ", with other terms for some units" : ""}`,
  ];
  const shown = product.facts.layout === "claims" ? [facts[1], "no list of units"] : facts;
  const covers = product.rows("covers").map((row) => ownCover(product, row));
  const thinned = Object.values(product.curves).filter((curve) => curve.isThinned);
  const points = thinned.map((curve) => `${whole(curve.xs.length)} of ${whole(curve.data.size)} ${curve.axis}s`);
  return element(
    "header",
    { class: "product-head" },
    element("h2", {}, shorter(product.facts.product, 200)),
    element("p", { class: "quiet" }, shown.join(" · ")),
    covers.length > 0 && element("p", { class: "quiet" }, `Own cover: ${listed(covers, 12)}.`),
    cautions(product.facts.cautions ?? []),
    points.length > 0 &&
      note(
        `Curves are drawn through ${listed(points)}. The SQL under each chart gives every point. Point at a chart, touch it or use the arrow keys for its values.`,
      ),
  );
}
