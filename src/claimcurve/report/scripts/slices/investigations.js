// The faults that people are following: each from its first claim to its fix, and whether a campaign pays.

import { barSpec } from "../charts/bars.js";
import { cautions, element, note } from "../basics/elements.js";
import { figureOf } from "../charts/figures.js";
import { ALERT, INK, SLATE, STONE } from "../basics/greys.js";
import { lineChart, spanOf } from "../charts/lines.js";
import { column, distinct, largest } from "../basics/lists.js";
import { DASHES, labels, rules, tip } from "../charts/marks.js";
import { quoted } from "../basics/notes.js";
import { sizeInWords } from "./segments.js";
import { resultTable } from "../basics/tables.js";
import {
  counted,
  dateName,
  estimateIn,
  isNumber,
  levelOf,
  monthName,
  number,
  shorter,
  sqlText,
  times,
  whole,
} from "../basics/words.js";

const MOST_BARS = 30;
const money = (value) => `${whole(value)} ${document.body.dataset.currency}`.trim();
const day = (text) => dateName(Date.parse(text));
const rowsOf = (table, own) => `SELECT * FROM ${table}\nWHERE investigation = ${sqlText(own.investigation)}`;

function storyOf(own) {
  const steps = [
    [own.first_claim, "The first claim.", own.first_note && quoted(own.first_note)],
    [own.opened, "The investigation is opened."],
    [own.built_from, "Units are built with the fix from this day."],
    [own.fixed_from, "Its units have the fix from this day."],
  ].filter(([date]) => date);
  steps.sort(([one], [other]) => one.localeCompare(other));
  const step = (when, ...what) => element("li", {}, element("b", {}, when), element("div", {}, what));
  const isBad = ["failed", "came_back"].includes(own.verdict);
  return element(
    "ol",
    { class: "story" },
    steps.map(([date, ...what]) => step(day(date), ...what)),
    own.fix && step("Now", element("b", isBad ? { class: "bad" } : {}, own.fix)),
  );
}

