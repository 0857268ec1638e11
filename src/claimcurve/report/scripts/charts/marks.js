// The pieces of a Vega-Lite chart. Every layer's rows have x, y and colour, and may have x2, y2, text, tip and
// the filters to which a click narrows the view.

import { INK } from "../basics/greys.js";
import { largest, smallest } from "../basics/lists.js";
import { DAY } from "../basics/words.js";

export const DASHES = [[], [6, 3], [2, 2], [9, 3, 2, 3], [1, 4]];
const HEIGHT = 250;
export const TALL = 340;
export const FONT = getComputedStyle(document.body).fontFamily;
const LOOK = {
  aria: false,
  font: FONT,
  background: "transparent",
  view: { stroke: null },
  axis: {
    labelColor: "#5c6875",
    labelFontSize: 11,
    labelPadding: 6,
    labelSeparation: 8,
    labelOverlap: "parity",
    titleColor: "#5c6875",
    titleFontSize: 11.5,
    titleFontWeight: "normal",
    titlePadding: 8,
    gridColor: "#eceef1",
    domainColor: "#9aa4b0",
    tickColor: "#9aa4b0",
    tickSize: 4,
  },
  axisX: { grid: false, labelFlush: true },
  axisY: { domain: false, ticks: false, minExtent: 34, maxExtent: 400 },
  legend: { labelColor: "#5c6875", titleColor: "#5c6875", titleFontWeight: "normal", titleFontSize: 11.5 },
};
const NAMES_AXIS = {
  grid: false,
  labelExpr: "names[datum.value]",
  labelLimit: 190,
  labelPadding: 9,
  labelColor: INK,
  labelFontSize: 12,
  labelOffset: { expr: "isArray(names[datum.value]) ? -6 : 0" },
  labelOverlap: false,
};

// An axis and its scale. `kind` is number, count, share, log, date or names.
function channel(field, { title, kind = "number", domain, names, grid, nice }) {
  const tickCount = { expr: field === "x" ? "max(3, width / 90)" : "max(3, height / 50)" };
  const axis = { title: title ?? null, tickCount, grid, labelExpr: "tickLabel(datum.value)" };
  const scale = { domain, nice: nice ?? field === "y", zero: !domain };
  if (kind === "count")
    Object.assign(axis, { tickMinStep: 1, labelExpr: "datum.value % 1 ? '' : tickLabel(datum.value)" });
  if (kind === "share") axis.labelExpr = "tickLabel(100 * datum.value) + '%'";
  if (kind === "log") {
    Object.assign(scale, { type: "log", nice: false, zero: undefined });
    axis.values = logTicks(domain);
  }
  if (kind === "names") {
    Object.assign(scale, { domain: [names.length - 0.5, -0.5], nice: false, zero: false });
    Object.assign(axis, NAMES_AXIS, { values: [...names.keys()], tickCount: names.length });
  }
  if (kind === "date") {
    const label = "utcFormat(datum.value, utcdate(datum.value) > 1 ? '%-d %b' : utcmonth(datum.value) ? '%b' : '%Y')";
    const isShort = domain[1] - domain[0] < 550 * DAY;
    axis.labelExpr = isShort ? "utcFormat(datum.value, utcdate(datum.value) > 1 ? '%-d %b' : '%b %Y')" : label;
    if (domain[1] - domain[0] < 100 * DAY) axis.tickCount = 4;
    return { field, type: "temporal", scale: { type: "utc", domain: { expr: `[${domain}]` } }, axis };
  }
  return { field, type: "quantitative", scale, axis };
}

function logTicks([low, high]) {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const decades = Array.from({ length: last - first + 1 }, (_, place) => Number(`1e${first + place}`));
  const steps = high / low < 5 ? [1, 1.2, 1.5, 2, 3, 4, 5, 6, 7, 8, 9] : high / low < 300 ? [1, 2, 5] : [1];
  const round = decades.flatMap((decade) => steps.map((step) => step * decade));
  return ticksWithin(round, [low, high], (share) => Number((low * (high / low) ** share).toPrecision(3)));
}

// One tick gives no scale. Where fewer than two round ones fall within the axis, `along` places others.
export function ticksWithin(round, [low, high], along) {
  const inside = round.filter((tick) => low <= tick && tick <= high);
  return inside.length > 1 ? inside : [0.1, 0.5, 0.9].map(along);
}

const heightForRows = (count) => Math.max(Math.min(HEIGHT, 55 * count + 55), 28 * count + 45);

export function specOf({ x, y, layers, height = y.names ? heightForRows(y.names.length) : HEIGHT }) {
  return {
    config: LOOK,
    params: [{ name: "names", value: y.names ?? [] }],
    height,
    autosize: { type: "fit", contains: "padding" },
    padding: { left: 1, right: 6, top: 8, bottom: 3 },
    encoding: { x: channel("x", x), y: channel("y", y) },
    layer: layers.flat().filter((layer) => layer?.data.values.length),
  };
}

export function layer(mark, rows, encoding = {}) {
  const has = (field) => rows.some((row) => field in row);
  const optional = { x2: "x2", y2: "y2", text: "text", detail: "group" };
  const used = Object.entries(optional).filter(([, field]) => has(field));
  return {
    data: { values: rows },
    mark,
    encoding: {
      color: { field: "colour", type: "nominal", scale: null },
      ...Object.fromEntries(used.map(([name, field]) => [name, { field }])),
      ...encoding,
    },
  };
}

export const boxes = (rows, style) => layer({ type: "rect", ...style }, rows);
export const rules = (rows, style) => layer({ type: "rule", strokeWidth: 1.5, ...style }, rows);
export const dots = (rows, style) => layer({ type: "circle", size: 70, opacity: 1, ...style }, rows);
export const rings = (rows) => layer({ type: "point", size: 60, opacity: 1, fill: "#fff", strokeWidth: 1.8 }, rows);

// With a white edge, to stay legible over a line.
export function labels(rows, style) {
  const mark = { type: "text", fontSize: 11.5, fontWeight: 600, ...style };
  const inked = rows.map((row) => ({ colour: INK, ...row }));
  return [layer({ ...mark, stroke: "#fff", strokeWidth: 3, strokeJoin: "round" }, inked), layer(mark, inked)];
}

// A labelled dot. The label leans away from the nearer side of the plot, to stay inside it.
export function pointedOut(point, [left, right], { below = false } = {}) {
  const place = (point.x - left) / (right - left);
  const align = place < 0.2 ? "left" : place > 0.8 ? "right" : "center";
  const dx = { left: 5, center: 0, right: -5 }[align];
  const { text, ...dot } = point;
  const label = labels([{ x: dot.x, y: dot.y, text }], { align, dx, dy: below ? 15 : -13 });
  return [dots([{ colour: INK, ...dot }]), ...label];
}

// A tooltip's text: a heading, and pairs of a name and a value.
export const tip = (heading, ...lines) =>
  JSON.stringify({ heading, lines: lines.map(([name, value]) => ({ name, value })) });

// The values' range, with room for labels above and below it.
export function padded(values, room = 0.15) {
  const [low, high] = [smallest(values), largest(values)];
  const margin = room * (high - low || Math.abs(high) || 1);
  return [low >= 0 ? Math.max(0, low - margin) : low - margin, high + margin];
}
