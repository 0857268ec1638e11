// The close: what is owed, why the reserve moved, and when it is paid.

import { LIABILITIES, accrualTable, contractTable, disclosureTable, recordTable } from "./accounts.js";
import { barSpec } from "../charts/bars.js";
import { element, note, skipped } from "../basics/elements.js";
import { piledByMonth } from "./forecast.js";
import { ALERT, INK, MIST, SLATE } from "../basics/greys.js";
import { ascending, column, distinct, total } from "../basics/lists.js";
import { tip } from "../charts/marks.js";
import { need } from "../basics/needs.js";
import { runOffChart } from "./runoff.js";
import { bounded, resultTable } from "../basics/tables.js";
import { dateName, isNumber, monthName, percent, signed, whole } from "../basics/words.js";

const LIABILITY_COLOURS = { base: SLATE, extended: INK, goodwill: MIST, recall: ALERT };
const CAUSES = {
  restatement: ["Restated opening", "today's figure for the opening day, less what was closed or booked"],
  experience: ["Claims experience", "the period's claims, less what the opening expected of it"],
  frequency: ["Number of claims", "the change in those still to come on the opening's units"],
  severity: ["Cost per claim", "the change in what each of them will cost"],
  other: ["Other changes", "chiefly the new units' first claims against their accrual"],
  currency_translation: ["Currency translation", "what exchange rates alone did to the opening"],
};

export function liabilityTables(product) {
  const [reserve] = product.rows("warranty_reserve");
  const reason = product.status("warranty_reserve")?.reason;
  if (!isNumber(reserve?.reserve))
    return skipped(`There is no reserve. ${reason ?? "It needs claims that have costs."}`);
  const rows = product.rows("liabilities").filter((row) => row.paid || row.reserve);
  const columns = [
    ["Liability", (row) => LIABILITIES[row.liability], "text"],
    [product.inMoney("Paid"), (row) => whole(row.paid)],
    ["Owed on open claims", (row) => whole(row.open_cost)],
    bounded(product, "Reserve", "reserve"),
    ["Present value", (row) => whole(row.present_value)],
  ];
  const bounds = isNumber(reserve.reserve_upper)
    ? `, and with ${product.level} confidence between ${whole(reserve.reserve_lower)} and ${whole(reserve.reserve_upper)}`
    : "";
  const amount = element("b", {}, product.money(reserve.reserve, whole));
  return [
    element("p", { class: "lead" }, "The warranty reserve is ", amount, `${bounds}.`),
    reason && note(reason),
    resultTable(product, "Liabilities", columns, {
      table: "liabilities",
      rows,
      remark: "The warranty reserve is base plus extended. Goodwill and recalls stand beside it.",
    }),
  ];
}

function waterfallChart(product) {
  const [row] = product.rows("reserve_rollforward");
  need(isNumber(row?.closing), "The reserve needs claims that have costs.");
  const causes = Object.keys(CAUSES).flatMap((cause) =>
    product.rows("reserve_changes").filter((each) => each.cause === cause && each.amount),
  );
  const estimate = causes.length
    ? causes.map(({ cause, amount }) => [CAUSES[cause][0], amount])
    : [["Change in estimate", row.change_in_estimate]];
  const steps = [["Units sold since", row.new_sales], ["Claims paid", -row.paid], ...estimate];
  const before = (at) => row.opening + total(column(steps.slice(0, at), 1));
  const bar = (name, amount, shape) => ({
    name,
    amount,
    tip: tip(name, ["Amount", product.money(amount, whole)]),
    ...shape,
  });
  const standing = (date, amount) =>
    bar(dateName(date), amount, { x: 0, x2: amount, text: whole(amount), colour: SLATE });
  const step = ([name, amount], at) =>
    bar(name, amount, { x: before(at), x2: before(at + 1), text: signed(amount), colour: amount > 0 ? INK : MIST });
  const bars = [standing(row.from_date, row.opening), ...steps.map(step), standing(row.to_date, row.closing)];
  const change = row.closing - row.opening;
  const moved = Math.round(change)
    ? `${change > 0 ? "rose" : "fell"} by ${product.money(Math.abs(change), whole)}`
    : "did not move";
  const origin = row.opening_is_booked ? "as closed or booked" : "as today's data restate it";
  return {
    title: `This product's reserve ${moved} after ${dateName(row.from_date)}`,
    subtitle: `Base and extended cover, not discounted, from the reserve ${origin}`,
    notes: causes.map(({ cause }) => `${CAUSES[cause].join(": ")}.`),
    sql: `${product.select("from_date, opening, new_sales, paid, change_in_estimate, to_date, closing", "reserve_rollforward")}${causes.length ? `;\n${product.select("cause, amount", "reserve_changes")}` : ""}`,
    data: bars.map(({ name, amount }) => ({ step: name, amount })),
    spec: barSpec(product.inMoney("Reserve"), bars),
  };
}

