// The age at a part's first failure, on Weibull paper.

import { lineChart, spanOf } from "../charts/lines.js";
import { bestOf, column, largest, smallest } from "../basics/lists.js";
import { SLATE } from "../basics/greys.js";
import { DASHES, TALL, labels, rules, ticksWithin } from "../charts/marks.js";
import { timeScaleOf } from "./usage.js";
import { need } from "../basics/needs.js";
import { bounded, resultTable } from "../basics/tables.js";
import { NONE, estimateIn, isNumber, number, whole } from "../basics/words.js";

const onPaper = (share) => (share > 0 && share < 1 ? Math.log(-Math.log1p(-share)) : null);
const offPaper = (height) => -Math.expm1(-Math.exp(height));
const PAPER_SHARES = [1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.9, 0.99];

// Of a mode that usage drives, wholly or in part.
function lifeByUsage(product, row) {
  const fit = timeScaleOf(product, { mode: row.failure_mode });
  return ["usage", "both"].includes(fit?.driven_by) && isNumber(fit.b10_usage) ? fit : null;
}

function lifeTitle(product, row) {
  const [of, fit] = [
    row.failure_mode === product.all.mode ? "" : ` of ${product.nameOf(row)}`,
    lifeByUsage(product, row),
  ];
  const usage = fit?.driven_by === "usage" ? `, or ${product.usage(fit.b10_usage)} on the meter` : "";
  const meaning = row.b10_extrapolated
    ? "that is past the ages seen, and extrapolated"
    : "by then, one unit in ten has failed";
  return `The B10 life${of} is ${product.age(row.b10)}${usage}: ${meaning}`;
}

function weibullChart(product) {
  const pointsFor = (of) =>
    product.rows("first_failure_curve", of).filter((row) => row.age > 0 && isNumber(onPaper(row.share_failed)));
  const modes = product.focus === product.all && product.hasModes ? product.modes : [product.focus];
  const drawn = modes.filter((of) => pointsFor(of).length > 1);
  need(drawn.length, "There are too few first failures.");
  const series = drawn.flatMap((of) => {
    const rows = pointsFor(of);
    const [ys, lower, upper] = ["", "_lower", "_upper"].map((side) =>
      rows.map((row) => onPaper(row[`share_failed${side}`])),
    );
    const data = { ...of, key: "ring", xs: column(rows, "age"), ys, ...(drawn.length === 1 && { lower, upper }) };
    const fit = product.rows("first_failure_fits", of).find((row) => row.distribution === "weibull");
    if (!fit) return [data];
    const { shape: slope, scale } = JSON.parse(fit.parameters);
    const line = data.xs.map((age) => slope * Math.log(age / scale));
    return [data, { ...of, name: `${of.name}, Weibull shape ${slope.toFixed(2)}`, xs: data.xs, ys: line }];
  });
  const heights = series.filter((each) => each.key).flatMap((each) => each.ys);
  const domain = [smallest(heights) - 0.3, largest(heights) + 0.3];
  const [ages, tenth] = [spanOf(series.flatMap((each) => each.xs)), onPaper(0.1)];
  const b10 = domain[0] < tenth && tenth < domain[1] ? [{ x: ages[0], x2: ages[1], y: tenth, colour: SLATE }] : [];
  const chart = lineChart({
    under: rules(b10, { strokeWidth: 1, strokeDash: DASHES[1] }),
    over: labels(
      b10.map(({ x, y }) => ({ x, y, text: "B10" })),
      { align: "left", dx: 4, dy: -7 },
    ),
    x: { title: `${product.ageTitle}, log scale`, kind: "log", domain: ages },
    y: { title: "Share of units failed", domain, nice: false },
    series,
    heading: (x) => product.age(x),
    write: (height) => `${number(100 * offPaper(height))}%`,
  });
  const ticks = ticksWithin(PAPER_SHARES.map(onPaper), domain, (along) =>
    onPaper(Number(offPaper(domain[0] + along * (domain[1] - domain[0])).toPrecision(2))),
  );
  Object.assign(chart.spec.encoding.y.axis, {
    values: ticks,
    tickCount: ticks.length,
    labelExpr: "tickLabel(100 - 100 * exp(-exp(datum.value))) + '%'",
  });
  const lives = drawn
    .flatMap((of) => product.rows("first_failure_fits", of))
    .filter((row) => row.is_best && isNumber(row.b10));
  const seen = lives.filter((row) => !row.b10_extrapolated);
  const first = bestOf(seen.length ? seen : lives, (row) => -row.b10);
  const columns = "failure_mode, age, share_failed, share_failed_lower, share_failed_upper";
  return {
    title: first ? lifeTitle(product, first) : "No B10 life can be told: by no fit does one unit in ten fail",
    subtitle: "Weibull paper: points on a straight line fit a Weibull, and a shape above 1 means wear",
    sql: product.select(columns, "first_failure_curve", null, "failure_mode, age"),
    ...chart,
    spec: { ...chart.spec, height: TALL },
    data: drawn.flatMap(pointsFor),
    cut: "the drawn points",
    notes: [
      "This shape is of first failures alone: use it for a part's life. The β under Trends counts repeat claims too.",
    ],
  };
}

export function lifeTables(product) {
  const starred = (text, isBeyond) => `${text}${isBeyond && text !== NONE ? "*" : ""}`;
  const columns = [
    ["Mode", (row) => product.nameOf(row), "text"],
    ["Best fit", (row) => row.distribution.replaceAll("_", " "), "text"],
    ["First failures", (row) => whole(row.failures)],
    ["B1 life", (row) => starred(number(row.b1), row.b1_extrapolated)],
    [`B10 life (${product.level} interval)`, (row) => starred(estimateIn(row, "b10"), row.b10_extrapolated)],
    ["Median life", (row) => starred(number(row.median), row.median_extrapolated)],
  ];
  const rows = product.rows("first_failure_fits").filter((row) => row.is_best);
  const remark =
    "B1 and B10 are the ages by which 1% and 10% of units have had a first failure. * Past the oldest age observed.";
  const byUsage = [
    ["Mode", (row) => product.nameOf(row), "text"],
    ["Driven by", (row) => (row.driven_by === "both" ? "age and usage" : "usage"), "text"],
    bounded(product, `B10 life in ${product.usageUnit}`, "b10_usage"),
  ];
  return [
    resultTable(product, `Life in ${product.ageUnit}`, columns, { table: "first_failure_fits", rows, remark }),
    resultTable(product, `Life in ${product.usageUnit}`, byUsage, {
      table: "time_scale_fits",
      rows: rows.map((row) => lifeByUsage(product, row)).filter(Boolean),
      remark:
        "By a Weibull in the mode's best time scale, for a unit with the median rate of usage. Where age counts too, a heavier user gets further.",
    }),
  ];
}

export const LIFE_CHARTS = [
  { name: "Weibull paper", analysis: "first_failure_curve", build: weibullChart, isWide: true },
];