function sizeOf(own) {
  const size = isNumber(own.units) ? sizeInWords({ ...own, cost: own.cost_spent }) : `${counted(own.claims, "claim")}.`;
  const ratio = isNumber(own.ratio) ? `: ${estimateIn(own, "ratio", times)} the rate` : "";
  const hasHeld = own.built_from && ["worked", "too_early"].includes(own.verdict);
  const against = own.against === "the other units" ? "of the other units" : "from before it was opened";
  return [
    size,
    own.against &&
      `${own.verdict ? "Without the fix it" : "It"} had ${counted(own.observed, "claim")} where ${number(own.expected)} were expected at the rate ${against}${ratio}.`,
    isNumber(own.cost_at_stake) &&
      `Still at stake${hasHeld ? " on those built before the fix" : ""}: ${estimateIn(own, "cost_at_stake", money)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function monthChart(own, rows) {
  const xs = rows.map((row) => Date.parse(row.month));
  const series = [
    { name: "claims", colour: INK, ys: column(rows, "claims") },
    { name: "at the rate before the fix", colour: ALERT, dash: DASHES[1], ys: column(rows, "expected_without_fix") },
    { name: "at the other units' rate", colour: STONE, dash: DASHES[2], ys: column(rows, "expected") },
  ].filter((each) => each.ys.some(isNumber));
  const top = 1.15 * largest([1, ...series.flatMap((each) => each.ys)]);
  const [fix, span] = [Date.parse(own.built_from ?? own.fixed_from), spanOf(xs)];
  const marks = fix >= span[0] && fix <= span[1] ? [{ x: fix, y: top, text: "the fix" }] : [];
  const event = rows[0].axis === "production" ? "build" : "failure";
  return {
    title: `Its claims by month of ${event}`,
    subtitle: series.length > 1 ? "Against what the same time in service would have brought" : "Counts so far",
    sql: rowsOf("investigation_months", own),
    ...lineChart({
      x: { title: `Month of ${event}`, kind: "date" },
      y: { title: "Claims", domain: [0, top], nice: false },
      series: series.map((each) => ({ ...each, xs })),
      heading: monthName,
      write: number,
      over: [
        rules(marks.map(({ x }) => ({ x, y: 0, y2: top, colour: SLATE }))),
        ...labels(marks, { align: "left", dx: 4, dy: 8 }),
      ],
    }),
    data: rows,
    notes: [event === "build" ? "Later builds have had less time to fail." : "The latest months lack late reports."],
  };
}

function choiceName(row, isOfSeveral) {
  const when = monthName(Date.parse(row.production_month));
  return isOfSeveral ? `${shorter(row.product, 16)}, ${when}` : when;
}

function campaignChart(own, rows, level) {
  const best = [...rows].sort((one, other) => other.break_even_cost - one.break_even_cost).slice(0, MOST_BARS);
  const isOfSeveral = distinct(column(rows, "product")).length > 1;
  const bars = rows
    .filter((row) => best.includes(row))
    .map((row) => ({
      name: choiceName(row, isOfSeveral),
      x: 0,
      x2: row.break_even_cost,
      lower: row.break_even_cost_lower,
      upper: row.break_even_cost_upper,
      colour: row.pays ? SLATE : STONE,
      text: number(row.break_even_cost),
      tip: tip(choiceName(row, true), ["Units in cover", whole(row.units)], ["Saving", money(row.saving)]),
    }));
  const spec = barSpec("What a campaign saves on a unit", bars);
  spec.layer.push(rules([{ x: own.campaign_cost, y: -0.5, y2: bars.length - 0.5, colour: ALERT }], { clip: true }));
  return {
    title: `A campaign pays for ${whole(rows.filter((row) => row.pays).length)} of ${counted(rows.length, "month")} of build`,
    subtitle: `With ${level} intervals`,
    sql: `${rowsOf("campaign_choices", own)} AND axis = 'production_month'`,
    data: rows,
    spec,
    legend: [
      { name: "pays", colour: SLATE, key: "box" },
      { name: "does not", colour: STONE, key: "box" },
      { name: "its cost", colour: ALERT },
    ],
    notes: [rows.length > bars.length && `The best ${bars.length} are drawn.`],
  };
}

function campaignTables(subject, own, choices, level) {
  const figures = [
    ["Fix on fail", "cost_fix_on_fail"],
    ["A campaign on all its units, and the failures that remain", "cost_with_campaign"],
    ["The cost a unit at which they break even", "break_even_cost"],
  ];
  const byAge = choices.filter((row) => row.axis === "months_in_service");
  const amount = `Amount (${level} interval)`;
  return [
    resultTable(
      subject,
      `Campaign or fix on fail, for ${counted(own.campaign_units, "unit")} in cover`,
      [
        ["Course", (row) => row.course, "text"],
        [amount, (row) => estimateIn(row, "amount", money)],
      ],
      {
        rows: figures.map(([course, name]) => ({
          course,
          amount: own[name],
          amount_lower: own[`${name}_lower`],
          amount_upper: own[`${name}_upper`],
        })),
        remark: "Only warranty costs count. Safety, the law and goodwill may call for a campaign that does not pay.",
        sql: rowsOf("investigations", own),
      },
    ),
    resultTable(
      subject,
      "The ages at which it pays",
      [
        ["Product", (row) => shorter(row.product), "text"],
        ["Months in service", (row) => whole(row.months_in_service)],
        ["Units", (row) => whole(row.units)],
        [`Breaks even at (${level} interval)`, (row) => estimateIn(row, "break_even_cost")],
        ["Saving", (row) => whole(row.saving)],
      ],
      {
        rows: byAge.filter((row) => row.pays),
        sql: `${rowsOf("campaign_choices", own)} AND axis = 'months_in_service' AND pays`,
      },
    ),
  ];
}

function investigationOf(own, months, choices, level) {
  const conditions = ["units", "claims"]
    .filter((side) => own[`${side}_condition`])
    .map((side) => `${side} where ${shorter(own[`${side}_condition`], 200)}`);
  const alerts = JSON.parse(own.alerts ?? "[]");
  const about = [own.status, own.owner, ...JSON.parse(own.products ?? "[]").slice(0, 20), ...conditions];
  const heading = [
    element("h3", {}, shorter(own.investigation, 200)),
    element("p", { class: "quiet" }, about.filter(Boolean).join("; ")),
  ];
  if (!isNumber(own.claims)) return [...heading, ...cautions([`It cannot be followed. ${own.note}`])];
  const subject = { name: own.investigation, exported: (rows) => rows };
  const builds = choices.filter((row) => row.axis === "production_month");
  const figures = [
    months.length > 1 && { name: "Claims of an investigation", build: () => monthChart(own, months) },
    builds.length > 0 && { name: "Campaign by build", build: () => campaignChart(own, builds, level) },
  ].filter(Boolean);
  return [
    ...heading,
    element("p", { class: "lead" }, sizeOf(own)),
    storyOf(own),
    own.campaign && element("p", { class: "lead" }, own.campaign),
    ...cautions([own.note]),
    alerts.length > 0 &&
      note(
        `It covers the alert${alerts.length > 1 ? "s" : ""} ${alerts.join(", ")}. A product's Causes has the claims.`,
      ),
    element(
      "div",
      { class: "figures" },
      figures.map((each) => figureOf(subject, each)),
    ),
    ...(own.campaign_units ? campaignTables(subject, own, choices, level) : []),
  ].filter(Boolean);
}

export function showInvestigations(_, { investigations, months, choices, confidence }) {
  investigations.forEach((own, at) => {
    const [ofMonths, ofChoices] = [months, choices].map((rows) =>
      rows.filter((row) => row.investigation === own.investigation),
    );
    document
      .getElementById(`fault-${at + 1}`)
      .append(...investigationOf(own, ofMonths, ofChoices, levelOf(confidence)));
  });
}
