// Small sums over lists, in which a missing number is null or NaN.

import { isNumber } from "./words.js";

export const total = (values) => values.reduce((sum, value) => sum + (isNumber(value) ? value : 0), 0);
export const largest = (values) =>
  values.reduce((most, value) => (isNumber(value) && value > most ? value : most), -Infinity);
export const smallest = (values) => -largest(values.filter(isNumber).map((value) => -value));
export const distinct = (values) => [...new Set(values)];
export const column = (rows, name) => rows.map((row) => row[name]);
export const ascending = (values) => [...values].sort((one, other) => one - other);
export const divided = (top, bottom) => (isNumber(top) && bottom > 0 ? top / bottom : null);

// The first of the items that score highest.
export function bestOf(items, score) {
  const scores = items.map(score);
  return items[Math.max(0, scores.indexOf(largest(scores)))];
}

export const nearestPlace = (values, wanted) =>
  bestOf([...values.keys()], (place) => -Math.abs(values[place] - wanted));

export function monthAfter(time) {
  const date = new Date(time);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1);
}
