// The dynamic Paretos: each mode's share of the MCF and of the rate, by age and by date.

import { onBothAxes } from "../charts/curves.js";
import { stackChart } from "../charts/lines.js";
import { bestOf, divided, nearestPlace } from "../basics/lists.js";
import { needModes } from "../basics/needs.js";
import { rateTerms } from "./rates.js";
import { isNumber, percent } from "../basics/words.js";

function paretoOf(product, curve, measure, title) {
  const all = curve.values(measure, product.all);
  const series = product.parts.map((part) => ({
    ...part,
    xs: curve.xs,
    ys: curve.values(measure, part).map((value, at) => divided(value, all[at])),
  }));
  const y = { title, kind: "share", domain: [0, 1] };
  return {
    series,
    cut: curve.cut,
    sql: curve.select(`${measure}_share`, null, `pareto_by_${curve.axis}`),
    ...stackChart({ x: curve.x, y, series, heading: curve.heading, write: percent, interpolate: curve.interpolate }),
  };
}

function mcfParetoChart(product, curve) {
  needModes(product);
  const { series, ...drawn } = paretoOf(product, curve, "mcf", "Share of the claims so far");
  const early = nearestPlace(curve.elapsed, curve.elapsed[curve.end] / 4);
  const growth = (each) => (isNumber(each.ys[early]) ? each.ys[curve.end] - each.ys[early] : 0);
  const modes = series.filter((each) => each.mode);
  const grown = bestOf(modes, growth);
  return {
    title:
      growth(grown) > 0.05 && !curve.isThrown(curve.values("mcf", product.all), early)
        ? `The share of ${grown.name} grows from ${percent(grown.ys[early])} by ${curve.when(early)} ` +
          `to ${percent(grown.ys[curve.end])} by ${curve.when(curve.end)}`
        : `Does the mix of modes shift with ${curve.axis === "age" ? "age" : "the date"}?`,
    subtitle: `Each mode's share of the claims so far, by ${curve.axis}`,
    ...drawn,
  };
}

function rateParetoChart(product, curve) {
  needModes(product);
  const { window } = rateTerms(product, curve);
  const drawn = paretoOf(product, curve, "rate", "Share of the claim rate");
  return {
    title: `Which modes were failing at each ${curve.axis}?`,
    subtitle: `Each mode's share of the claim rate by ${curve.axis}, over ${window}`,
    notes: [curve.data.rate[product.all.mode].includes(0) && "A gap is a stretch with no claim."],
    ...drawn,
  };
}

export const PARETO_CHARTS = [
  ...onBothAxes("Pareto of the MCF", mcfParetoChart, "pareto"),
  ...onBothAxes("Pareto of the rate", rateParetoChart, "pareto"),
];
