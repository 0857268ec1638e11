// Age and usage together.

import { cutTo } from "../basics/csv.js";
import { CLOUD, INK, SLATE } from "../basics/greys.js";
import { lineChart, spanOf } from "../charts/lines.js";
import { column, largest, total } from "../basics/lists.js";
import { DASHES, TALL, boxes, dots, layer, rings, rules, specOf, tip } from "../charts/marks.js";
import { modeIs, need } from "../basics/needs.js";
import { counted, estimateIn, isNumber, listed, number, percent, whole } from "../basics/words.js";

export const rateAxisTitle = (product) => `Usage rate (${product.usageUnit} per ${product.step})`;

function planeChart(product) {
  const failures = product.rows("failures");
  need(failures.length, "No claim has a usage reading.");
  const { age_limit: ageLimit, usage_limit: usageLimit } = product.facts;
  const limits = product.rows("policy_equal_risk").filter((row) => isNumber(row.age_limit));
  const right = 1.04 * (largest([...column(failures, "age"), ageLimit, ...column(limits, "age_limit")]) || 1);
  const top = 1.06 * (largest([...column(failures, "usage"), usageLimit, ...column(limits, "usage_limit")]) || 1);
  const partOf = (row) =>
    product.hasModes
      ? (product.modes.find((of) => of.mode === row.failure_mode) ?? product.rest)
      : { name: "Claim", colour: SLATE };
  const points = failures.map((row) => ({
    x: row.age,
    y: row.usage,
    colour: partOf(row).colour,
    tip: tip(partOf(row).name, ["Age", product.age(row.age)], ["Usage", product.usage(row.usage)]),
  }));
  const corner = { x: ageLimit ?? right, y: usageLimit ?? top, colour: INK };
  const edges = [
    isNumber(ageLimit) && { ...corner, x2: corner.x, y2: 0 },
    isNumber(usageLimit) && { ...corner, x2: 0, y2: corner.y },
  ];
  const line = limits.map((row) => ({
    x: row.age_limit,
    y: row.usage_limit,
    colour: INK,
    tip: tip(`Equal risk at a usage rate of ${number(row.usage_rate)}`, [
      "Limits",
      product.limits(row.age_limit, row.usage_limit),
    ]),
  }));
  const layers = [
    dots(points, { size: points.length > 300 ? 16 : 36, opacity: 0.6 }),
    rules(edges.filter(Boolean)),
    layer({ type: "line", strokeDash: DASHES[1], strokeWidth: 1.8, order: false }, line),
    rings(line),
  ];
  const { population } = failures[0];
  return {
    title: "Where in age and usage do the failures fall?",
    subtitle: "Each dot is a claim with a usage reading",
    data: failures,
    cut: cutTo(failures.length, population, "claims"),
    sql: `${product.select("failure_mode, age, usage", "claims", "usage IS NOT NULL")}
UNION ALL
${product.select("'(equal-risk line)', age_limit, usage_limit", "policy_equal_risk")}`,
    spec: specOf({
      x: { title: product.ageTitle, domain: [0, right] },
      y: { title: `Usage (${product.usageUnit})`, domain: [0, top], nice: false },
      layers,
      height: TALL,
    }),
    legend: [
      ...(product.hasModes ? product.parts.map((part) => ({ ...part, key: "dot" })) : []),
      edges.some(Boolean) && { name: "the warranty's limits", colour: INK },
      line.length > 0 && {
        name: `equal risk: a ${percent(limits[0].risk)} chance of a claim`,
        colour: INK,
        dash: DASHES[1],
      },
    ],
    notes: [
      population > failures.length &&
        `An even sample of ${whole(failures.length)} of ${counted(population, "claim")} is drawn.`,
    ],
  };
}

function usageRateChart(product) {
  const fit = product.rows("usage_rate_fits").find((row) => row.is_best);
  const [bins, density] = [product.rows("usage_bins"), product.rows("usage_density")];
  const width = bins[0]?.width ?? 2 * density[0].rate;
  const bars = bins.map(({ band, units, population }) => ({
    x: band * width,
    x2: (band + 1) * width,
    y: units / population,
    y2: 0,
    colour: CLOUD,
    tip: tip(`${number(band * width)} to ${number((band + 1) * width)} per ${product.step}`, [
      "Units with a reading",
      whole(units),
    ]),
  }));
  const name = `all units: ${fit.is_stated ? "the stated" : "the fitted"} ${fit.distribution}`;
  const unit = `${product.usageUnit} per ${product.step}`;
  const about = tip(name, [`Median (${unit})`, estimateIn(fit, "median_rate")], ["Mean", number(fit.mean_rate)]);
  const curve = density.map((row) => ({ x: row.rate, y: row.density * width, colour: INK, tip: about }));
  const beyond = (bins[0]?.population ?? 0) - total(column(bins, "units"));
  return {
    title: `The median unit runs up ${product.usage(fit.median_rate)} per ${product.step}`,
    data: [
      ...bins.map(({ band, units }) => ({ rate_from: band * width, rate_to: (band + 1) * width, units })),
      ...density,
    ],
    subtitle: "Usage rates: those read, and the distribution over all units",
    sql: `-- The curve is the best row of usage_rate_fits.
SELECT floor(rate / ${width}) * ${width} AS rate_from, count(*) AS units
FROM (
  SELECT max((age, usage / age))[2] AS rate
  FROM (
    SELECT product, unit_id, age, usage FROM usage_readings
    UNION ALL SELECT product, coalesce(unit_id, rowid::text), age, usage FROM claims
  )
  WHERE ${product.where} AND age > 0 AND usage IS NOT NULL
  GROUP BY unit_id
)
GROUP BY rate_from
ORDER BY rate_from`,
    spec: specOf({
      x: { title: rateAxisTitle(product), domain: spanOf([0, ...column(bars, "x2"), ...column(curve, "x")]) },
      y: { title: `Share of units, per band of ${number(width)}`, kind: "share" },
      layers: [boxes(bars, { stroke: "#fff", strokeWidth: 1 }), layer({ type: "line", strokeWidth: 1.8 }, curve)],
      height: TALL,
    }),
    legend: [bars.length > 0 && { name: "units with a reading", colour: CLOUD, key: "box" }, { name, colour: INK }],
    notes: [
      fit.units_read < product.facts.units_in_service &&
        !fit.is_stated &&
        "Heavy users claim more, and so more often have a reading; the fit allows for that.",
      beyond > 0 && `The bars stop short of ${counted(beyond, "unit")} with a higher rate.`,
    ],
  };
}

