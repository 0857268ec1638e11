// The table of a product's failure modes.

import { plainTable } from "../basics/tables.js";
import { cutTo, takeaway } from "../basics/csv.js";
import { element, narrowingName, note, swatch } from "../basics/elements.js";
import { MIST } from "../basics/greys.js";
import { NONE, estimateIn, isNumber, percent, shorter, whole } from "../basics/words.js";

export const TRENDS = {
  improving: "falls",
  constant: "no clear trend",
  wearing_out: "rises",
  mixed: "mixed",
  new_defect: "a new defect",
};
export const twoPlaces = (value) => value.toFixed(2);
export const betaOf = (fit) => estimateIn(fit, "beta", twoPlaces);

function modeTable(product, rows) {
  const colourOf = (row) => product.modes.find((each) => each.mode === row.failure_mode)?.colour ?? MIST;
  const widthOf = (row) => Math.max(1, (110 * row.claim_share) / product.rows("modes")[0].claim_share);
  const bar = (row) =>
    element("i", { class: "share", style: `width: ${widthOf(row)}px; background: ${colourOf(row)}` });
  const columns = [
    [
      "Mode",
      (row) => [swatch(colourOf(row)), narrowingName({ mode: row.failure_mode }, shorter(row.failure_mode, 200))],
      "",
    ],
    ["Claims", (row) => whole(row.claims)],
    ["Share of claims", (row) => [bar(row), percent(row.claim_share)], "tight optional"],
    [product.inMoney("Cost"), (row) => whole(row.cost), "number optional"],
    ["Share of cost", (row) => percent(row.cost_share)],
    ["Rate with age", (row) => TRENDS[row.trend] ?? "no fit", ""],
    [
      `β (${product.level} interval)`,
      (row) => (isNumber(row.beta) && row.trend !== "new_defect" ? betaOf(row) : NONE),
      "number optional",
    ],
  ];
  return plainTable(columns, rows, { class: "mode-table", hasRowHeads: true });
}

export function modesInWords(product) {
  const rows = product.rows("modes");
  if (!product.hasModes) return [];
  const [drawn, others] = [rows.filter((row) => row.is_drawn), rows.filter((row) => !row.is_drawn)];
  const unlisted = product.modeCount - rows.length;
  const summary = `${product.rest?.name}, which the charts pool in grey or leave out`;
  const sql = `SELECT failure_mode, sum(quantity) AS claims, sum(cost) AS cost, any_value(trend) AS trend, any_value(beta) AS beta
FROM claims
LEFT JOIN (SELECT * FROM power_law_fits WHERE method = 'mle') USING (product, failure_mode)
WHERE ${product.where}
GROUP BY failure_mode
ORDER BY 2 DESC`;
  return [
    modeTable(product, drawn),
    product.rest &&
      element(
        "details",
        { class: "rest" },
        element("summary", {}, summary),
        modeTable(product, others),
        unlisted > 0 && note(`The SQL gives the ${whole(unlisted)} rarest as well.`),
      ),
    takeaway(`${product.name} modes`, () => product.exported(rows), {
      sql,
      slice: product.slice,
      cut: cutTo(rows.length, product.modeCount, "modes"),
    }),
  ];
}
