// What the claims have cost: per unit, and per unit and time.

import { onBothAxes } from "../charts/curves.js";
import { divided } from "../basics/lists.js";
import { need, needCosts } from "../basics/needs.js";
import { percent, precise } from "../basics/words.js";

const SETTLED = 0.1; // a mean since the start swings wildly over this first share of the axis

function costChart(product, curve) {
  needCosts(product);
  const series = product.totalAndModes.map((of) => curve.series("cost_mcf", of));
  const leader = product.hasModes && curve.leader(series.slice(1));
  const share = leader && !leader.isPartial && divided(leader.value, series[0].ys[curve.end]);
  const whose = share ? `; ${leader.name} makes ${percent(share)} of it` : "";
  return {
    title: `By ${curve.when(curve.end)}, the cost per unit comes to ${product.money(series[0].ys[curve.end])}${whose}`,
    subtitle: `MCF of cost by ${curve.axis}`,
    sql: curve.select("cost_mcf"),
    ...curve.cumulativeChart({
      title: product.inMoney("Cost per unit, cumulative"),
      series,
      write: (cost) => product.money(cost, precise),
    }),
  };
}

function costPerTimeChart(product, curve) {
  needCosts(product);
  need(curve.elapsed.filter((elapsed) => elapsed > 0).length > 1, "The curve is too short.");
  const series = product.totalAndModes.map((of) => ({
    ...of,
    xs: curve.xs,
    ys: curve.values("cost_mcf", of).map((cost, at) => divided(cost, curve.elapsed[at])),
  }));
  return {
    title: `Up to ${curve.when(curve.end)}, a unit has cost ${product.money(series[0].ys[curve.end])} per ${product.step}`,
    subtitle: `Cost per unit time by ${curve.axis}: the cost so far over the time so far`,
    sql: curve.select("cost_per_time"),
    ...curve.chart({
      title: product.inMoney(`Cost per unit per ${product.step}`),
      series,
      points: curve.solid.filter((at) => curve.elapsed[at] >= SETTLED * curve.elapsed[curve.end]),
      write: (cost) => product.money(cost, precise),
      offTop: "Values that rest on little time or few units run off the top.",
    }),
  };
}

export const COST_CHARTS = [
  ...onBothAxes("Cost per unit", costChart),
  ...onBothAxes("Cost per unit time", costPerTimeChart),
];
