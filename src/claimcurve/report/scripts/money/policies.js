// Each policy's curve, with its optimum marked.

import { barSpec } from "../charts/bars.js";
import { GROUP_STYLES } from "../failures/cohorts.js";
import { element } from "../basics/elements.js";
import { INK, MIST, SLATE } from "../basics/greys.js";
import { lineChart, spanOf } from "../charts/lines.js";
import { bestOf, column } from "../basics/lists.js";
import { DASHES, padded, pointedOut, rings, tip } from "../charts/marks.js";
import { need } from "../basics/needs.js";
import { estimateIn, isNumber, number, percent, shorter, sqlText, tickLabel } from "../basics/words.js";

const REPAIRS = { replace: "a new unit", minimal: "a repair", general: "an overhaul" };
const PLAIN_STRATEGIES = { always_repair: "always repair", always_replace: "always replace" };
const LAYOUTS = { stated: "as you stated it", restricted: "limits in proportion", free: "any limits" };

export function adviceInWords(product) {
  const line = (sentence) => {
    const end = sentence.indexOf(":") + 1;
    return element("li", {}, element("b", {}, sentence.slice(0, end)), sentence.slice(end));
  };
  return product.advice.length ? [element("ul", { class: "lines" }, product.advice.map(line))] : [];
}

// Lines in the styles of the groups, with a labelled dot on the best point and a plain one on each other optimum.
function optimumChart({ x, y, series, best, others = [], isMinimum = false, ...rest }) {
  const domain = spanOf([...series.flatMap((each) => each.xs), best.x]);
  const heights = [...series.flatMap((each) => each.ys), best.y, ...column(others, "y")];
  return lineChart({
    x: { ...x, domain },
    y: { ...y, domain: padded(heights) },
    series: series.map((each, at) => ({ ...GROUP_STYLES[at], ...each })),
    over: [
      rings(others.map((point) => ({ colour: SLATE, ...point }))),
      ...pointedOut(best, domain, { below: isMinimum }),
    ],
    ...rest,
  });
}

// One cut through the surface of profit: along `varied`, with the other of price and period at its best.
function offerChart(product, varied, held) {
  const optima = [...product.rows("policy_pro_rata")].sort(
    (a, b) => b.is_best - a.is_best || b.profit_rate - a.profit_rate,
  );
  const isPrice = varied === "price";
  const series = optima.map(({ repair }) => {
    const rows = product
      .rows("offers")
      .filter((row) => row.repair === repair && row[isPrice ? "at_best_period" : "at_best_price"]);
    return { name: REPAIRS[repair], xs: column(rows, varied), ys: column(rows, "profit_rate") };
  });
  const [best, ...others] = optima.map((row) => ({ x: row[varied], y: row.profit_rate }));
  const write = isPrice ? (price) => product.money(price) : (period) => product.duration(period);
  const periodTitle = best.x > 0 ? `The best pro-rata period is ${write(best.x)}` : "No pro-rata period pays";
  return {
    title: isPrice ? `Profit peaks at a price of ${write(best.x)}, where a claim gets ${series[0].name}` : periodTitle,
    subtitle: isPrice
      ? "Profit by price, with the best period of partial refunds"
      : "Profit by the period of partial refunds (pro-rata), at the best price",
    sql: `SELECT repair, offer.${varied}, offer.profit_rate
FROM profit_by_offer AS offer JOIN policy_pro_rata AS best USING (product, repair)
WHERE ${product.where} AND abs(offer.${held} - best.${held}) <= 1e-9 * best.${held}
ORDER BY repair, offer.${varied}`,
    ...optimumChart({
      x: { title: isPrice ? product.inMoney("Price per unit") : `Pro-rata period (${product.ageUnit})` },
      y: { title: product.inMoney(`Profit per ${product.step}`) },
      series,
      best: { ...best, text: `best: ${write(best.x)}` },
      others,
      heading: (x) => `At ${write(x)}`,
    }),
  };
}

const strategyName = (row) =>
  PLAIN_STRATEGIES[row.strategy] ??
  `${row.strategy === "A" ? "replace in a window" : "replace late"}, ${LAYOUTS[row.layout]}`;

// Of the whole unit, or of one part.
function strategyChart(product, part) {
  const table = part ? "policy_part_servicing" : "policy_servicing";
  const rows = product
    .rows(table)
    .filter((row) => row.failure_mode === part?.failure_mode)
    .sort((a, b) => b.is_best - a.is_best || a.cost_per_unit - b.cost_per_unit);
  const corners = (row) =>
    row.layout
      ? [1, 2].map((at) => [at === 1 ? "From" : "To", product.limits(row[`age_${at}`], row[`usage_${at}`])])
      : [];
  const bars = rows.map((row) => ({
    name: row.layout ? strategyName(row).split(", ") : strategyName(row),
    lower: row.cost_per_unit_lower,
    upper: row.cost_per_unit_upper,
    x: 0,
    x2: row.cost_per_unit,
    colour: row.is_best ? INK : MIST,
    text: number(row.cost_per_unit),
    tip: tip(strategyName(row), [product.inMoney("Cost per unit"), estimateIn(row, "cost_per_unit")], ...corners(row)),
  }));
  const columns =
    "strategy, layout, age_1, usage_1, age_2, usage_2, cost_per_unit, cost_per_unit_lower, cost_per_unit_upper, chance_better, is_best";
  const [whose, what] = part ? [`For ${shorter(part.failure_mode)}, the`, "new part"] : ["The", "replacement"];
  const condition = part ? `failure_mode = ${sqlText(part.failure_mode)}` : null;
  return {
    title: `${whose} advice is to ${strategyName(rows[0]).split(", ")[0]}, at ${product.money(rows[0].cost_per_unit)} a unit`,
    data: rows,
    subtitle: `Each plan but the plain two gives a unit one ${what}, and repairs its other failures. With ${product.level} intervals.`,
    sql: product.select(columns, table, condition, "cost_per_unit"),
    spec: barSpec(product.inMoney("Servicing cost per unit sold"), bars),
  };
}