const DRIVERS = { age: "mainly with age", usage: "mainly with usage", both: "with both age and usage" };
export const timeScaleOf = (product, of) =>
  product.rows("time_scale_fits", of).find((fit) => fit.method === "likelihood");

function impactChart(product) {
  const [of, rows] = [product.focus, product.rows("impact_curves", product.focus)];
  need(rows.length, "There are too few failures to compare light and heavy users.");
  const xs = column(rows, "usage_rate");
  const fitted = { name: "by the fitted time scale", colour: of.colour, xs, ys: column(rows, "fitted_mean_life") };
  const own = { ...fitted, name: "by each band's own failures", key: "ring", ys: column(rows, "mean_life") };
  const [light, heavy] = [fitted.ys[0], fitted.ys.at(-1)];
  const failure = of === product.all ? "failure" : `${of.name} failure`;
  const isClear = ["usage", "both"].includes(timeScaleOf(product, of)?.driven_by) && light > heavy;
  const oldest = product.curves.age?.xs.at(-1);
  const drawn = lineChart({
    x: { title: rateAxisTitle(product), domain: [0, 1.08 * xs.at(-1)] },
    y: { title: `Mean life (${product.ageUnit})` },
    series: [own, fitted],
    mode: of.mode,
    heading: (x) => `At ${number(x)} per ${product.step}`,
  });
  const columns = "usage_rate, units, failures, mean_life, fitted_mean_life";
  return {
    title: isClear
      ? `Heavy users reach their first ${failure} in ${percent(heavy / light)} of the time of light users`
      : `Do heavy users reach their first ${failure} sooner?`,
    subtitle: "Impact curve: mean age at first failure",
    sql: product.select(columns, "impact_curves", modeIs(of), "usage_rate"),
    ...drawn,
    notes: [
      largest(fitted.ys) > oldest && `Lives past ${product.age(oldest)}, the oldest age observed, are extrapolated.`,
    ],
  };
}

function timeScaleChart(product) {
  const fitted = product.totalAndModes.filter((of) => timeScaleOf(product, of));
  need(fitted.length, "No time scale could be fitted.");
  const marks = (make) =>
    fitted.map((of, y) => {
      const fit = timeScaleOf(product, of);
      const weight = estimateIn(fit, "usage_weight", percent);
      const about = tip(of.name, ["Weight of usage", weight], ["Driven by", fit.driven_by]);
      return { y, colour: of.colour, tip: about, ...make(fit) };
    });
  const intervals = marks((fit) => ({ x: fit.usage_weight_lower, x2: fit.usage_weight_upper }));
  const drivenBy = (driver) =>
    fitted.filter((of) => of !== product.all && timeScaleOf(product, of).driven_by === driver).map((of) => of.name);
  const clauses = ["usage", "age"]
    .filter((driver) => drivenBy(driver).length)
    .map((driver) => `${driver} drives ${listed(drivenBy(driver))}`);
  const overall = DRIVERS[timeScaleOf(product, product.all)?.driven_by];
  const finding =
    clauses.join("; ") || (overall ? `failures come ${overall}` : "do failures come with age or with usage?");
  const columns = "failure_mode, usage_weight, usage_weight_lower, usage_weight_upper, driven_by";
  return {
    title: finding[0].toUpperCase() + finding.slice(1),
    data: fitted.map((of) => timeScaleOf(product, of)),
    subtitle: `The best time scale for each mode, with ${product.level} intervals`,
    sql: product.select(columns, "time_scale_fits", "method = 'likelihood'", "failure_mode"),
    spec: specOf({
      x: { title: "Weight of usage (0% is age alone)", kind: "share", domain: [0, 1], grid: true },
      y: { kind: "names", names: column(fitted, "name") },
      layers: [rules(intervals, { strokeWidth: 2 }), dots(marks((fit) => ({ x: fit.usage_weight })))],
    }),
  };
}

export const USAGE_CHARTS = [
  { name: "Failures by age and usage", build: planeChart },
  { name: "Usage rates", analysis: "usage_rate_fits", build: usageRateChart },
  { name: "Time scales", analysis: "time_scale_fits", build: timeScaleChart },
  { name: "Impact curve", analysis: "impact_curves", build: impactChart },
];
