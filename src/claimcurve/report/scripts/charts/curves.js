// A product's observed curves on one axis, and what their charts have in common.

import { cutTo } from "../basics/csv.js";
import { lineChart, spanOf } from "./lines.js";
import { bestOf, largest } from "../basics/lists.js";
import { need } from "../basics/needs.js";
import { DAY, dateName, monthName, whole } from "../basics/words.js";

const THIN = 0.05; // a point with less than this share of the most units at risk sets neither a title nor a scale
const THROWN = 0.1; // a curve that has this share of its height from such points is no basis for a title
const RUNS_OFF = "Where few units are at risk, the curve or its band runs off the top.";

export class Curve {
  constructor(product, axis, data) {
    Object.assign(this, { product, axis, data, elapsed: data.elapsed, atRisk: data.at_risk });
    this.xs = axis === "date" ? data.position.map((day) => day * DAY) : data.position;
    this.isThinned = this.xs.length < data.size;
    this.cut = cutTo(this.xs.length, data.size, `${axis}s`);
    this.isStepped = !this.isThinned && product.facts.layout !== "nevada"; // a month's claims come all through it
    this.interpolate = this.isStepped ? "step-after" : "linear";
    const least = THIN * largest(this.atRisk);
    this.solid = [...this.xs.keys()].filter((at) => this.atRisk[at] >= least);
    this.end = this.solid.at(-1);
    const peak = this.atRisk.indexOf(largest(this.atRisk));
    this.start = 1 + this.atRisk.slice(0, peak).findLastIndex((units) => units < least);
    this.x =
      axis === "date" ? { title: "Date", kind: "date" } : { title: product.ageTitle, domain: spanOf([0, ...this.xs]) };
  }

  values(measure, of) {
    return this.xs.map((_, at) => this.product.partOf(of, (each) => this.data[measure][each.mode][at]));
  }

  series(measure, of, { banded = false } = {}) {
    const bounds = banded ? { lower: this.values("mcf_lower", of), upper: this.values("mcf_upper", of) } : {};
    return { ...of, xs: this.xs, ys: this.values(measure, of), ...bounds };
  }

  when(at) {
    if (this.axis === "age") return this.product.age(this.xs[at]);
    return (this.product.facts.layout === "nevada" ? monthName : dateName)(this.xs[at]);
  }

  heading = (x) => {
    const at = this.xs.indexOf(x);
    return at < 0 ? this.product.age(x) : `${this.when(at)} · ${whole(this.atRisk[at])} at risk`;
  };

  select(columns, condition, table = `mcf_by_${this.axis}`) {
    const key = `failure_mode, ${this.axis}`;
    return this.product.select(`${key}, ${columns}`, table, condition, key);
  }

  // A few units at either end can throw a curve so far that the rest would lie flat. Then that part is cut off.
  ceiling(series, points = this.solid) {
    const tops = series.flatMap((each) => [each.ys, each.upper ?? []]);
    const [highest, trusted] = [largest(tops.flat()), largest(tops.flatMap((ys) => points.map((at) => ys[at])))];
    const isCut = trusted > 0 && highest > 1.5 * trusted;
    return { domain: [0, isCut ? 1.25 * trusted : highest > 0 ? highest : 1], isCut };
  }

  chart({ title, series, points, notes = [], offTop = RUNS_OFF, ...rest }) {
    const { domain, isCut } = this.ceiling(series, points);
    const drawn = lineChart({ x: this.x, y: { title, domain }, series, heading: this.heading, ...rest });
    return { ...drawn, notes: [...notes, isCut && offTop], cut: this.cut };
  }

  // An event list's first point is its first event, and its cumulative curves start from nothing at age 0.
  cumulativeChart({ series, ...rest }) {
    const fromZero = (each) => {
      const lists = ["xs", "ys", "lower", "upper"].filter((name) => each[name]);
      return { ...each, ...Object.fromEntries(lists.map((name) => [name, [0, ...each[name]]])) };
    };
    const isLate = this.axis === "age" && this.xs[0] > 0;
    const points = this.solid.map((at) => at + isLate);
    return this.chart({
      series: isLate ? series.map(fromZero) : series,
      points,
      interpolate: this.interpolate,
      ...rest,
    });
  }

  // What a cumulative curve has gained before many units were at risk. It keeps that for good.
  headStart = (ys) => (this.start > 0 ? ys[this.start] : 0);

  isThrown = (ys, at = this.end) => this.headStart(ys) > THROWN * ys[at];

  // The series that gains most while many units are at risk, and the stretch of which its `value` is.
  leader(series) {
    const gain = ({ ys }) => ys[this.end] - this.headStart(ys);
    const [best, highest] = [bestOf(series, gain), bestOf(series, ({ ys }) => ys[this.end])];
    if (best === highest && !this.isThrown(best.ys)) {
      return { name: best.name, value: best.ys[this.end], stretch: `By ${this.when(this.end)}`, notes: [] };
    }
    const from = this.when(this.start);
    return {
      name: best.name,
      value: gain(best),
      stretch: `From ${from} to ${this.when(this.end)}`,
      isPartial: true,
      notes: [`Before ${from} so few units were at risk that one claim lifts a curve far. The title leaves that out.`],
    };
  }
}

// The same chart on both axes. `build` gets the product and its curve.
export function onBothAxes(name, build, table = "mcf") {
  return ["age", "date"].map((axis) => ({
    name: `${name} by ${axis}`,
    analysis: `${table}_by_${axis}`,
    build: (product) => build(product, curveOf(product, axis)),
  }));
}

export function curveOf(product, axis) {
  need(product.curves[axis], product.status(`mcf_by_${axis}`)?.reason ?? "No unit has been observed.");
  return product.curves[axis];
}
