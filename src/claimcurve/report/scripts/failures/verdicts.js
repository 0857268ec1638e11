// What the adjusted ratios say of the groups whose crude curves are drawn: which is cleared, which is not, and why.

import { distinct } from "../basics/lists.js";
import { estimateIn, listed, shorter, times } from "../basics/words.js";

const CLEAR = 3; // standard errors, which chance seldom passes in a page of comparisons
const MOST_SENTENCES = 3;

const score = (row, ratio) => (row.log_ratio_se > 0 ? Math.abs(Math.log(ratio || 1)) / row.log_ratio_se : 0);
const stands = (row) => score(row, row.rate_ratio) > CLEAR;
const mayBeAlike = (row) => row.rate_ratio_lower <= 1 && 1 <= row.rate_ratio_upper;
const isCleared = (row) => mayBeAlike(row) && score(row, row.crude_ratio) > CLEAR;

// A row sets a value against the reference. The suspect is whichever of the two claims more.
function asSuspicion(row) {
  const reference = row.reference === "(mean)" ? "the mean" : row.reference;
  const isTurned = row.reference !== "(mean)" && (stands(row) ? row.rate_ratio : row.crude_ratio) < 1;
  if (!isTurned) return { ...row, suspect: row.value, other: reference };
  const turned = { rate_ratio_lower: 1 / row.rate_ratio_upper, rate_ratio_upper: 1 / row.rate_ratio_lower };
  const ratios = { rate_ratio: 1 / row.rate_ratio, crude_ratio: 1 / row.crude_ratio };
  return { ...row, ...turned, ...ratios, suspect: reference, other: row.value };
}

function explanation(product, row) {
  const names = product
    .rows("risk_factors")
    .filter((each) => each.failure_mode === row.failure_mode && each.attribute !== row.attribute && stands(each))
    .map((each) => shorter(each.value ? `${each.attribute} ${asSuspicion(each).suspect}` : each.attribute));
  return names.length
    ? `What stands out instead is ${listed(distinct(names))}.`
    : "The other columns, the build months or the usage account for the gap.";
}

function sentence(product, row) {
  const [who, other] = [row.suspect, row.other].map((name) => shorter(name));
  const of = product.hasModes ? ` for ${product.nameOf(row)}` : "";
  const adjusted = estimateIn(row, "rate_ratio", times);
  if (row.confounded_with)
    return `${who} is neither cleared nor blamed${of}: it cannot be told apart from ${row.confounded_with}.`;
  if (stands(row)) return `${who} is not cleared${of}: with all else equal it has ${adjusted} the rate of ${other}.`;
  return `${who} is cleared${of}: it shows ${times(row.crude_ratio)} the rate of ${other}, but ${adjusted} with all else equal. ${explanation(product, row)}`;
}

export function verdictsOn(product, attribute) {
  const rows = product
    .rows("risk_factors")
    .filter((row) => row.attribute === attribute && row.value && product.inFocus(row));
  const isTelling = (row) =>
    row.confounded_with || (stands(row) ? row.rate_ratio > 1 : isCleared(row) && row.crude_ratio > 1);
  const strength = (row) => Math.max(score(row, row.crude_ratio), score(row, row.rate_ratio));
  // Each suspect is judged once, where it stands out most. One that stands out in any mode is not cleared.
  const telling = rows
    .map(asSuspicion)
    .filter(isTelling)
    .sort((one, other) => stands(other) - stands(one) || strength(other) - strength(one))
    .filter((row, at, sorted) => sorted.findIndex((each) => each.suspect === row.suspect) === at);
  return {
    reference: (rows.find((row) => row.failure_mode === product.focus.mode) ?? rows[0])?.reference,
    cleared: telling.filter(isCleared).map((row) => shorter(row.suspect)),
    sentences: telling.slice(0, MOST_SENTENCES).map((row) => sentence(product, row)),
  };
}
