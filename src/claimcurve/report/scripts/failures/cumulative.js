// Units at risk, and the mean cumulative function: in total, by mode and in reversed time.

import { onBothAxes } from "../charts/curves.js";
import { SLATE } from "../basics/greys.js";
import { lineChart, rowsOf, spanOf } from "../charts/lines.js";
import { bestOf, largest, nearestPlace } from "../basics/lists.js";
import { DASHES, layer } from "../charts/marks.js";
import { EACH_MODE, modeIs, needClaims, needModes } from "../basics/needs.js";
import { counted, number } from "../basics/words.js";

export const PER_UNIT = "Claims per unit, cumulative";

function atRiskTitle(curve) {
  const [most, last] = [largest(curve.atRisk), curve.xs.length - 1];
  const halfway = curve.atRisk.findLastIndex((units) => units >= most / 2);
  if (curve.axis === "date" || halfway === last) {
    const moment = curve.axis === "age" ? "at" : curve.product.facts.layout === "nevada" ? "in" : "on";
    const verb = curve.atRisk[last] === 1 ? "was" : "were";
    return `${counted(curve.atRisk[last], "unit")} ${verb} at risk ${moment} ${curve.when(last)}`;
  }
  return `The units at risk fall to half their peak by about ${curve.when(halfway)}`;
}

function atRiskChart(product, curve) {
  const series = [{ name: "units at risk", colour: SLATE, xs: curve.xs, ys: curve.atRisk }];
  const interpolate = curve.isStepped && product.facts.layout === "events" ? "step-before" : curve.interpolate;
  const rows = rowsOf(series, (each, at) => ({ y: each.ys[at], y2: 0 }));
  const under = [layer({ type: "area", opacity: 0.14, interpolate }, rows)];
  const heading = (x) => curve.when(curve.xs.indexOf(x));
  return {
    title: atRiskTitle(curve),
    subtitle: `Units observed and within their age limit, by ${curve.axis}`,
    sql: curve.select("at_risk", modeIs(product.all)),
    cut: curve.cut,
    ...lineChart({
      x: { ...curve.x, domain: spanOf(curve.xs) },
      y: { title: "Units at risk", kind: "count" },
      series,
      heading,
      interpolate,
      under,
    }),
  };
}

function totalChart(product, curve) {
  needClaims(product);
  const of = product.focus;
  const observed = { ...curve.series("mcf", of, { banded: true }), name: "as observed" };
  const byAge = curve.axis === "age";
  const adjusted = byAge && { ...curve.series("mcf_adjusted", of), name: "with late and unrecorded claims" };
  const differs = byAge && adjusted.ys.at(-1) > 1.002 * observed.ys.at(-1);
  const height = number(observed.ys[curve.end]);
  const claims = `${height} claim${height === "1" ? "" : "s"}${product.ofFocus}`;
  const steps = byAge ? product.rows("steps", of) : [];
  return {
    title: byAge
      ? `By ${curve.when(curve.end)}, a unit has had ${claims} on average`
      : `A unit at risk from ${curve.when(0)} to ${curve.when(curve.end)} would have had ${claims}`,
    subtitle: `Mean cumulative function (MCF) by ${curve.axis}, with its ${product.level} band`,
    sql: curve.select(`mcf, mcf_lower, mcf_upper${byAge ? ", mcf_adjusted" : ""}`, modeIs(of)),
    ...curve.cumulativeChart({
      title: PER_UNIT,
      series: differs ? [observed, { ...adjusted, dash: DASHES[1] }] : [observed],
      notes: [
        differs && "The observed curve agrees with the claims in hand. To compare or to plan, use the dashed one.",
        curve.isThrown(observed.ys) &&
          `Of that, ${number(curve.headStart(observed.ys))} came by ${curve.when(curve.start)}, while few units were at risk.`,
      ],
    }),
    ...(steps.length && { data: steps, cut: "" }),
  };
}

function byModeChart(product, curve) {
  needModes(product);
  const series = product.parts.map((part) => curve.series("mcf", part, { banded: part !== product.rest }));
  const { name, value, stretch, notes } = curve.leader(series.filter((each) => each.mode));
  return {
    title: `${stretch}, the leading mode is ${name}, at ${number(value)} claims per unit`,
    subtitle: `MCF of each mode by ${curve.axis}, with ${product.level} bands`,
    sql: curve.select("mcf, mcf_lower, mcf_upper", EACH_MODE),
    ...curve.cumulativeChart({ title: PER_UNIT, series, notes }),
  };
}

function reversedChart(product, curve) {
  needClaims(product);
  const xs = curve.elapsed.map((elapsed) => curve.elapsed.at(-1) - elapsed).reverse();
  const series = product.parts.map((part) => {
    const ys = curve.values("mcf", part);
    return { ...part, xs, ys: ys.map((y) => Math.max(0, ys.at(-1) - y)).reverse() };
  });
  const quarter = nearestPlace(xs, xs.at(-1) / 4);
  const modes = series.filter((each) => each.mode);
  const leader = bestOf(modes, (each) => each.ys[quarter]);
  // Counted back, the curves begin where the fewest units may be at risk.
  const gain = ({ ys }) => ys[quarter] - ys[xs.length - 1 - curve.end];
  const isLeading = product.hasModes && gain(leader) > 0 && leader === bestOf(modes, gain);
  const stretch = `the ${curve.axis === "age" ? "oldest" : "last"} ${product.duration(xs[quarter])}`;
  const last = curve.when(xs.length - 1);
  const columns = "failure_mode, time_back, mcf";
  return {
    title: isLeading
      ? `Over ${stretch}, the leading mode is ${leader.name}`
      : `How much has failed ${curve.axis === "age" ? "at the oldest ages" : "most recently"}?`,
    subtitle: `MCF in reversed time: counted back from ${last}`,
    sql: product.select(columns, "mcf_reversed", `axis = '${curve.axis}'`, "failure_mode, time_back"),
    cut: curve.cut,
    ...lineChart({
      x: { title: `Time back (${product.ageUnit})` },
      y: { title: "Claims per unit since then" },
      series,
      heading: (x) => `${product.duration(x)} back`,
      interpolate: curve.isStepped ? "step-before" : "linear",
    }),
  };
}

export const CUMULATIVE_CHARTS = [
  ...onBothAxes("Claims per unit", totalChart),
  ...onBothAxes("Each mode's claims", byModeChart),
  ...onBothAxes("Reversed time", reversedChart),
  ...onBothAxes("Units at risk", atRiskChart),
];