// A row for each month, with a column for each liability.
function paymentsOf(product) {
  const rows = product.rows("payment_forecast");
  const kinds = Object.keys(LIABILITIES).filter((kind) => rows.some((row) => row.liability === kind));
  const months = ascending(distinct(column(rows, "month"))).map((month) => {
    const own = rows.filter((row) => row.month === month);
    const amounts = kinds.map((kind) => [kind, own.find((row) => row.liability === kind)?.payment ?? 0]);
    return {
      month,
      ...Object.fromEntries(amounts),
      payment: total(column(own, "payment")),
      present_value: total(column(own, "present_value")),
    };
  });
  return { kinds, months };
}

function paymentsChart(product) {
  const { kinds, months } = paymentsOf(product);
  need(total(column(months, "payment")) > 0, "No payment is expected.");
  const parts = kinds.map((kind) => ({ kind, name: LIABILITIES[kind], colour: LIABILITY_COLOURS[kind], key: "box" }));
  const paid = (part, month) => months.find((row) => row.month === month)[part.kind];
  const year = months.slice(0, 12);
  return {
    title: `${product.money(total(column(year, "payment")), whole)} will be paid by the end of ${monthName(year.at(-1).month)}`,
    subtitle: "Expected payments on the units sold so far",
    sql: product.select("liability, month, payment, present_value", "payment_forecast", null, "month, liability"),
    data: months,
    ...piledByMonth(column(months, "month"), parts, paid, {
      x: { title: "Month of payment" },
      y: { title: product.inMoney("Payments per month") },
      write: (amount) => product.money(amount, whole),
    }),
    legend: parts.length > 1 ? parts : [],
  };
}

export function closeTables(product) {
  const { kinds, months } = paymentsOf(product);
  const payments = [
    ["Month", (row) => monthName(row.month), "tight"],
    ...(kinds.length > 1 ? kinds : []).map((kind) => [LIABILITIES[kind], (row) => whole(row[kind])]),
    [product.inMoney("Payments"), (row) => whole(row.payment)],
    ["Present value", (row) => whole(row.present_value)],
  ];
  const campaigns = [
    ["Campaign", (row) => row.name, "text"],
    ["Units", (row) => whole(row.units)],
    ["Done", (row) => percent(row.share_done)],
    bounded(product, "Expected take-up", "take_up", percent),
    bounded(product, product.inMoney("Cost to come"), "cost_to_come"),
  ];
  const recoveries = [
    ["Mode", (row) => product.nameOf(row), "text"],
    [product.inMoney("Recovered"), (row) => whole(row.recovered)],
    ["Recovery rate", (row) => percent(row.recovery_rate)],
    bounded(product, "To recover", "to_recover"),
  ];
  const budget = [
    ["Month", (row) => monthName(row.month), "tight"],
    ["Planned units", (row) => whole(row.planned_units)],
    bounded(product, product.inMoney("To accrue"), "accrual"),
    ["Payments", (row) => whole(row.payments)],
  ];
  return [
    disclosureTable(product),
    recordTable(product),
    accrualTable(product),
    contractTable(product),
    resultTable(product, "Payments by month", payments, { table: "payment_forecast", rows: months }),
    resultTable(product, "Recalls", campaigns, { table: "campaign_progress" }),
    resultTable(product, "Recoveries from suppliers", recoveries, {
      table: "recovery_forecast",
      remark: "They are not netted from the reserve.",
    }),
    resultTable(product, "Budget for the planned sales", budget, { table: "warranty_budget" }),
  ];
}

export const CLOSE_CHARTS = [
  { name: "Roll-forward of the reserve", analysis: "reserve_rollforward", build: waterfallChart },
  { name: "Payments", analysis: "payment_forecast", build: paymentsChart },
  { name: "Run-off of past closes", analysis: "close_runoff", build: runOffChart },
];
