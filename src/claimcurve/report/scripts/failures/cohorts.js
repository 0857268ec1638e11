// Which units fail: by month of production, and by the columns of compare_by.

import { PER_UNIT } from "./cumulative.js";
import { cutTo } from "../basics/csv.js";
import { ALERT, INK, MIST, SLATE } from "../basics/greys.js";
import { lineChart, spanOf } from "../charts/lines.js";
import { column, distinct, largest, monthAfter } from "../basics/lists.js";
import { DASHES, TALL, layer, specOf, tip } from "../charts/marks.js";
import { only } from "../basics/narrowing.js";
import { byBuildChart } from "../slices/charts.js";
import { verdictsOn } from "./verdicts.js";
import { NOT_BY_MODE, modeIs, need, needClaims } from "../basics/needs.js";
import {
  counted,
  isNumber,
  isoDate,
  listed,
  monthName,
  number,
  percent,
  shorter,
  sqlText,
  whole,
} from "../basics/words.js";

export const GROUP_STYLES = [INK, SLATE, INK, SLATE, MIST].map((colour, at) => ({
  colour,
  dash: DASHES[[0, 0, 1, 1, 0][at]],
}));

function excessOf(product, { ratio, failure_mode: mode }) {
  const excess = isNumber(ratio) ? `${ratio.toFixed(1)} times the` : "more than the";
  return `${excess} expected ${product.hasModes && mode !== product.all.mode ? `${shorter(mode)} ` : ""}claims`;
}

function cohortTitle(product, of, alerts) {
  const mode = of === product.all ? "" : ` ${of.name}`;
  if (!alerts.length) return `Does any month of production stand out for its${mode} claims?`;
  return `Units built in ${monthName(alerts[0].period)} have had ${excessOf(product, alerts[0])}`;
}

function cohortChart(product) {
  needClaims(product);
  need(product.rows("cohorts").length, "No unit has a production date.");
  const [of, rows] = [product.focus, product.rows("cohorts", product.focus)];
  need(rows.length, NOT_BY_MODE);
  const { stride } = rows[0];
  const cells = rows.map((row) => ({
    x: row.production_month,
    x2: monthAfter(row.production_month),
    y: row.months_in_service - 0.5,
    y2: row.months_in_service + stride - 0.5,
    value: row.claims_per_1000,
    filters: [
      only(product.facts.layout === "nevada" ? "sale_month" : "production_month", isoDate(row.production_month)),
    ],
    tip: tip(
      `Built in ${monthName(row.production_month)}`,
      ["Months in service", whole(row.months_in_service)],
      ["Claims per 1,000 units", number(row.claims_per_1000)],
      ["Units at risk", whole(row.at_risk)],
    ),
  }));
  const color = {
    field: "value",
    type: "quantitative",
    scale: {
      domain: [0, largest(column(cells, "value")) || 1],
      scheme: { name: "yellowgreenblue", extent: [-0.1, 1.15] },
    },
    legend: {
      title: "Claims per 1,000 units",
      orient: "top",
      gradientLength: 160,
      gradientThickness: 8,
      offset: 6,
      tickCount: 3,
    },
  };
  const top = largest(column(cells, "y2"));
  const alerts = product.alerts("production_month").filter(product.inFocus);
  const frames = distinct(column(alerts, "period")).flatMap((month) => {
    const heights = cells.filter((cell) => cell.x === month).map((cell) => cell.y2);
    return heights.length ? [{ x: month, x2: monthAfter(month), y: 0.5, y2: largest(heights), colour: ALERT }] : [];
  });
  const spec = specOf({
    x: { title: "Month of production", kind: "date", domain: spanOf(cells.flatMap((cell) => [cell.x, cell.x2])) },
    y: { title: "Months in service", kind: "count", domain: [0.5, top], nice: false, grid: false },
    layers: [
      layer({ type: "rect", stroke: "#fff", strokeWidth: 0.5 }, cells, { color }),
      layer({ type: "rect", filled: false, strokeWidth: 2 }, frames),
    ],
    height: TALL,
  });
  const columns = "production_month, months_in_service, at_risk, claims_per_1000";
  return {
    title: cohortTitle(product, of, alerts),
    subtitle: `Claims so far by month of production${product.corrected}. A bad month is a dark column.`,
    sql: product.select(columns, "cohort_rates", modeIs(of), "production_month, months_in_service"),
    spec,
    data: rows,
    cut: stride > 1 ? `one month in service in ${stride}` : "",
    notes: [
      frames.length > 0 && "A frame marks a month with an alert.",
      product.facts.layout === "dated" && "The top cells of a column may rest on the few units that were sold first.",
      stride > 1 && `One month in service in every ${stride} is drawn.`,
    ],
  };
}

