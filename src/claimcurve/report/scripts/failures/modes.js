// The table of a product's failure modes.

import { takeaway } from "../basics/csv.js";
import { element, note, swatch } from "../basics/elements.js";
import { MIST } from "../basics/greys.js";
import { NONE, isNumber, percent, shorter, whole, withBounds } from "../basics/words.js";

export const TRENDS = { improving: "falls", constant: "no clear trend", wearing_out: "rises", mixed: "mixed" };
export const twoPlaces = (value) => value.toFixed(2);
export const betaOf = (fit) => withBounds(fit.beta, fit.beta_lower, fit.beta_upper, twoPlaces);

function modeRow(product, row, widest) {
  const colour = product.modes.find((each) => each.mode === row.failure_mode)?.colour ?? MIST;
  const style = `width: ${Math.max(1, (110 * row.claim_share) / widest)}px; background: ${colour}`;
  const cell = (text, kind) => element("td", { class: kind }, text);
  return element(
    "tr",
    {},
    element("th", { scope: "row" }, swatch(colour), shorter(row.failure_mode, 200)),
    cell(whole(row.claims), "number"),
    cell([element("i", { class: "share", style }), percent(row.claim_share)], "tight optional"),
    cell(whole(row.cost), "number optional"),
    cell(percent(row.cost_share), "number"),
    cell(TRENDS[row.trend] ?? "no fit", ""),
    cell(isNumber(row.beta) ? betaOf(row) : NONE, "number optional"),
  );
}

function modeTable(product, rows) {
  const headings = [
    ["Mode", ""],
    ["Claims", "number"],
    ["Share of claims", "optional"],
    [product.inMoney("Cost"), "number optional"],
    ["Share of cost", "number"],
    ["Rate with age", ""],
    [`β (${product.level} interval)`, "number optional"],
  ];
  const widest = product.rows("modes")[0].claim_share;
  return element(
    "table",
    { class: "mode-table" },
    element(
      "thead",
      {},
      element(
        "tr",
        {},
        headings.map(([text, kind]) => element("th", { class: kind }, text)),
      ),
    ),
    element(
      "tbody",
      {},
      rows.map((row) => modeRow(product, row, widest)),
    ),
  );
}

export function modesInWords(product) {
  const rows = product.rows("modes");
  if (!product.hasModes) return [];
  const others = rows.filter((row) => !row.is_drawn);
  const unlisted = product.modeCount - rows.length;
  const summary = `${product.rest?.name}, which the charts pool in grey or leave out`;
  const sql = `SELECT failure_mode, sum(quantity) AS claims, sum(cost) AS cost, any_value(trend) AS trend, any_value(beta) AS beta
FROM claims
LEFT JOIN (SELECT * FROM power_law_fits WHERE method = 'mle') USING (product, failure_mode)
WHERE ${product.where}
GROUP BY failure_mode
ORDER BY 2 DESC`;
  return [
    modeTable(
      product,
      rows.filter((row) => row.is_drawn),
    ),
    product.rest &&
      element(
        "details",
        { class: "rest" },
        element("summary", {}, summary),
        modeTable(product, others),
        unlisted > 0 && note(`The SQL gives the ${whole(unlisted)} rarest as well.`),
      ),
    takeaway(`${product.facts.product} modes`, () => product.exported(rows), sql),
  ];
}
