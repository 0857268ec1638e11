// Recurrence rates: the slope of the MCF.

import { curveOf, onBothAxes } from "../charts/curves.js";
import { ALERT, STONE } from "../basics/greys.js";
import { bestOf, column, distinct, monthAfter, total } from "../basics/lists.js";
import { DASHES, layer } from "../charts/marks.js";
import { modeIs, need, needClaims, needModes } from "../basics/needs.js";
import { FITTED_TO, fitOf, fitsSql, fittedModes, powerLaw } from "./trends.js";
import { isNumber, listed, monthName, percent, shorter, sqlText } from "../basics/words.js";

const MOST_IN_SUM = 4;
const STEADY = 10; // with fewer claims in a window, its rate is mostly noise

// Rates are shown per year where the age unit is known.
export function rateTerms(product, curve) {
  needClaims(product);
  const { rate_window: window, steps_per_year: perYear, layout } = product.facts;
  need(
    curve.data.rate[product.all.mode].filter(isNumber).length > 1,
    `A rate takes ${window} points of the curve, which has only ${curve.data.size}. Set rate_window lower.`,
  );
  const factor = perYear ?? 1;
  return {
    factor,
    isNoisy: (product.facts.claims * window) / curve.data.size < STEADY,
    title: `Claims per unit per ${perYear ? "year" : product.step}`,
    column: perYear ? "annual_rate" : "rate",
    window: layout === "events" ? `${window} points` : product.age(window),
    scaled: (series) => ({ ...series, ys: series.ys.map((y) => (isNumber(y) ? y * factor : null)) }),
  };
}

function rateTitle(product, curve, all, isNoisy) {
  const alerts = curve.axis === "date" ? product.alerts("calendar_month") : [];
  const alert = alerts.find((row) => [product.all, ...product.modes].some((of) => of.mode === row.failure_mode));
  if (alert) {
    const also = alerts.length > 1 ? ` (one of ${alerts.length} alerts)` : "";
    return `Claims for ${shorter(alert.failure_mode)} jumped in ${monthName(alert.period)}${also}`;
  }
  if (curve.axis === "date") return "Did the claim rate jump at any date?";
  const peak = bestOf(curve.solid, (at) => all.ys[at]);
  return all.ys[peak] > 0 && !isNoisy
    ? `The observed claim rate is highest around ${curve.when(peak)}`
    : "At what age do units fail?";
}

function rateChart(product, curve) {
  const terms = rateTerms(product, curve);
  const series = product.totalAndModes.map((of) => terms.scaled(curve.series("rate", of)));
  const months = curve.axis === "date" ? distinct(column(product.alerts("calendar_month"), "period")) : [];
  const shades = months.map((x) => ({ x, x2: monthAfter(x), colour: ALERT }));
  const under = [
    layer({ type: "rect", opacity: 0.12, clip: true }, shades, { y: { value: 0 }, y2: { value: "height" } }),
  ];
  const drawn = curve.chart({ title: terms.title, series, under });
  return {
    title: rateTitle(product, curve, series[0], terms.isNoisy),
    subtitle: `Recurrence rate by ${curve.axis}: the MCF's slope over ${terms.window}`,
    sql: curve.select(terms.column),
    ...drawn,
    legend: [...drawn.legend, months.length > 0 && { name: "month with an alert", colour: "#f3dcdb", key: "box" }],
    notes: [
      ...drawn.notes,
      terms.isNoisy && "A window holds few claims, so most peaks are chance. Set rate_window higher to smooth them.",
      lateClaimsNote(product, curve),
    ],
  };
}

function lateClaimsNote(product, curve) {
  if (curve.axis === "age") {
    return (
      isNumber(product.facts.usage_limit) &&
      "Units past the usage limit still count here, which lowers the later rates."
    );
  }
  return product.corrected && "The latest rates are too low, as some claims are not reported yet.";
}

function fittedRateChart(product) {
  const curve = curveOf(product, "age");
  const terms = rateTerms(product, curve);
  const { fitted, notes } = fittedModes(product, product.totalAndModes);
  const rates = fitted.map((of) => terms.scaled(curve.series("rate_fitted_to", of)));
  const data = rates.map((each) => (each.mode === product.all.mode ? { ...each, colour: STONE } : each));
  const lines = rates.map((each) => {
    const fit = fitOf(product, each);
    const rateAt = (age, at) => (isNumber(each.ys[at]) ? (terms.factor * fit.beta * powerLaw(fit, age)) / age : null);
    return { ...each, name: `${each.name}, fitted`, dash: DASHES[1], ys: curve.xs.map(rateAt) };
  });
  const reach = Math.floor(product.facts.rate_window / 2);
  const columns = `${terms.factor} * regr_slope(${FITTED_TO}, age) OVER (
    PARTITION BY failure_mode ORDER BY age ROWS BETWEEN ${reach} PRECEDING AND ${reach} FOLLOWING) AS data,
  ${terms.factor} * alpha * beta * age ** (beta - 1) AS fitted`;
  const drawn = curve.chart({ title: terms.title, series: [...data, ...lines], notes });
  return {
    title: "Do the power laws follow the rates?",
    subtitle: `Recurrence rate of units in cover${product.corrected}; the fits are dashed`,
    sql: fitsSql(product, columns, "method = 'mle'"),
    ...drawn,
    legend: data.length > 1 ? data : drawn.legend,
  };
}

function summedRateChart(product) {
  needModes(product);
  const curve = curveOf(product, "age");
  const terms = rateTerms(product, curve);
  const leaders = product.modes.slice(0, Math.min(MOST_IN_SUM, product.modeCount - 1));
  const all = terms.scaled(curve.series("rate", product.all));
  const rates = leaders.map((mode) => terms.scaled(curve.series("rate", mode)).ys);
  const ys = all.ys.map((y, at) => (isNumber(y) ? total(column(rates, at)) : null));
  const share = total(leaders.map((mode) => product.rows("modes", mode)[0].claim_share));
  const named = `failure_mode IN (${leaders.map(({ mode }) => sqlText(mode)).join(", ")})`;
  const sum = {
    name: listed(column(leaders, "name"), MOST_IN_SUM),
    label: column(leaders, "mode").join(" + "),
    colour: leaders.length > 1 ? STONE : leaders[0].colour,
  };
  return {
    title: `${leaders.length > 1 ? `${leaders.length} modes make` : "One mode makes"} ${percent(share)} of the claims`,
    subtitle: "Recurrence rate of all modes beside that of the commonest together",
    sql: `SELECT age, sum(${terms.column}) FILTER (${modeIs(product.all)}) AS all_modes,
  sum(${terms.column}) FILTER (${named}) AS commonest
FROM mcf_by_age
WHERE ${product.where}
GROUP BY age
ORDER BY age`,
    ...curve.chart({ title: terms.title, series: [all, { ...sum, xs: curve.xs, ys }] }),
  };
}

export const RATE_CHARTS = [
  ...onBothAxes("Recurrence rate", rateChart),
  { name: "Rates with their power laws", analysis: "power_law_fits", build: fittedRateChart },
  { name: "Rate of the commonest modes", analysis: "mcf_by_age", build: summedRateChart },
];
