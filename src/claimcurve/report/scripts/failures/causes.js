// What went wrong, since when, and whose it is.

import { ALERT, INK, MIST, SLATE } from "../basics/greys.js";
import { lineChart, spanOf } from "../charts/lines.js";
import { bestOf, column, distinct, largest, smallest } from "../basics/lists.js";
import { DASHES, boxes, dots, labels, rings, rules, specOf, tip } from "../charts/marks.js";
import { need } from "../basics/needs.js";
import { suggestionTable } from "./suggestions.js";
import { verdictsOn } from "./verdicts.js";
import { bounded, resultTable } from "../basics/tables.js";
import { DAY, counted, estimateIn, isNumber, monthName, number, shorter, times, whole } from "../basics/words.js";

const AXES = {
  production_month: {
    title: "Month of production",
    alerts: "production",
    change: "design_change",
    whose: "units built",
  },
  calendar_month: { title: "Month of failure", alerts: "calendar", change: "field_fix", whose: "failures" },
};

// A month, a run of months, or a shift that has not ended.
function monthsIn({ kind, period, last_period: last }) {
  if (isNumber(last) && last > period) return `from ${monthName(period)} to ${monthName(last)}`;
  return `${!kind.endsWith("month") && !isNumber(last) ? "since" : "in"} ${monthName(period)}`;
}

const isAlong = (alert, axis) =>
  alert.kind.startsWith(axis.alerts) || (alert.kind === "text" && alert.axis === axis.alerts);
const claimsInFocus = (product) => counted(product.rows("modes", product.focus)[0].claims, "claim");

function whyNoEffects(product, kind) {
  const status = product.status("rate_effects");
  if (status && status.status !== "ok") return status.reason;
  if (!product.rows("rate_effects").some((row) => row.kind === kind)) {
    return `It needs ${kind === "production_month" ? "production dates" : "dates"}, and enough claims.`;
  }
  if (product.focus === product.all) return "No mode has claims enough for a rate of its own in each month.";
  return `With ${claimsInFocus(product)}, ${product.focus.name} has too few for a rate of its own in each month.`;
}

// With all modes in view, each mode has its line. One mode has its band too.
function effectChart(product, kind) {
  const axis = AXES[kind];
  const rowsFor = (of) => product.rows("rate_effects", of).filter((row) => row.kind === kind);
  const inView = product.focus === product.all ? product.modes : [product.focus];
  const drawn = inView.filter((of) => rowsFor(of).length > 1);
  need(drawn.length, whyNoEffects(product, kind));
  const series = drawn.map((of) => {
    const [xs, ys, lower, upper] = ["period", "rate_ratio", "rate_ratio_lower", "rate_ratio_upper"].map((name) =>
      column(rowsFor(of), name),
    );
    return { ...of, xs, ys, ...(drawn.length === 1 && { lower, upper }) };
  });
  const span = spanOf(series.flatMap((each) => each.xs));
  const [heights, withBands] = [series.flatMap((each) => each.ys), series.flatMap((each) => each.upper ?? each.ys)];
  const top = 1.15 * Math.min(largest([1, ...withBands]), 2 * largest(heights));
  const alerts = product.rows("alerts").filter((row) => isAlong(row, axis) && product.inFocus(row));
  const shades = alerts.map((row) => ({
    x: row.period - 15 * DAY,
    x2: (row.last_period ?? span[1]) + 15 * DAY,
    y: 0,
    y2: top,
    colour: ALERT,
  }));
  const stated = product
    .rows("change_effects")
    .filter((row) => row.kind === axis.change && drawn.some((of) => of.mode === row.failure_mode));
  const changes = [
    ...new Map(stated.map((row) => [row.name, { x: row.from_date, y: top, text: shorter(row.name, 30) }])).values(),
  ];
  const under = [boxes(shades, { opacity: 0.1, clip: true }), rules([{ x: span[0], x2: span[1], y: 1, colour: MIST }])];
  const uprights = changes.map(({ x }) => ({ x, y: 0, y2: top, colour: INK }));
  const over = [rules(uprights, { strokeDash: DASHES[2] }), ...labels(changes, { align: "right", dx: -4, dy: 8 })];
  const chart = lineChart({
    x: { title: axis.title, kind: "date" },
    y: { title: "Rate ratio", domain: [0, top], nice: false },
    series,
    heading: monthName,
    write: times,
    under,
    over,
  });
  const ofDrawn = alerts.filter((row) => drawn.some((of) => of.mode === row.failure_mode));
  const worst = bestOf(ofDrawn, (row) => -row.rank);
  const columns = "failure_mode, period, rate_ratio, rate_ratio_lower, rate_ratio_upper";
  return {
    title: worst
      ? `For ${shorter(worst.failure_mode)}, ${axis.whose} ${monthsIn(worst)} stand out`
      : `The rate by ${axis.title.toLowerCase()}${product.ofFocus}`,
    subtitle: `At equal age, with the season taken out${drawn.length === 1 ? `, and its ${product.level} band` : ". Choose a mode for its band"}`,
    sql: product.select(columns, "rate_effects", `kind = '${kind}'`, "failure_mode, period"),
    ...chart,
    legend: [
      ...chart.legend,
      shades.length > 0 && { name: "an alert", colour: "#f3dcdb", key: "box" },
      changes.length > 0 && { name: "a stated change", colour: INK, dash: DASHES[2] },
    ],
    notes: [
      "Months with few claims are shrunk towards the usual rate. For the size of a fault, use its alert's ratio.",
    ],
  };
}

