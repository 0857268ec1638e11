// The slices that the settings save, each against the rest.

import { againstRestChart, rateColumns } from "./charts.js";
import { cautions, element, skipped } from "../basics/elements.js";
import { figureOf } from "../charts/figures.js";
import { resultTable } from "../basics/tables.js";
import { counted, isNumber, levelOf, shorter, sqlText, whole } from "../basics/words.js";

const isUsual = (months) => months === 3 || months === 6 || months % 12 === 0;

export function sizeInWords({ units, claims, cost }) {
  const money =
    isNumber(cost) && claims ? `, which cost ${whole(cost)} ${document.body.dataset.currency}`.trimEnd() : "";
  return `${counted(units, "unit")} in service, with ${counted(claims, "claim")}${money}.`;
}

function segmentOf(segment, rates, level) {
  const conditions = ["units", "claims"]
    .filter((side) => segment[`${side}_condition`])
    .map((side) => `${side} where ${segment[`${side}_condition`]}`);
  conditions.unshift(...JSON.parse(segment.products).slice(0, 20));
  const heading = [
    element("h3", {}, shorter(segment.segment, 200)),
    element("p", { class: "quiet" }, conditions.join("; ")),
  ];
  if (!rates.length)
    return [...heading, skipped(`It has no rates. ${segment.note ?? "No unit has been in service for a month."}`)];
  const published = (row) => Object.entries(row).filter(([name]) => !name.startsWith("is_"));
  const subject = { name: segment.segment, exported: (rows) => rows.map((row) => Object.fromEntries(published(row))) };
  const sql = `SELECT * FROM segment_rates\nWHERE segment = ${sqlText(segment.segment)}`;
  const drawn = rates.filter((row) => row.is_drawn);
  const mature = drawn.filter((row) => row.is_mature);
  const at = mature.findLast((row) => [3, 6, 12].includes(row.months_in_service)) ?? mature.at(-1) ?? drawn[0];
  const name = at.product === "(all)" ? segment.segment : `${segment.segment}, ${at.product}`;
  const build = () => ({
    ...againstRestChart(drawn, at, { name, rest: segment.rest, level }),
    sql: `${sql} AND product = ${sqlText(at.product)}`,
  });
  const isOfOne = new Set(rates.map((row) => row.product)).size === 2 && at.product === "(all)";
  const rows = rates.filter((row) => (isUsual(row.months_in_service) || row === at) && !(isOfOne && row.is_drawn));
  const product = ["Product", (row) => (row.product === "(all)" ? "all products" : shorter(row.product)), "text"];
  return [
    ...heading,
    element("p", { class: "lead" }, sizeInWords(segment), segment.rest && ` The rest is ${segment.rest}.`),
    ...cautions([segment.note]),
    element("div", { class: "figures" }, figureOf(subject, { name: "Segment against the rest", isWide: true, build })),
    resultTable(subject, "Rates by product", [product, ...rateColumns(rows, level)], { rows, sql }),
  ];
}

export function showSegments(place, { segments, rates, confidence }) {
  for (const segment of segments) {
    const own = rates.filter((row) => row.segment === segment.segment);
    place.append(element("div", { class: "segment" }, segmentOf(segment, own, levelOf(confidence))));
  }
}
