// What each warranty would cost, and who bears its risk.

import { barSpec, pricedParts } from "../charts/bars.js";
import { INK, SLATE } from "../basics/greys.js";
import { lineChart } from "../charts/lines.js";
import { bestOf, column, largest, smallest, total } from "../basics/lists.js";
import { DASHES, padded, rings, tip } from "../charts/marks.js";
import { need } from "../basics/needs.js";
import { bounded, resultTable } from "../basics/tables.js";
import { rateAxisTitle } from "../failures/usage.js";
import { estimateIn, isNumber, number, percent, whole } from "../basics/words.js";

const limitsOf = (product, row) => product.limits(row.age_limit, row.usage_limit);

function warrantyTitle(product, warranties, measure) {
  const current = warranties.find((row) => row.is_current);
  const others = warranties.filter((row) => row !== current);
  const other = bestOf(others, (row) => row[measure]);
  const unit = measure.endsWith("_latest") ? "a unit built now" : "the average unit";
  const [verb, amount] = measure.startsWith("cost")
    ? ["cost", (row) => product.money(row[measure])]
    : ["bring", (row) => `${number(row[measure])} claims`];
  if (!other) return `On ${unit}, the current warranty ${verb}s ${amount(current)}`;
  const against = current ? `, against ${number(current[measure])} for the current one` : "";
  return `On ${unit}, a warranty of ${limitsOf(product, other)} would ${verb} ${amount(other)}${against}`;
}

function warrantyChart(product) {
  const warranties = product.rows("expected_cost", product.all);
  need(warranties.length, "There is no warranty to price. Set its limits under [warranty].");
  const average = isNumber(warranties[0].cost_per_unit) ? "cost_per_unit" : "claims_per_unit";
  // An offer is made on units still to be sold. Results of an earlier release may lack their figure.
  const measure = warranties.every((row) => isNumber(row[`${average}_latest`])) ? `${average}_latest` : average;
  const quantity = average === "cost_per_unit" ? product.inMoney("Cost per unit sold") : "Claims per unit sold";
  const parts = pricedParts(product, "expected_cost");
  const bars = warranties.map((row) => {
    const isAlike = (each) => each.age_limit === row.age_limit && each.usage_limit === row.usage_limit;
    const sizes = parts.map((part) =>
      part.figure((of) => product.rows("expected_cost", of).find(isAlike)?.[measure] ?? 0),
    );
    const [lower, upper] = [row[`${measure}_lower`], row[`${measure}_upper`]];
    const limits = limitsOf(product, row);
    const shares = parts.map((part, at) => [part.name, number(sizes[at])]);
    const about = tip(limits, [quantity, estimateIn(row, measure)], ...shares);
    const pieces = parts.map(({ colour }, at) => ({
      x: total(sizes.slice(0, at)),
      x2: total(sizes.slice(0, at + 1)),
      colour,
      tip: about,
    }));
    const text = `${number(row[measure])}${row.extrapolated ? "*" : ""}${row.is_current ? " in force" : ""}`;
    const lines = limits.split(/ (?=or )/);
    return { name: lines.length > 1 ? lines : limits, x2: row[measure], lower, upper, pieces, text };
  });
  const averages = warranties.map((row) => `${number(row[average])} for ${limitsOf(product, row)}`);
  const columns = `failure_mode, age_limit, usage_limit, is_current, ${measure}, ${measure}_lower, ${measure}_upper, extrapolated`;
  return {
    title: warrantyTitle(product, warranties, measure),
    subtitle: `Expected over the whole cover, with ${product.level} intervals`,
    sql: product.select(columns, "expected_cost", null, "age_limit, usage_limit, failure_mode"),
    data: product.rows("expected_cost"),
    spec: barSpec(quantity, bars),
    legend: product.hasModes ? parts : [],
    notes: [
      warranties.some((row) => row.extrapolated) && "* Reaches past the ages or the usage observed.",
      measure !== average &&
        `Price and budget by these, as under What if. The fleet's average unit, with the faults of past builds, comes to ${averages.join("; ")}.`,
      warranties.length === 1 && "List other warranties under [warranty] alternatives to compare them here.",
    ],
  };
}

