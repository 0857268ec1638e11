// The forecast, its backtest, and the reserve's movement.

import { pricedParts } from "../charts/bars.js";
import { ALERT, CLOUD, INK, SLATE } from "../basics/greys.js";
import { bestOf, column, distinct, divided, monthAfter, total } from "../basics/lists.js";
import { boxes, dots, rings, rules, specOf, tip } from "../charts/marks.js";
import { EACH_MODE, modeIs, need, needCosts } from "../basics/needs.js";
import { bounded, resultTable } from "../basics/tables.js";
import {
  DAY,
  counted,
  dateName,
  estimateIn,
  isNumber,
  monthName,
  percent,
  roughly,
  signedPercent,
  whole,
} from "../basics/words.js";

const middleOf = (month) => (month + monthAfter(month)) / 2;
const monthsAxis = (months) => ({
  title: "Month of reporting",
  kind: "date",
  domain: [months[0], monthAfter(months.at(-1))],
});

function monthBar(month, floor, height, colour) {
  return { x: month + 2 * DAY, x2: monthAfter(month) - 2 * DAY, y: floor, y2: floor + height, colour };
}

// Reads a chart of monthly bars off by the month under the pointer.
function byMonth(months, linesOf) {
  const xs = months.map(middleOf);
  return { xs, describe: (x) => ({ heading: monthName(x), lines: linesOf(months[xs.indexOf(x)]).filter(Boolean) }) };
}

// A bar for each month, with the parts piled up. `amountOf` gets a part and a month.
export function piledByMonth(months, parts, amountOf, { x, y, write }) {
  const bars = months.flatMap((month) => {
    const heights = parts.map((part) => amountOf(part, month));
    return parts.map((part, at) => monthBar(month, total(heights.slice(0, at)), heights[at], part.colour));
  });
  return {
    spec: specOf({ x: { ...monthsAxis(months), ...x }, y, layers: [boxes(bars)] }),
    hover: byMonth(months, (month) => parts.map((part) => ({ ...part, value: write(amountOf(part, month)) }))),
  };
}

function forecastOf(product) {
  const rows = product.rows("claim_forecast", product.all);
  need(total(column(rows, "claims")) > 0, "No further claim is expected on the units in service.");
  return rows;
}

function claimForecastChart(product) {
  const [future, past] = [forecastOf(product), product.rows("reported")];
  const reportedIn = (month) => past.find((row) => row.month === month)?.claims ?? 0;
  const months = distinct(column([...past, ...future], "month"));
  const reported = { name: "reported", colour: SLATE, key: "box" };
  const expected = { name: "expected", colour: INK };
  // The month of as_of is part reported and part expected, so each forecast stands on what its month has so far.
  const above = (row, from, to, colour) => monthBar(row.month, reportedIn(row.month) + from, to - from, colour);
  const bands = future.filter((row) => isNumber(row.claims_upper));
  const means = future.map((row) => above(row, row.claims, row.claims, INK));
  const layers = [
    boxes(bands.map((row) => above(row, row.claims_lower, row.claims_upper, CLOUD))),
    boxes(past.map((row) => monthBar(row.month, 0, row.claims, reported.colour))),
    rules(means, { strokeWidth: 2 }),
  ];
  const year = future.slice(0, 12);
  return {
    title: `${counted(total(column(year, "claims")), "more claim")} expected by the end of ${monthName(year.at(-1).month)}`,
    subtitle: "Claims by month of reporting. Units still to be sold are not in the forecast.",
    sql: `SELECT date_trunc('month', coalesce(report_date, failure_date))::date AS month, sum(quantity) AS reported
FROM claims WHERE ${product.where} GROUP BY month
UNION ALL BY NAME
${product.select("month, claims AS expected, claims_lower, claims_upper", "claim_forecast", modeIs(product.all), "month")}`,
    spec: specOf({ x: monthsAxis(months), y: { title: "Claims per month", kind: "count" }, layers }),
    data: months.map((month) => ({ month, reported: reportedIn(month), ...future.find((row) => row.month === month) })),
    legend: [reported, expected, { name: `${product.level} interval`, colour: CLOUD, key: "box" }],
    hover: byMonth(months, (month) => {
      const row = future.find((each) => each.month === month);
      return [
        reportedIn(month) > 0 && { ...reported, value: whole(reportedIn(month)) },
        row && { ...expected, value: estimateIn(row, "claims") },
      ];
    }),
  };
}

