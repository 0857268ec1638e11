// A product's demand for spare parts, and the plan of stock for all products.

import { cutTo, takeaway } from "../basics/csv.js";
import { controls, element, note } from "../basics/elements.js";
import { CLOUD } from "../basics/greys.js";
import { column, distinct, total } from "../basics/lists.js";
import { NOT_BY_MODE, modeIs, need } from "../basics/needs.js";
import { rowsIn } from "../basics/packed.js";
import { pagedTable, resultTable } from "../basics/tables.js";
import { estimateIn, isNumber, monthName, number, percent, shorter, sqlText, whole } from "../basics/words.js";
import { piledByMonth } from "./forecast.js";

const ALL = "(all)";
const NO_REGION = "(unspecified)";
const tenths = (value) =>
  value < 10 && !Number.isInteger(value) && isNumber(value) ? value.toFixed(value < 0.1 ? 2 : 1) : whole(value);
// Without [spares] there is one region, and no row for its total.
const regionIs = (product) => `region = ${sqlText(isPlanned(product) ? ALL : NO_REGION)}`;
const isPlanned = (product) => isNumber(product.rows("spares_forecast")[0]?.out_of_warranty);

function demandChart(product) {
  const { focus } = product;
  const rows = product.rows("spares_forecast", focus);
  need(rows.length, NOT_BY_MODE);
  const kinds = [
    { name: "in warranty", column: "in_warranty", colour: focus.colour, key: "box" },
    { name: "out of warranty, extrapolated", column: "out_of_warranty", colour: CLOUD, key: "box" },
  ].slice(0, isPlanned(product) ? 2 : 1);
  const inMonth = new Map(rows.map((row) => [row.month, row]));
  const sumOf = (some) => total(kinds.flatMap((kind) => column(some, kind.column)));
  need(sumOf(rows) > 0, "No further failure is expected on the units in service.");
  const year = rows.slice(0, 12);
  const piled = piledByMonth([...inMonth.keys()], kinds, (kind, month) => inMonth.get(month)[kind.column], {
    x: { title: "Month of failure" },
    y: { title: "Parts per month" },
    write: number,
  });
  const describe = (x) => {
    const row = rows[piled.hover.xs.indexOf(x)];
    const lines = kinds.map((kind) => ({ ...kind, value: estimateIn(row, kind.column, tenths) }));
    return { heading: monthName(x), lines };
  };
  const columns = kinds.flatMap(({ column: name }) => [name, `${name}_lower`, `${name}_upper`]).join(", ");
  return {
    title: `About ${number(sumOf(year))} spare parts are needed${product.ofFocus} by the end of ${monthName(year.at(-1).month)}`,
    subtitle: "Failures of the units in service, in all regions, by month of failure. Each is taken to need one part.",
    sql: product.select(`month, ${columns}`, "spares_forecast", `${modeIs(focus)} AND ${regionIs(product)}`, "month"),
    data: rows,
    spec: piled.spec,
    hover: { ...piled.hover, describe },
    legend: kinds,
  };
}

export function sparesTables(product) {
  const columns = [
    ["Part", (row) => product.nameOf(row), "text"],
    ["In warranty", (row) => tenths(row.in_warranty)],
    ...(isPlanned(product) ? [["Out of warranty, extrapolated", (row) => tenths(row.out_of_warranty)]] : []),
  ];
  const sql = `SELECT failure_mode, sum(in_warranty) AS in_warranty, sum(out_of_warranty) AS out_of_warranty
FROM spares_forecast
WHERE ${product.where} AND ${regionIs(product)}
  AND month < (SELECT min(month) + INTERVAL 12 MONTH FROM spares_forecast WHERE ${product.where})
GROUP BY failure_mode
ORDER BY in_warranty DESC`;
  const rows = product.rows("spares_by_part");
  const remark = rows.length < rows[0]?.mode_count && "These are the parts most needed. The SQL gives every one.";
  const link = element("p", {}, "For what to hold, see ", element("a", { href: "#stock" }, "the plan of stock"), ".");
  return [
    resultTable(product, "Parts needed in the next 12 months", columns, {
      rows,
      sql,
      remark,
      cut: cutTo(rows.length, rows[0]?.mode_count, "parts"),
    }),
    rows.length > 0 && document.getElementById("stock") && link,
  ];
}

export const SPARES_CHARTS = [
  { name: "Demand for spares", analysis: "spares_forecast", build: demandChart, isWide: true },
];

const planColumns = (level) => [
  ["Part", (row) => shorter(row.failure_mode), "text"],
  ["Region", (row) => (row.region === ALL ? "one central stock" : shorter(row.region)), "text"],
  [`Demand in the lead time (${level} interval)`, (row) => estimateIn(row, "lead_time_demand", tenths)],
  ["Stock to hold", (row) => element("b", {}, whole(row.stock))],
  ["Extrapolated", (row) => percent(row.lead_time_extrapolated_share)],
  [`Demand until support ends (${level} interval)`, (row) => estimateIn(row, "remaining_demand", tenths)],
  ["Last-time buy", (row) => element("b", {}, whole(row.last_time_buy))],
  ["Extrapolated", (row) => percent(row.remaining_extrapolated_share)],
];

// The plan comes as columns, the parts most needed first.
export function browsePlan(place, plan) {
  const rows = rowsIn(plan);
  const cut = cutTo(rows.length, Number(place.dataset.count));
  const none = cut ? `No part fits among the ${cut} that the page holds. Ask the table spares_plan.` : "No part fits.";
  const regions = distinct(plan.region).sort();
  const choices = regions.map((value) => element("option", { value }, value === ALL ? "one central stock" : value));
  const region = element("select", {}, element("option", { value: "" }, "any"), choices);
  const [part, found] = [element("input", { type: "search" }), element("div")];
  const isWanted = (row) => row.failure_mode.toLowerCase().includes(part.value.trim().toLowerCase());
  const matching = () => rows.filter((row) => [row.region, ""].includes(region.value) && isWanted(row));
  const show = () =>
    found.replaceChildren(
      matching().length ? pagedTable("Stock", planColumns(place.dataset.level), matching()) : note(none),
    );
  region.onchange = part.oninput = show;
  const filters = controls(element("label", {}, "Part ", part), element("label", {}, "Region ", region));
  const sql = "SELECT * FROM spares_plan\nORDER BY failure_mode, region";
  place.replaceChildren(filters, found, takeaway("spares plan", matching, { sql, cut }));
  show();
}