function equalRiskChart(product) {
  const rows = product.rows("policy_equal_risk");
  const xs = column(rows, "usage_rate");
  const [{ risk }] = rows;
  const reached = rows.map((row) => (isNumber(row.age_limit) ? risk : null));
  const whom = reached.every(isNumber) ? "all" : "some";
  const standard = { name: "the current warranty", colour: SLATE, xs, ys: column(rows, "standard_risk") };
  const equal = { name: "equal-risk limits", colour: INK, dash: DASHES[1], xs, ys: reached };
  const hasStandard = standard.ys.some(isNumber);
  const [least, most] = [smallest(standard.ys), largest(standard.ys)];
  const heading = (x) => {
    const row = rows[xs.indexOf(x)];
    return `At ${number(x)} per ${product.step}${isNumber(row.age_limit) ? `, offer ${product.limits(row.age_limit, row.usage_limit)}` : ""}`;
  };
  const columns = "usage_rate, standard_risk, risk, age_limit, usage_limit";
  return {
    title: hasStandard
      ? `A customer's chance of a claim runs from ${percent(least)} to ${percent(most)}; individual limits make it ${percent(risk)} for ${whom}`
      : `Individual limits give ${whom} customers a ${percent(risk)} chance of a claim`,
    subtitle: "Equal risk by usage rate; the limits are drawn in the age–usage plane",
    sql: product.select(columns, "policy_equal_risk", null, "usage_rate"),
    ...lineChart({
      x: { title: rateAxisTitle(product), domain: padded(xs, 0.04) },
      y: {
        title: "Chance of at least one claim",
        kind: "share",
        domain: [0, Math.min(1, 1.15 * largest([most, risk]))],
      },
      series: hasStandard ? [standard, equal] : [equal],
      heading,
      write: percent,
      over: [rings(xs.map((x) => ({ x, y: risk, colour: INK })))],
    }),
  };
}

const SHAPES = {
  rectangle: "whichever limit comes first",
  strip: "whichever comes last",
  l_shape: "the last, but neither past 1.5 times",
  triangle: "age and usage added up",
  time_scale: "on the best time scale",
};

export function offerTables(product) {
  const shapes = [
    ["Cover ends", (row) => SHAPES[row.shape] ?? row.shape.replaceAll("_", " "), "text"],
    ["Sized for", (row) => (row.sizing === "equal_cost" ? "today's cost" : "today's limits"), "text"],
    [product.ageTitle, (row) => whole(row.age_limit)],
    [`Usage (${product.usageUnit})`, (row) => whole(row.usage_limit)],
    bounded(product, product.inMoney("Cost a unit"), "cost_per_unit", number),
  ];
  const contracts = [
    ["Term", (row) => product.duration(row.term), "tight"],
    [
      `Usage (${product.usageUnit} per ${product.step})`,
      (row) => (isNumber(row.usage_rate) ? number(row.usage_rate) : "any"),
    ],
    ["Claims so far", (row) => (isNumber(row.claims_so_far) ? whole(row.claims_so_far) : "any")],
    bounded(product, product.inMoney("Cost"), "expected_cost", number),
    [product.inMoney("Price"), (row) => number(row.price)],
  ];
  return [
    resultTable(product, "Other shapes of cover", shapes, { table: "warranty_shapes" }),
    resultTable(product, "Prices of an extended warranty", contracts, {
      table: "contract_prices",
      remark: "A contract begins where the data end, so read its interval.",
    }),
  ];
}

export const WARRANTY_CHARTS = [
  { name: "Cost of each warranty", analysis: "expected_cost", build: warrantyChart },
  { name: "Equal risk", analysis: "policy_equal_risk", build: equalRiskChart },
];