const nameOf = (row) => shorter([row.attribute, row.value].filter(Boolean).join(" "), 28);

// A column's commonest value can have an alert, but has no ratio of its own.
function factorTitle(product, rows) {
  const alert = product.alerts("group").find(product.inFocus);
  if (!alert) return "With all else equal, no group has an alert";
  const row = rows.find((each) => ["failure_mode", "attribute", "value"].every((key) => each[key] === alert[key]));
  const finding = row ? `has ${times(row.rate_ratio)} the rate` : "stands out";
  return `For ${product.nameOf(alert)}, ${nameOf(alert)} ${finding}, with all else equal`;
}

function whyNoFactors(product) {
  if (product.focus === product.all || product.rows("risk_factors", product.focus).length) {
    return "No value of a column has claims enough to be compared with another.";
  }
  const rule = "Columns are compared for the commonest modes that reach min_claims.";
  return `With ${claimsInFocus(product)}, ${product.focus.name} has too few. ${rule}`;
}

function factorChart(product) {
  const known = product
    .rows("risk_factors")
    .filter((row) => isNumber(row.rate_ratio_upper) && row.rate_ratio_lower > 0 && row.value !== row.reference);
  const own = known.filter(product.inFocus);
  need(own.length, whyNoFactors(product));
  const strength = (row) =>
    Math.max(Math.abs(Math.log(row.rate_ratio)), Math.abs(Math.log(row.crude_ratio || 1))) / row.log_ratio_se;
  const rows = [...own].sort((one, other) => strength(other) - strength(one)).slice(0, 10);
  const describe = (row) =>
    tip(
      `${nameOf(row)}${row.reference ? `, against ${row.reference}` : ""}`,
      ["Mode", product.nameOf(row)],
      ["Adjusted", estimateIn(row, "rate_ratio", times)],
      ["Crude", times(row.crude_ratio)],
    );
  const marks = (make) => rows.map((row, y) => ({ y, tip: describe(row), ...make(row) })).filter((mark) => mark.x > 0);
  const intervals = marks((row) => ({ x: row.rate_ratio_lower, x2: row.rate_ratio_upper, colour: INK }));
  const ratios = rows.flatMap((row) => [row.rate_ratio_lower, row.rate_ratio_upper, row.crude_ratio || 1]);
  const layers = [
    rules([{ x: 1, y: -0.5, y2: rows.length - 0.5, colour: MIST }]),
    rules(intervals, { strokeWidth: 2 }),
    rings(marks((row) => ({ x: row.crude_ratio, colour: SLATE }))),
    dots(marks((row) => ({ x: row.rate_ratio, colour: INK }))),
  ];
  const domain = [smallest([1, ...ratios]) / 1.2, 1.2 * largest([1, ...ratios])];
  const below = (row) => [
    row.reference && `against ${shorter(row.reference, 20)}`,
    product.hasModes && !product.ofFocus && product.nameOf(row),
  ];
  const names = rows.map((row) => [nameOf(row), below(row).filter(Boolean).join(", ")]);
  const cleared = distinct(column(rows, "attribute")).flatMap((attribute) =>
    verdictsOn(product, attribute).cleared.map((value) => nameOf({ attribute, value })),
  );
  const columns =
    "failure_mode, attribute, value, reference, crude_ratio, rate_ratio, rate_ratio_lower, rate_ratio_upper, note";
  return {
    title: factorTitle(product, own) + (cleared.length ? `; ${cleared[0]} only seems to differ` : ""),
    subtitle: "Each value against its column's commonest. The adjusted ratio takes out what the other columns explain.",
    sql: product.select(columns, "risk_factors", null, "p_value, failure_mode, attribute, value"),
    data: own,
    cut: product.rows("risk_factors").length < own[0].factor_count ? `the ${whole(own.length)} clearest` : "",
    spec: specOf({
      x: { title: "Ratio of rates, log scale", kind: "log", domain },
      y: { kind: "names", names },
      layers,
      height: 34 * rows.length + 70,
    }),
    legend: [
      { name: "crude", colour: SLATE, key: "ring" },
      { name: `adjusted, with its ${product.level} interval`, colour: INK, key: "dot" },
    ],
    notes: [own.length > rows.length && `The ${rows.length} clearest are drawn.`],
  };
}

