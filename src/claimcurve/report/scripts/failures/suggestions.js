// The modes that the notes suggest for the claims that have none.

import { note } from "../basics/elements.js";
import { resultTable } from "../basics/tables.js";
import { counted, estimateIn, percent, shorter, whole } from "../basics/words.js";

export function suggestionTable(product) {
  const [score] = product.rows("suggestion_accuracy");
  if (!score) return null;
  if (!score.suggested) return score.note && note(`No modes are suggested from the notes. ${score.note}`);
  const columns = [
    ["Suggested mode", (row) => shorter(row.suggested_mode), "text"],
    ["Claims", (row) => whole(row.claims)],
    ["With a chance of 80% or more", (row) => whole(row.sure_claims)],
  ];
  const effect = score.applied ? `${whole(score.applied)} count under that mode` : "That changes no figure";
  const cells = "suggested_mode, count(*) AS claims, count(*) FILTER (suggested_chance >= 0.8) AS sure_claims";
  return resultTable(product, "What the claims with no code may be", columns, {
    table: "suggestions",
    sql: `${product.select(cells, "claims", "suggested_mode IS NOT NULL")}\nGROUP BY ALL\nORDER BY claims DESC`,
    remark:
      `The notes suggest a mode for ${counted(score.suggested, "claim")} with none, or with a catch-all. ${effect}. ` +
      `Of ${counted(score.held_out, "held-out claim")}, they told ${estimateIn(score, "accuracy", percent)} rightly. ` +
      "A fault that has no code yet cannot be suggested.",
  });
}
