// Charts of named horizontal bars.

import { INK, MIST, SLATE } from "../basics/greys.js";
import { spanOf } from "./lines.js";
import { column, largest, total } from "../basics/lists.js";
import { boxes, labels, rules, specOf } from "./marks.js";
import { counted, isNumber } from "../basics/words.js";

const HALF_BAR = 0.3;

// Each bar has a name, x, x2, colour and the text that follows it. It may be made of `pieces`, and have bounds.
export function barSpec(title, bars) {
  const placed = bars.map((bar, y) => ({ ...bar, y, end: largest([bar.x, bar.x2, bar.upper]) }));
  const pieces = placed.flatMap(({ y, ...bar }) =>
    (bar.pieces ?? [bar]).map(({ x, x2, colour, tip, filters }) => ({
      x,
      x2,
      colour,
      tip,
      filters,
      y: y - HALF_BAR,
      y2: y + HALF_BAR,
    })),
  );
  const bounds = placed
    .filter((bar) => isNumber(bar.upper))
    .map(({ lower, upper, y }) => ({ x: lower, x2: upper, y, colour: INK }));
  const texts = placed.map(({ end, y, text }) => ({ x: end, y, text }));
  const layers = [boxes(pieces), rules(bounds), labels(texts, { align: "left", dx: 6 })];
  const domain = spanOf([0, ...column(pieces, "x"), ...column(pieces, "x2"), ...column(placed, "end")]);
  return specOf({ x: { title, domain }, y: { kind: "names", names: column(bars, "name") }, layers });
}

// The parts of a total in a table that pools rare modes: the drawn modes that it has, and all others together.
// `figure` turns a function of a series into the part's own figure.
export function pricedParts(product, table) {
  if (!product.hasModes) return [{ ...product.all, colour: SLATE, key: "box", figure: (of) => of(product.all) }];
  const named = product.modes.filter((mode) => product.rows(table, mode).length);
  const parts = named.map((mode) => ({ ...mode, key: "box", figure: (of) => of(mode) }));
  const others = product.modeCount - named.length;
  const figure = (of) => Math.max(0, of(product.all) - total(named.map((mode) => of(mode))));
  return others ? [...parts, { name: counted(others, "other mode"), colour: MIST, key: "box", figure }] : parts;
}