function buildMonthChart(product) {
  needClaims(product);
  const [of, rows] = [product.focus, product.rows("by_build", product.focus)];
  need(product.rows("by_build").length, "No month's units have been in service for long enough.");
  need(rows.length, NOT_BY_MODE);
  const months = `months_in_service IN (${distinct(column(rows, "months_in_service")).join(", ")})`;
  const columns =
    "production_month, months_in_service, at_risk, claims_per_1000, claims_per_1000_lower, claims_per_1000_upper";
  return {
    ...byBuildChart(rows, { of: product.ofFocus, level: product.level, isBySale: product.facts.layout === "nevada" }),
    sql: product.select(columns, "cohort_rates", `${modeIs(of)} AND ${months}`, "months_in_service, production_month"),
  };
}

const groupVariants = (product) =>
  distinct(column(product.rows("groups", product.focus), "attribute")).map((name) => ({ name }));

function groupTitle(product, attribute, cleared) {
  const alert = product.alerts("group").find((each) => each.attribute === attribute && product.inFocus(each));
  if (!alert)
    return `No ${shorter(attribute)} has an alert${product.ofFocus}${cleared.length ? `: ${listed(cleared)} only seem${cleared.length > 1 ? "" : "s"} to differ` : ""}`;
  return `Units with ${shorter(attribute)} ${shorter(alert.value)} have had ${excessOf(product, alert)}`;
}

function groupChart(product, variant) {
  needClaims(product);
  need(product.rows("groups").length, "No group could be compared with others.");
  need(variant, NOT_BY_MODE);
  const [of, attribute] = [product.focus, variant.name];
  const rows = product.rows("groups", of).filter((row) => row.attribute === attribute);
  const { reference, cleared, sentences } = verdictsOn(product, attribute);
  const series = distinct(column(rows, "rank")).map((rank, at) => {
    const own = rows.filter((row) => row.rank === rank);
    const [xs, ys, lower, upper] = ["age", "mcf", "mcf_lower", "mcf_upper"].map((name) => [0, ...column(own, name)]);
    const [{ value }] = own;
    const name = shorter(value) + (value === reference ? " (reference)" : "");
    const filters = value === "(other)" ? undefined : [only(attribute, value === "(unknown)" ? null : value)];
    return { ...GROUP_STYLES[at], name, filters, xs, ys, lower, upper };
  });
  const [{ group_count: count, column_of: owner }] = rows;
  const ofParts = owner === "part";
  const condition = `${modeIs(of)} AND attribute = ${sqlText(attribute)}`;
  const columns = "value, age, mcf, mcf_lower, mcf_upper, overall_ratio, p_value";
  return {
    title: ofParts
      ? `Parts with ${shorter(attribute)} ${series[0].name} account for the most claims${product.ofFocus}`
      : groupTitle(product, attribute, cleared),
    subtitle: `Claims per unit by ${shorter(attribute)} for ${of.name}, with ${product.level} bands and not adjusted for other causes`,
    sql: product.select(columns, "mcf_by_group", condition, "value, age"),
    notes: [
      count > series.length &&
        `Of ${whole(count)} groups, the ${series.length} that ${ofParts ? "have most claims" : "differ most clearly"} are drawn.`,
      ofParts &&
        "Each curve is over all units, so a higher one may only have more parts, or more units that carry them.",
      ...sentences,
    ],
    cut: cutTo(series.length, count, "groups"),
    ...lineChart({
      x: { title: product.ageTitle },
      y: { title: PER_UNIT },
      series,
      mode: of.mode,
      heading: (x) => product.age(x),
    }),
  };
}

function delayChart(product) {
  const rows = product.rows("reporting_delay");
  need(rows.length > 1, "Every claim was reported on the day of its failure.");
  const series = [{ name: "reported", colour: INK, xs: column(rows, "delay"), ys: column(rows, "share_reported") }];
  const reaching = (share) => rows.find((row) => row.share_reported >= share) ?? rows.at(-1);
  const most = reaching(0.9);
  return {
    title: `${percent(most.share_reported)} of claims are reported within ${counted(most.delay, "day")} of the failure`,
    subtitle: "The reporting delay, by which recent months are corrected",
    cut: cutTo(rows.length, rows.at(-1).delay + 1, "delays"),
    sql: product.select("delay, share_reported", "reporting_delay", null, "delay"),
    ...lineChart({
      x: { title: "Delay (days)", kind: "count" },
      y: { title: "Share reported", kind: "share", domain: [0, 1] },
      series,
      heading: (x) => `Within ${counted(x, "day")}`,
      write: percent,
    }),
  };
}

export const COHORT_CHARTS = [
  { name: "Claims by build month", analysis: "cohort_rates", build: buildMonthChart, isWide: true },
  { name: "Cohort heat map", analysis: "cohort_rates", build: cohortChart, isWide: true },
  { name: "Groups compared", analysis: "mcf_by_group", variants: groupVariants, build: groupChart },
  { name: "Reporting delay", analysis: "reporting_delay", build: delayChart },
];