function costForecastChart(product) {
  needCosts(product);
  const future = forecastOf(product);
  const months = column(future, "month");
  const costs = new Map(product.rows("claim_forecast").map((row) => [`${row.failure_mode} ${row.month}`, row.cost]));
  const costOf = (of, month) => costs.get(`${of.mode} ${month}`) ?? 0;
  const parts = pricedParts(product, "claim_forecast");
  const amountOf = (part, month) => part.figure((of) => costOf(of, month));
  const sumOf = (of) => total(months.map((month) => costOf(of, month)));
  const isByMode = product.rows("claim_forecast").some((row) => row.failure_mode !== product.all.mode);
  const leader = product.hasModes && bestOf(product.modes, sumOf);
  const share =
    leader && sumOf(leader) > 0 ? `; ${leader.name} makes ${percent(sumOf(leader) / sumOf(product.all))} of it` : "";
  const columns = "failure_mode, month, cost";
  return {
    title: `The claims to come will cost about ${product.money(sumOf(product.all), roughly)}${share}`,
    subtitle:
      "Expected cost by month of reporting, at the prices that the reserve assumes. For cash, use the payments under Close.",
    sql: product.select(columns, "claim_forecast", isByMode ? EACH_MODE : modeIs(product.all), "failure_mode, month"),
    data: months.flatMap((month) =>
      parts.map((part) => ({ failure_mode: part.mode ?? part.name, month, cost: amountOf(part, month) })),
    ),
    ...piledByMonth(months, parts, amountOf, {
      y: { title: product.inMoney("Cost per month") },
      write: (cost) => product.money(cost, whole),
    }),
    legend: product.hasModes ? parts : [],
  };
}

function backtestChart(product) {
  const rows = product.rows("forecast_backtest");
  need(rows.length, "No past cut-off could be tested.");
  const forecast = { name: "forecast", colour: SLATE, key: "ring" };
  const actual = { name: "actual", colour: INK, key: "dot" };
  const describe = (row) =>
    tip(
      `${counted(row.horizon_months, "month")} from ${dateName(row.cutoff)}`,
      ["Forecast", estimateIn(row, "predicted")],
      ["Actual", whole(row.actual)],
      ["Error", signedPercent(row.relative_error)],
    );
  const marks = (make) => rows.map((row, y) => ({ y, tip: describe(row), ...make(row) }));
  const intervals = marks((row) => ({ x: row.predicted_lower, x2: row.predicted_upper, colour: CLOUD }));
  const forecasts = marks((row) => ({ x: row.predicted, colour: forecast.colour }));
  const actuals = marks((row) => ({ x: row.actual, colour: row.within_bounds ? INK : ALERT }));
  const layers = [rules(intervals, { strokeWidth: 16 }), rings(forecasts), dots(actuals, { size: 45 })];
  const names = rows.map((row) => [dateName(row.cutoff), `next ${counted(row.horizon_months, "month")}`]);
  const [{ error, held }] = product.rows("forecast_record");
  const columns = "cutoff, horizon_months, predicted, predicted_lower, predicted_upper, actual, percent_error";
  return {
    title: `${isNumber(error) ? `Past forecasts were off by ${percent(error)} of the claims that came, and t` : "T"}he interval held ${held} of ${counted(rows.length, "time")}`,
    data: rows,
    subtitle: "Backtest: each forecast uses only what was known at its cut-off",
    sql: product.select(columns, "forecast_backtest", null, "cutoff"),
    spec: specOf({
      x: { title: "Claims", kind: "count", grid: true, nice: true },
      y: { kind: "names", names },
      layers,
    }),
    legend: [forecast, { name: `${product.level} interval`, colour: CLOUD, key: "box" }, actual],
  };
}

export function backtestTables(product) {
  const columns = [
    ["Made on", (row) => dateName(row.cutoff), "tight"],
    ["Months ahead", (row) => whole(row.horizon_months)],
    bounded(product, "Claims forecast", "predicted"),
    ["Actual", (row) => whole(row.actual)],
    ["Error", (row) => signedPercent(row.relative_error)],
    ["Error of a planner's rule", (row) => signedPercent(divided(row.rule_percent_error, 100))],
  ];
  return [resultTable(product, "The forecast's record", columns, { table: "forecast_backtest" })];
}

export const FORECAST_CHARTS = [
  { name: "Forecast of claims", analysis: "claim_forecast", build: claimForecastChart },
  { name: "Forecast of cost", analysis: "claim_forecast", build: costForecastChart },
  { name: "Backtest", analysis: "forecast_backtest", build: backtestChart },
];
