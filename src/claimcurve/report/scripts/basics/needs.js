// What a chart needs, and how it says that it has nothing to show.

import { sqlText } from "./words.js";

export const modeIs = (of) => `failure_mode = ${sqlText(of.mode)}`;
export const EACH_MODE = "failure_mode <> '(all)'";

// Thrown by a chart that has nothing to show. The page gives the reason in its place.
export class NotDrawn extends Error {}

export function need(condition, reason) {
  if (!condition) throw new NotDrawn(reason);
}

export const needClaims = (product) => need(product.facts.claims > 0, "No claim of this product counts so far.");
export function needModes(product) {
  needClaims(product);
  need(product.hasModes, "All claims are of one mode.");
}

export const needCosts = (product) =>
  need(
    product.rows("modes").some((row) => row.cost > 0),
    "No claim has a cost. Add a cost column, or [mode_costs].",
  );
export const NOT_BY_MODE = "It is not drawn for this mode. Choose all modes.";
