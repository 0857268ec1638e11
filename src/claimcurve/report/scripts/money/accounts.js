// One product's tables for the accounts: its disclosure, its past estimates, its accruals and its sold contracts.

import { column, distinct } from "../basics/lists.js";
import { bounded, resultTable } from "../basics/tables.js";
import { isNumber, number, percent, signed, whole, withBounds } from "../basics/words.js";

export const LIABILITIES = {
  base: "Base warranty",
  extended: "Extended warranty",
  goodwill: "Goodwill",
  recall: "Recalls",
};
const MOVES = {
  new_warranties: "Issued",
  paid: "Paid",
  change_in_estimate: "Change in estimate",
  discount_unwinding: "Unwinding",
  currency_translation: "Translation",
};
const LIABILITY = ["Liability", (row) => LIABILITIES[row.liability], "text"];

export function disclosureTable(product) {
  const lines = product.rows("disclosure");
  const rows = Object.keys(LIABILITIES).flatMap((liability) => {
    const own = lines.filter((row) => row.liability === liability);
    const amounts = Object.fromEntries(own.map((row) => [row.line, row.amount]));
    const due = own.find((row) => row.line === "closing")?.due_within_year;
    return own.some((row) => row.amount) ? [{ liability, ...amounts, due_within_year: due }] : [];
  });
  const moves = Object.keys(MOVES).filter((line, at) => at < 3 || column(rows, line).some(Boolean));
  const columns = [
    LIABILITY,
    [product.inMoney("Opening"), (row) => whole(row.opening)],
    ...moves.map((line) => [MOVES[line], (row) => signed(row[line])]),
    ["Closing", (row) => whole(row.closing)],
    ["Due within a year", (row) => whole(row.due_within_year)],
  ];
  const sums = ["opening", ...Object.keys(MOVES), "closing"].map(
    (line) => `sum(amount) FILTER (line = '${line}') AS ${line}`,
  );
  const picked = ["liability", ...sums, "sum(due_within_year) AS due_within_year"].join(",\n  ");
  return resultTable(product, "Disclosure", columns, {
    rows,
    sql: `${product.select(picked, "disclosure")}\nGROUP BY liability HAVING max(abs(amount)) > 0`,
    remark: "At present value, where a discount rate is set.",
  });
}

export function recordTable(product) {
  const columns = [
    ["Close", (row) => row.name, "text"],
    LIABILITY,
    [product.inMoney("Reserve"), (row) => whole(row.reserve)],
    ["Expected to pay by now", (row) => whole(row.expected)],
    ["Paid since", (row) => whole(row.paid)],
    ["Still owed", (row) => whole(row.still_owed)],
    ...(column(product.rows("close_record"), "currency_translation").some(Boolean)
      ? [["Of those, by exchange rates", (row) => signed(row.currency_translation)]]
      : []),
    ["Too low (+) or too high (−) by", (row) => signed(row.development)],
  ];
  return resultTable(product, "Past estimates", columns, { table: "close_record" });
}

export function accrualTable(product) {
  const rows = product.rows("unit_accruals");
  const isMix = (row) => row.terms === "(all)" && rows.length > 1;
  const nameOf = (row) => (row.terms === "(all)" ? "As now sold" : (row.terms ?? "Standard"));
  const columns = [
    ["Terms", nameOf, "text"],
    [
      "Base cover",
      (row) => (isMix(row) ? "the mix of the others" : product.limits(row.age_limit, row.usage_limit)),
      "text",
    ],
    ["Share of sales", (row) => percent(row.share_of_sales)],
    bounded(product, product.inMoney("To accrue a unit"), "accrual_per_unit", number),
  ];
  return resultTable(product, "Accrual for a unit sold now", columns, {
    table: "unit_accruals",
    remark: "Not discounted. It includes the modes that have their own cover, to their own limits.",
  });
}

export function contractTable(product) {
  const [buyers] = product.rows("contract_buyers");
  const verdict = (row) => (row.is_onerous ? `yes, by ${whole(row.shortfall)}` : isNumber(row.price) ? "no" : "–");
  const columns = [
    ["Sold in", (row) => (row.book === "(all)" ? "all years" : row.book), "tight"],
    ["Units", (row) => whole(row.units)],
    [product.inMoney("Earned"), (row) => whole(row.price_earned)],
    ["Not yet earned", (row) => whole(row.price_unearned)],
    bounded(product, "Cost to come", "cost_to_come"),
    ["Loss ratio so far", (row) => percent(row.loss_ratio_so_far)],
    bounded(product, "In the end", "loss_ratio", percent),
    ["Onerous", verdict, "tight"],
  ];
  const ratio = buyers && withBounds(buyers.rate_ratio, buyers.rate_ratio_lower, buyers.rate_ratio_upper);
  const remarks = [
    "A price is earned in step with the contract's expected cost.",
    ratio && `Buyers claim ${ratio} times as often as other owners.`,
    product.status("contract_books")?.reason,
  ];
  return resultTable(product, "Sold contracts", columns, {
    table: "contract_books",
    remark: distinct(remarks.filter(Boolean)).join(" "),
  });
}