const MOST_PARTS = 8;
const partVariants = (product) =>
  product
    .rows("policy_part_servicing")
    .filter((row) => row.is_best)
    .sort((a, b) => b.saving - a.saving)
    .slice(0, MOST_PARTS);

function windowChart(product) {
  const rows = product.rows("cost_by_window");
  need(rows.length, "Replacing never pays, so there is no window for it to draw.");
  const series = ["opens", "closes"].map((edge) => {
    const own = rows.filter((row) => row.edge === edge);
    return { name: `when it ${edge}`, xs: column(own, "factor"), ys: column(own, "cost_per_unit") };
  });
  const least = bestOf(rows, (row) => -Math.abs(row.factor - 1)).cost_per_unit;
  return {
    title: "How much does it cost to miss the best window for replacement?",
    subtitle: "Servicing cost as one edge of the window moves, and the other stays",
    sql: product.select("edge, factor, age, usage, cost_per_unit", "cost_by_window", null, "edge, factor"),
    ...optimumChart({
      x: { title: "Age and usage of the edge, as a share of the best", kind: "share" },
      y: { title: product.inMoney("Servicing cost per unit sold") },
      series: series.filter((each) => each.xs.length > 1),
      best: { x: 1, y: least, text: `best: ${number(least)}` },
      isMinimum: true,
      heading: (x) => `At ${percent(x)} of the best`,
      write: tickLabel,
    }),
  };
}

const burnInName = (row) =>
  `${row.repairable ? "repairable" : "not repairable"}${row.warranty === "free" ? "" : ", with the claim limit"}`;
const burnInVariants = (product) =>
  product
    .rows("policy_burn_in")
    .map((row) => ({ ...row, name: burnInName(row) }))
    .reverse()
    .filter((row, at, rows) => rows.findIndex((each) => each.repairable === row.repairable) === at)
    .sort((a, b) => b.repairable - a.repairable);

function burnInChart(product, policy) {
  const rows = product.rows("cost_by_burn_in").filter((row) => burnInName(row) === policy.name);
  const xs = column(rows, "burn_in_time");
  const [time, without] = [policy.burn_in_time, policy.cost_without_burn_in];
  const premise = `If failed units are ${policy.repairable ? "repaired" : "scrapped"}`;
  const condition = `${policy.repairable ? "" : "NOT "}repairable AND warranty = ${sqlText(policy.warranty)}`;
  return {
    title: policy.worthwhile
      ? `${premise}, a burn-in of ${product.duration(time)} saves ${product.money(without - policy.total_cost)} a unit${isNumber(policy.saving_upper) ? ` (${number(policy.saving_lower)} to ${number(policy.saving_upper)})` : ""}`
      : `${premise}, no burn-in saves what it costs`,
    subtitle: `Cost to make and cover a unit that is ${policy.name}`,
    sql: product.select("burn_in_time, total_cost", "cost_by_burn_in", condition, "burn_in_time"),
    ...optimumChart({
      x: { title: `Burn-in time (${product.ageUnit})` },
      y: { title: product.inMoney("Total cost per unit sold") },
      series: [
        { name: "with burn-in", xs, ys: column(rows, "total_cost") },
        { name: "without burn-in or its set-up", dash: DASHES[1], xs, ys: xs.map(() => without) },
      ],
      best: policy.worthwhile
        ? { x: time, y: policy.total_cost, text: `best: ${product.duration(time)}` }
        : { x: 0, y: without, text: "best: none" },
      isMinimum: true,
      heading: (x) => `After ${product.duration(x)}`,
      write: tickLabel,
    }),
  };
}

const priceChart = (product) => offerChart(product, "price", "pro_rata_period");
const periodChart = (product) => offerChart(product, "pro_rata_period", "price");

export const POLICY_CHARTS = [
  { name: "Best price", analysis: "policy_pro_rata", build: priceChart },
  { name: "Best pro-rata period", analysis: "policy_pro_rata", build: periodChart },
  { name: "Repair or replace", analysis: "policy_servicing", build: strategyChart },
  { name: "Window for replacement", analysis: "cost_by_window", build: windowChart },
  { name: "Repair or replace a part", analysis: "policy_part_servicing", variants: partVariants, build: strategyChart },
  { name: "Burn-in", analysis: "policy_burn_in", variants: burnInVariants, build: burnInChart },
];
