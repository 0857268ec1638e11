// One product's data, as the charts ask for it.

import { Curve } from "../charts/curves.js";
import { INK, MIST } from "../basics/greys.js";
import { divided, total } from "../basics/lists.js";
import { rowsIn } from "../basics/packed.js";
import { DAY, counted, isNumber, isoDate, levelOf, number, shorter, sqlText } from "../basics/words.js";

const DATE_COLUMNS = new Set([
  "month",
  "as_of",
  "production_month",
  "period",
  "last_period",
  "start",
  "built_from",
  "cutoff",
  "from_date",
  "to_date",
]);

function asRows(columns) {
  const inTime = (days) => days.map((day) => (day === null ? null : day * DAY));
  const dated = Object.entries(columns).map(([name, cells]) => [name, DATE_COLUMNS.has(name) ? inTime(cells) : cells]);
  return rowsIn(Object.fromEntries(dated));
}

export class Product {
  constructor({ facts, colours, advice, evidence, curves, tables }, mode) {
    Object.assign(this, { facts, advice, evidence, name: facts.product, slice: facts.slice ?? "" });
    this.tables = new Map(Object.entries(tables).map(([name, columns]) => [name, asRows(columns)]));
    this.where = `product = ${sqlText(facts.product)}`;
    this.level = levelOf(facts.confidence);
    this.step = facts.age_unit?.replace(/s$/, "") ?? "unit of age";
    this.ageUnit = facts.age_unit ?? "units of age";
    this.ageTitle = `Age (${facts.age_unit ?? "unit not stated"})`;
    this.corrected = this.rows("reporting_delay").length > 1 ? ", late claims allowed for" : "";

    this.modeCount = this.rows("modes")[0]?.mode_count ?? 0;
    this.all = { mode: "(all)", name: "all modes", colour: INK };
    this.modes = colours.map(([mode, colour]) => ({ mode, name: shorter(mode), colour }));
    const others = this.modeCount - this.modes.length;
    this.rest =
      others > 0 ? { name: counted(others, "other mode"), label: counted(others, "other mode"), colour: MIST } : null;
    this.hasModes = this.modeCount > 1;
    // The series that add up to the total. A lone mode is the total, and is drawn as that.
    this.parts = this.hasModes ? [...this.modes, this.rest].filter(Boolean) : [this.all];
    this.totalAndModes = this.hasModes ? [this.all, ...this.modes] : [this.all];
    this.focus = this.totalAndModes.find((of) => of.mode === mode) ?? this.all;
    this.ofFocus = this.focus === this.all ? "" : ` for ${this.focus.name}`;
    this.usageUnit = facts.usage_unit ?? "meter units";
    this.curves = Object.fromEntries(Object.entries(curves).map(([axis, data]) => [axis, new Curve(this, axis, data)]));
  }

  rows(table, of) {
    const rows = this.tables.get(table) ?? [];
    return of ? rows.filter((row) => row.failure_mode === of.mode) : rows;
  }

  // Whether a row is of the chosen mode. With all modes chosen, every row is.
  inFocus = (row) => this.focus === this.all || row.failure_mode === this.focus.mode;

  // Rows as the database has them. `withModes` says of those which name none that they are of all modes.
  exported(rows, { withModes = false } = {}) {
    const own = { product: this.name, ...(withModes && { failure_mode: this.all.mode }) };
    const cell = ([name, value]) => [name, DATE_COLUMNS.has(name) ? isoDate(value) : value];
    return rows.map((row) => ({ ...own, ...Object.fromEntries(Object.entries(row).map(cell)) }));
  }

  nameOf(row) {
    return row.failure_mode === this.all.mode ? this.all.name : shorter(row.failure_mode);
  }

  money = (value, write = number) =>
    this.facts.currency && isNumber(value) ? `${write(value)} ${this.facts.currency}` : write(value);

  inMoney(title) {
    return this.facts.currency ? `${title} (${this.facts.currency})` : title;
  }

  usage(value) {
    return this.facts.usage_unit ? `${number(value)} ${this.facts.usage_unit}` : `a usage of ${number(value)}`;
  }

  // The row of analysis_status, where it has something to say.
  status(analysis, of = this.all) {
    return this.rows("analysis_status", of).find((row) => row.analysis === analysis);
  }

  // A figure of one part. That of the modes which are not drawn is what the others leave of the total.
  partOf(part, figure) {
    if (part !== this.rest) return figure(part);
    const all = figure(this.all);
    if (!isNumber(all)) return null;
    const left = all - total(this.modes.map(figure));
    return left > 2e-4 * all ? left : 0; // less is only the rounding of the figures
  }

  alerts(kind) {
    return this.rows("alerts")
      .filter((alert) => alert.kind === kind)
      .sort((a, b) => a.rank - b.rank);
  }

  age(value) {
    if (!this.facts.age_unit) return `age ${number(value)}`;
    return `${number(value)} ${value === 1 ? this.step : this.facts.age_unit}`;
  }

  duration(value) {
    return this.facts.age_unit ? this.age(value) : `${number(value)} units of age`;
  }

  // A warranty's limits, with whole years named as such.
  limits(age, usage) {
    const years = divided(age, this.facts.steps_per_year);
    const inYears = years >= 0.9 && Math.abs(years - Math.round(years)) < 0.003;
    const limits = [
      isNumber(age) && (inYears ? counted(years, "year") : this.age(age)),
      isNumber(usage) && this.usage(usage),
    ];
    return limits.filter(Boolean).join(" or ") || "no limits set";
  }

  select(columns, table, condition, order) {
    const where = [this.where, condition].filter(Boolean).join(" AND ");
    return `SELECT ${columns}\nFROM ${table}\nWHERE ${where}${order ? `\nORDER BY ${order}` : ""}`;
  }
}
