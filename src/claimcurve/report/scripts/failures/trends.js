// The power laws, over the curves to which they were fitted.

import { PER_UNIT } from "./cumulative.js";
import { curveOf } from "../charts/curves.js";
import { INK, STONE } from "../basics/greys.js";
import { lineChart, spanOf } from "../charts/lines.js";
import { largest, smallest } from "../basics/lists.js";
import { DASHES } from "../charts/marks.js";
import { TRENDS, betaOf, twoPlaces } from "./modes.js";
import { EACH_MODE, modeIs, need, needModes } from "../basics/needs.js";
import { listed } from "../basics/words.js";

export const FITTED_TO = "coalesce(mcf_in_cover, mcf_adjusted)";
const METHODS = { mle: "likelihood", least_squares: "least squares" };

export const fitOf = (product, of) => product.rows("power_law_fits", of).find((fit) => fit.method === "mle");
export const powerLaw = (fit, age) => fit.alpha * age ** fit.beta;

export function fitsSql(product, columns, condition) {
  return `SELECT failure_mode, method, age,\n  ${columns}
FROM mcf_by_age JOIN power_law_fits USING (product, failure_mode)
WHERE ${product.where} AND ${condition}
ORDER BY failure_mode, method, age`;
}

function overallTrend(product) {
  const [fit] = product.rows("trends", product.all);
  if (fit.trend === "constant") return `Overall, the claim rate shows no clear trend with age: β = ${betaOf(fit)}`;
  if (fit.trend === "mixed") return "No one power law suits all claims: the two fits disagree on the trend";
  return `Overall, the claim rate ${TRENDS[fit.trend]} with age: β = ${betaOf(fit)}`;
}

function totalFitChart(product) {
  const curve = curveOf(product, "age");
  const fits = product.rows("power_law_fits", product.all).reverse();
  const ages =
    curve.xs.length > 60 ? curve.xs : Array.from({ length: 60 }, (_, at) => (curve.xs.at(-1) * (at + 1)) / 60);
  const lines = fits.map((fit, at) => ({
    mode: product.all.mode,
    name: `${METHODS[fit.method]}, β = ${twoPlaces(fit.beta)}`,
    colour: INK,
    dash: DASHES[at + 1],
    interpolate: "linear",
    xs: ages,
    ys: ages.map((age) => powerLaw(fit, age)),
  }));
  const data = { ...curve.series("mcf_fitted_to", product.all), name: "data", colour: STONE };
  return {
    title: overallTrend(product),
    subtitle: `Power laws over the MCF of units in cover${product.corrected}`,
    sql: fitsSql(product, `${FITTED_TO} AS data, alpha * age ** beta AS fitted`, modeIs(product.all)),
    ...curve.cumulativeChart({ title: PER_UNIT, series: [data, ...lines] }),
  };
}

function trendsTitle(product, fitted) {
  const having = (trend) =>
    listed(fitted.filter((mode) => product.rows("trends", mode)[0].trend === trend).map((mode) => mode.name));
  const [rising, falling] = [having("wearing_out"), having("improving")];
  if (rising) return `The rate rises with age for ${rising}${falling && `, and falls for ${falling}`}`;
  return falling ? `The rate falls with age for ${falling}` : "None of these modes shows a clear trend with age";
}

export function fittedModes(product, modes) {
  const fitted = modes.filter((mode) => fitOf(product, mode));
  need(fitted.length, "No mode has enough claims for a fit of its own.");
  const unfitted = modes.filter((mode) => !fitted.includes(mode)).map((mode) => mode.name);
  return { fitted, notes: [unfitted.length > 0 && `There is no fit for ${listed(unfitted, 7)}.`] };
}

function defectNote(product, fitted) {
  const names = fitted.filter((mode) => product.rows("defects", mode).length).map((mode) => mode.name);
  return names.length > 0 && `For ${listed(names)}, β is no trend: the older builds never had its new defect.`;
}

function modeFitsChart(product) {
  needModes(product);
  const curve = curveOf(product, "age");
  const { fitted, notes } = fittedModes(product, product.modes);
  const kept = [...curve.xs.keys()].filter((at) => curve.xs[at] > 0);
  const xs = kept.map((at) => curve.xs[at]);
  const data = fitted.map((mode) => {
    const ys = curve.values("mcf_fitted_to", mode);
    const name = `${mode.name}, β = ${twoPlaces(fitOf(product, mode).beta)}`;
    return { ...mode, name, xs, ys: kept.map((at) => ys[at] || null) };
  });
  const lines = fitted.map((mode) => ({
    ...mode,
    name: `${mode.name}, fitted`,
    dash: DASHES[1],
    xs,
    ys: xs.map((age) => powerLaw(fitOf(product, mode), age)),
  }));
  const heights = data.flatMap((each) => each.ys);
  const drawn = lineChart({
    x: { title: `${product.ageTitle}, log scale`, kind: "log", domain: spanOf(xs) },
    y: { title: "Claims per unit, log scale", kind: "log", domain: [smallest(heights) / 1.5, largest(heights) * 1.5] },
    series: data.flatMap((each, at) => [each, lines[at]]),
    heading: curve.heading,
  });
  return {
    title: trendsTitle(product, fitted),
    subtitle: "Each mode's data and, dashed, its power law: a straight line of slope β",
    sql: fitsSql(product, `${FITTED_TO} AS data, alpha * age ** beta AS fitted`, `${EACH_MODE} AND method = 'mle'`),
    ...drawn,
    cut: curve.cut,
    legend: data,
    notes: [
      ...notes,
      defectNote(product, fitted),
      "Use β to tell whether claims grow more frequent with age. For a part's life, see Part life.",
    ],
  };
}

export const TREND_CHARTS = [
  { name: "Power law of all claims", analysis: "power_law_fits", build: totalFitChart },
  { name: "Power law of each mode", analysis: "power_law_fits", build: modeFitsChart },
];
