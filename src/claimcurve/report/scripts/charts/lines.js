// Charts of several series over one axis. A series has a name, a colour, xs and ys, and may have lower and upper.

import { INK } from "../basics/greys.js";
import { distinct, largest, smallest, total } from "../basics/lists.js";
import { layer, rings, specOf } from "./marks.js";
import { DAY, isNumber, isoDate, precise, withBounds } from "../basics/words.js";

export function spanOf(values) {
  const [low, high] = [smallest(values), largest(values)];
  return low < high ? [low, high] : [low, low + (Math.abs(low) < 1e9 ? 1 : DAY)];
}

export function rowsOf(series, more) {
  return series.flatMap((each, group) =>
    each.xs.map((x, at) => ({ x, colour: each.colour, group, ...more(each, at) })),
  );
}

// Reads every series off at the point nearest to the pointer.
function readOff(series, heading, write) {
  const xs = distinct(series.flatMap((each) => each.xs));
  const line = (each, x) => {
    const at = each.xs.indexOf(x);
    return (
      isNumber(each.ys[at]) && { ...each, value: withBounds(each.ys[at], each.lower?.[at], each.upper?.[at], write) }
    );
  };
  return { xs, describe: (x) => ({ heading: heading(x), lines: series.map((each) => line(each, x)).filter(Boolean) }) };
}

// The drawn points, for a spreadsheet. A series of several modes has a `label` for them, and `mode` is that of any other.
function pointsOf(x, y, series, mode) {
  const point = (each, at) => ({
    ...((each.mode ?? each.label ?? mode) && { failure_mode: each.mode ?? each.label ?? mode }),
    curve: each.name,
    [x.title]: x.kind === "date" ? isoDate(each.xs[at]) : each.xs[at],
    [y.title]: each.ys[at],
    ...(each.lower && { lower: each.lower[at], upper: each.upper[at] }),
  });
  return () => series.flatMap((each) => each.xs.map((_, at) => point(each, at)));
}

export function lineChart({
  x,
  y,
  series,
  mode,
  heading,
  write = precise,
  interpolate = "linear",
  under,
  over,
  isBanded = true,
}) {
  const banded = series.filter((each) => each.lower && isBanded);
  const bands = rowsOf(banded, (each, at) => ({ y: each.lower[at], y2: each.upper[at] }));
  const widthOf = (each) => (each.dash?.length ? 1.5 : each.mode === "(all)" && each.colour === INK ? 2.2 : 1.7);
  const styleOf = (each) => `${each.key} ${each.dash ?? []} ${widthOf(each)}`;
  const strokes = distinct(series.map(styleOf)).map((style) => {
    const alike = series.filter((each) => styleOf(each) === style);
    const rows = rowsOf(alike, (each, at) => ({ y: each.ys[at] }));
    const { dash, key } = alike[0];
    if (key === "ring") return rings(rows.filter((row) => isNumber(row.y)));
    const mark = { type: "line", strokeWidth: widthOf(alike[0]), strokeJoin: "round", strokeDash: dash, clip: true };
    return layer({ ...mark, interpolate: alike[0].interpolate ?? interpolate }, rows);
  });
  const layers = [under, layer({ type: "area", opacity: 0.16, interpolate, clip: true }, bands), strokes, over];
  const isFlat = !y.kind && series.every((each) => each.ys.every((value) => !value)); // which would leave one tick
  return {
    spec: specOf({
      x: { domain: spanOf(series.flatMap((each) => each.xs)), ...x },
      y: isFlat ? { domain: [0, 1], ...y } : y,
      layers,
    }),
    legend: series.length > 1 ? series : [],
    hover: readOff(series, heading, write),
    data: pointsOf(x, y, series, mode),
  };
}

// The series share their xs, and are piled up with the first at the bottom.
export function stackChart({ x, y, series, heading, write, interpolate }) {
  const boxed = series.map((each) => ({ ...each, key: "box" }));
  const below = (place, at) => total(series.slice(0, place).map((each) => each.ys[at]));
  const rows = rowsOf(boxed, (each, at) => {
    const floor = below(boxed.indexOf(each), at);
    return { y: isNumber(each.ys[at]) ? floor + each.ys[at] : null, y2: floor };
  });
  const layers = [layer({ type: "area", opacity: 0.9, interpolate, clip: true }, rows)];
  return {
    spec: specOf({ x: { domain: spanOf(series[0].xs), ...x }, y, layers }),
    legend: boxed,
    hover: readOff(boxed, heading, write),
    data: pointsOf(x, y, series),
  };
}