const monthsOf = (row) => `${row.kind.startsWith("production") ? "built" : "failed"} ${monthsIn(row)}`;

export function causeTables(product) {
  const changes = [
    ["Change", (row) => row.name, "text"],
    ["Mode", (row) => product.nameOf(row), "text"],
    bounded(product, "Rate ratio", "rate_ratio", times),
    bounded(product, product.inMoney("Saving"), "saving"),
  ];
  const watched = [
    ["Mode", (row) => row.failure_mode, "text"],
    ["Where", (row) => (row.attribute ? `${row.attribute} ${row.value}` : monthsOf(row)), "text"],
    ["Claims", (row) => whole(row.observed)],
    ["Expected", (row) => number(row.expected)],
    bounded(product, "Ratio", "ratio", times),
  ];
  const audited = [
    ["Who", (row) => `${row.attribute} ${row.value}`, "text"],
    ["Claims", (row) => whole(row.claims)],
    bounded(product, "Cost ratio to peers", "cost_ratio", times),
    ["Lead", (row) => row.lead, "text"],
  ];
  return [
    resultTable(product, "What the stated changes did", changes, {
      table: "change_effects",
      remark: "The ratio for all modes includes those that a change left alone.",
    }),
    resultTable(product, "To watch", watched, {
      table: "watch_list",
      remark: "These are short of an alert, and many will be chance.",
    }),
    suggestionTable(product),
    resultTable(product, "Claims to audit", audited, {
      table: "claim_audit",
      remark:
        "A lead is a reason to look, and no proof. Its words give the crude excess; to compare, use the ratio, which is shrunk.",
    }),
  ];
}

export const CAUSE_CHARTS = [
  { name: "Rate by build month", build: (product) => effectChart(product, "production_month") },
  { name: "Rate by date", build: (product) => effectChart(product, "calendar_month") },
  { name: "Crude and adjusted ratios", analysis: "risk_factors", build: factorChart, isWide: true },
];
