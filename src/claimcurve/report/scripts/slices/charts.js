// Charts of rates by months in service, for a product, a segment or any slice.

import { barSpec } from "../charts/bars.js";
import { INK, SLATE, STONE } from "../basics/greys.js";
import { lineChart, spanOf } from "../charts/lines.js";
import { ascending, bestOf, column, distinct } from "../basics/lists.js";
import { DASHES, TALL, dots, tip } from "../charts/marks.js";
import { only } from "../basics/narrowing.js";
import { DAY, counted, estimateIn, isNumber, isoDate, monthName, number, times, whole } from "../basics/words.js";

const PER_1000 = "Claims per 1,000 units";
const BY_AGE = ["#9ecae1", "#4f9fcf", "#1f68a8", "#0b3d75", "#041a38"]; // darker with age, and no mode's hue

function seriesOf(rows, x, name = "claims_per_1000") {
  const [xs, ys, lower, upper] = [x, name, `${name}_lower`, `${name}_upper`].map((each) => column(rows, each));
  return { xs, ys, lower, upper };
}

// The rows have production_month, months_in_service, at_risk, and claims_per_1000 with its bounds.
export function byBuildChart(rows, { of = "", level, isBySale = false }) {
  const ages = ascending(distinct(column(rows, "months_in_service")));
  const shade = (at) => BY_AGE[Math.round(ages.length > 1 ? (at * (BY_AGE.length - 1)) / (ages.length - 1) : 2)];
  const series = ages.map((age, at) => {
    const own = rows.filter((row) => row.months_in_service === age);
    return { name: `at ${counted(age, "month")}`, colour: shade(at), ...seriesOf(own, "production_month") };
  });
  const [first, last] = spanOf(column(rows, "production_month"));
  const points = series.flatMap(({ xs, ys, colour }) => xs.map((x, at) => ({ x, y: ys[at], colour })));
  const top = 1.25 * Math.max(...points.map((point) => point.y)) || 1;
  const [event, made] = isBySale ? ["sale", "Sold"] : ["production", "Built"];
  const chart = lineChart({
    x: { title: `Month of ${event}`, kind: "date", domain: [first - 20 * DAY, last + 20 * DAY] },
    y: { title: PER_1000, domain: [0, top] },
    series: [...series].reverse(),
    heading: (x) => `${made} in ${monthName(x)}`,
    write: number,
    over: dots(points, { size: 18 }),
    isBanded: series.length === 1,
  });
  return {
    title: `Claims per thousand units${of}, by month of ${event}`,
    subtitle: "A line for each time in service, with late claims allowed for",
    hint: `Point at a month for its ${level} bounds.`,
    ...chart,
    spec: { ...chart.spec, height: TALL },
    legend: [...series].reverse(),
    hover: { ...chart.hover, filtersAt: (x) => [only(`${event}_month`, isoDate(x))] },
    data: rows,
    notes: ["A line ends where too few of a month's units are that old. A month with few units jumps about by chance."],
  };
}

// Curves from the sale on. Each of `groups` has a name, a colour and its rows, and may name another `rate` in them.
export function byMonthsChart(groups) {
  const series = groups.map(({ rows, rate, ...look }) => {
    const own = seriesOf(
      rows.filter((row) => isNumber(row[rate ?? "claims_per_1000"])),
      "months_in_service",
      rate,
    );
    return { ...look, ...Object.fromEntries(Object.entries(own).map(([name, values]) => [name, [0, ...values]])) };
  });
  const top = 1.3 * Math.max(0, ...series.flatMap((each) => each.ys)) || 1;
  const chart = lineChart({
    x: { title: "Months in service", kind: "count" },
    y: { title: PER_1000, domain: [0, top] },
    series,
    heading: (x) => `At ${counted(x, "month")}`,
    write: number,
  });
  return { ...chart, legend: series, data: distinct(groups.flatMap((group) => group.rows)) };
}

function comparedInWords(row, level) {
  const rate = `By ${counted(row.months_in_service, "month")}, ${estimateIn(row, "claims_per_1000")} claims per thousand units`;
  if (!isNumber(row.ratio)) return rate;
  const isClear = row.ratio_lower > 1 || row.ratio_upper < 1;
  const doubt = isClear ? "" : `, which at ${level} confidence is no clear difference`;
  return `${rate}: ${estimateIn(row, "ratio", times)} the rest's ${number(row.rest_claims_per_1000)}${doubt}`;
}

// A slice's curve, and the rest's where it has one. The title is of the row `at`.
export function againstRestChart(rows, at, { name, rest: restInWords, level }) {
  const hasRest = rows.some((row) => isNumber(row.rest_claims_per_1000));
  const rest = { name: "the rest", colour: STONE, dash: DASHES[1], rows, rate: "rest_claims_per_1000" };
  return {
    title: comparedInWords(at, level),
    subtitle: `By months in service, with ${level} bands and late claims allowed for`,
    ...byMonthsChart([{ name, colour: INK, rows }, ...(hasRest ? [rest] : [])]),
    notes: [
      hasRest && `The rest is ${restInWords}.`,
      hasRest && "The ratio is at equal age, and allows for nothing else. Of twenty slices, one stands out by chance.",
    ],
  };
}

// Each of `rows` has the `name` of its group, and the `filters` that pick it.
export function rateBars(rows, { by, level }) {
  const bars = rows.map((row) => ({
    name: row.name,
    x: 0,
    x2: row.claims_per_1000,
    lower: row.claims_per_1000_lower,
    upper: row.claims_per_1000_upper,
    colour: row.colour ?? SLATE,
    text: number(row.claims_per_1000),
    filters: row.filters,
    tip: tip(
      row.name,
      [PER_1000, estimateIn(row, "claims_per_1000")],
      ["Claims", whole(row.claims)],
      ["Units at risk", whole(row.at_risk)],
    ),
  }));
  const top = bestOf(rows, (row) => row.claims_per_1000);
  const isApart = rows.every((row) => row === top || row.claims_per_1000_upper < top.claims_per_1000_lower);
  const when = `By ${counted(top.months_in_service, "month")}`;
  return {
    title:
      isApart && rows.length > 1
        ? `${when}, ${top.name} has the most claims per thousand units`
        : `${when}: claims per thousand units by ${by}`,
    subtitle: `With ${level} intervals`,
    hint: "Click a bar to narrow the view to it.",
    spec: barSpec(PER_1000, bars),
  };
}

export function rateColumns(rows, level) {
  const { currency } = document.body.dataset;
  const withBounds = (heading, name, write) =>
    rows.some((row) => isNumber(row[name])) && [
      `${heading} (${level} interval)`,
      (row) => estimateIn(row, name, write),
    ];
  return [
    ["Months in service", (row) => whole(row.months_in_service)],
    ["Units", (row) => whole(row.units)],
    ["At risk then", (row) => whole(row.at_risk)],
    ["Claims", (row) => whole(row.claims)],
    withBounds(PER_1000, "claims_per_1000"),
    withBounds(`Cost per unit${currency ? `, ${currency}` : ""}`, "cost_per_unit"),
    withBounds("Ratio to the rest", "ratio", times),
  ].filter(Boolean);
}
