// Curves and Paretos for the systems and subsystems of the parts list.

import { PER_UNIT } from "./cumulative.js";
import { cutTo } from "../basics/csv.js";
import { curveOf } from "../charts/curves.js";
import { GROUP_COLOURS, MIST } from "../basics/greys.js";
import { stackChart } from "../charts/lines.js";
import { divided, total } from "../basics/lists.js";
import { only } from "../basics/narrowing.js";
import { need } from "../basics/needs.js";
import { rateTerms } from "./rates.js";
import { resultTable } from "../basics/tables.js";
import { counted, isNumber, number, percent, shorter, sqlText, whole } from "../basics/words.js";

function groupsOf(product, level) {
  const rows = product.rows("systems").filter((row) => row.level === level);
  need(rows.length, `The parts list puts no claimed part in a ${level}.`);
  const nameOf = (row) =>
    level === "system" ? shorter(row.system) : `${shorter(row.system)}: ${shorter(row.subsystem)}`;
  const filtersOf = (row) => {
    const levels = level === "system" ? ["system"] : ["system", "subsystem"];
    return levels.every((each) => row[each] !== "(other)")
      ? levels.map((each) => only(each, row[each] === "(unknown)" ? null : row[each]))
      : undefined;
  };
  const groups = rows.map((row) => ({
    key: row.curve_key,
    name: nameOf(row),
    colour: GROUP_COLOURS[row.rank - 1],
    filters: filtersOf(row),
  }));
  return { groups, others: rows[0].group_count - rows.length };
}

// Those that are not drawn have together what the others leave of the total.
function seriesOf(product, curve, level, measure, options) {
  const { groups, others } = groupsOf(product, level);
  const drawn = groups.map(({ key, ...look }) => ({
    ...curve.series(measure, { mode: key }, options),
    ...look,
    mode: null,
  }));
  const left = curve
    .values(measure, product.all)
    .map((all, at) => (isNumber(all) ? Math.max(0, all - total(drawn.map((each) => each.ys[at]))) : null));
  const rest = { name: counted(others, `other ${level}`), colour: MIST, xs: curve.xs, ys: left };
  return { drawn, series: others ? [...drawn, rest] : drawn };
}

function sqlOf(product, { axis }, level, columns, table) {
  const key = `system, subsystem, ${axis}`;
  const condition = `axis = ${sqlText(axis)} AND subsystem ${level === "system" ? "=" : "<>"} '(all)'`;
  return product.select(`${key}, ${columns}`, table, condition, key);
}

function curvesChart(product, curve, level) {
  const { drawn, series } = seriesOf(product, curve, level, "mcf", { banded: true });
  const { name, value, stretch, notes } = curve.leader(drawn);
  return {
    title: `${stretch}, the leading ${level} is ${name}, at ${number(value)} claims per unit`,
    subtitle: `MCF of each ${level} by ${curve.axis}, with ${product.level} bands`,
    sql: sqlOf(product, curve, level, "mcf, mcf_lower, mcf_upper", "mcf_by_system"),
    ...curve.cumulativeChart({ title: PER_UNIT, series, notes }),
  };
}

function paretoChart(product, curve, level, measure) {
  const what = measure === "mcf" ? "the claims so far" : "the claim rate";
  const over = measure === "mcf" ? "" : `, over ${rateTerms(product, curve).window}`;
  const all = curve.values(measure, product.all);
  const series = seriesOf(product, curve, level, measure).series.map((each) => ({
    ...each,
    ys: each.ys.map((value, at) => divided(value, all[at])),
  }));
  const y = { title: `Share of ${what}`, kind: "share", domain: [0, 1] };
  return {
    title: `Which ${level}s make up ${what} at each ${curve.axis}?`,
    subtitle: `Each ${level}'s share by ${curve.axis}${over}`,
    sql: sqlOf(product, curve, level, `${measure}_share`, "pareto_by_system"),
    cut: curve.cut,
    ...stackChart({ x: curve.x, y, series, heading: curve.heading, write: percent, interpolate: curve.interpolate }),
  };
}

export const SYSTEM_CHARTS = ["system", "subsystem"].flatMap((level) =>
  [
    ["Claims", "age", curvesChart],
    ["Claims", "date", curvesChart],
    ["Pareto of the MCF", "age", paretoChart, "mcf"],
    ["Pareto of the rate", "date", paretoChart, "rate"],
  ].map(([name, axis, build, measure]) => ({
    name: `${name} by ${level} and ${axis}`,
    build: (product) => build(product, curveOf(product, axis), level, measure),
  })),
);

export const withoutSystems = (product) =>
  !product.rows("systems").length &&
  "No claim is in a system. A parts list with the columns part, subsystem and system adds their curves and Paretos.";

export function systemTable(product) {
  const named = (value) => shorter(value ?? "(unknown)", 200);
  const columns = [
    ["System", (row) => named(row.system), "text"],
    ["Subsystem", (row) => named(row.subsystem), "text"],
    ["Parts with claims", (row) => whole(row.parts)],
    ["Claims", (row) => whole(row.claims)],
    [product.inMoney("Cost"), (row) => whole(row.cost)],
  ];
  const sums = "sum(quantity) AS claims, sum(cost) AS cost, count(DISTINCT failure_mode) AS parts";
  return resultTable(product, "Subsystems with the most claims", columns, {
    table: "subsystems",
    cut: cutTo(product.rows("subsystems").length, product.rows("subsystems")[0]?.group_count, "subsystems"),
    sql: `${product.select(`system, subsystem, ${sums}`, "claims")}\nGROUP BY system, subsystem\nORDER BY claims DESC`,
  });
}
