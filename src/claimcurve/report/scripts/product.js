// One product's data, as the charts ask for it.

// Hues belong to the modes. Everything else is drawn in these greys.
const INK = "#1f2933";
const SLATE = "#6b7785";
const STONE = "#8e99a6";
const MIST = "#b8c0ca";
const CLOUD = "#d2d7de";
const ALERT = "#b3261e";
const DATE_COLUMNS = new Set(["month", "production_month", "period", "cutoff", "from_date", "to_date"]);

async function loadProduct(place) {
  const bytes = Uint8Array.from(atob(document.getElementById(`product-${place}`).textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Product(await new Response(stream).json());
}

function asRows(columns) {
  const names = Object.keys(columns);
  const cell = (name, row) => (DATE_COLUMNS.has(name) ? columns[name][row] * DAY : columns[name][row]);
  return columns[names[0]].map((_, row) => Object.fromEntries(names.map((name) => [name, cell(name, row)])));
}

class Product {
  constructor({ facts, colours, advice, curves, tables }) {
    Object.assign(this, { facts, advice });
    this.tables = new Map(Object.entries(tables).map(([name, columns]) => [name, asRows(columns)]));
    this.where = `product = ${sqlText(facts.product)}`;
    this.level = `${SIX_DIGITS.format(100 * facts.confidence)}%`;
    this.step = facts.age_unit?.replace(/s$/, "") ?? "unit of age";
    this.ageTitle = `Age (${facts.age_unit ?? "unit not stated"})`;
    this.corrected = this.rows("reporting_delay").length > 1 ? ", late claims allowed for" : "";

    this.modeCount = this.rows("modes")[0]?.mode_count ?? 0;
    this.all = { series: 0, mode: "(all)", name: "all modes", colour: INK };
    this.modes = colours.map(([mode, colour], at) => ({ series: at + 1, mode, name: shorter(mode), colour }));
    const others = this.modeCount - this.modes.length;
    this.rest = others > 0 ? { name: counted(others, "other mode"), colour: MIST } : null;
    this.hasModes = this.modeCount > 1;
    // The series that add up to the total. A lone mode is the total, and is drawn as that.
    this.parts = this.hasModes ? [...this.modes, this.rest].filter(Boolean) : [this.all];
    this.totalAndModes = this.hasModes ? [this.all, ...this.modes] : [this.all];
    this.curves = Object.fromEntries(Object.entries(curves).map(([axis, data]) => [axis, new Curve(this, axis, data)]));
  }

  rows(table, of) {
    const rows = this.tables.get(table) ?? [];
    return of ? rows.filter((row) => row.series === of.series) : rows;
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
    return this.rows("alerts").filter((alert) => alert.kind === kind).sort((a, b) => a.p_value - b.p_value);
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
      isNumber(usage) && `usage ${number(usage)}`,
    ];
    return limits.filter(Boolean).join(" or ") || "no limits set";
  }

  select(columns, table, condition, order) {
    const where = [this.where, condition].filter(Boolean).join(" AND ");
    return `SELECT ${columns}\nFROM ${table}\nWHERE ${where}${order ? `\nORDER BY ${order}` : ""}`;
  }
}

const modeIs = (of) => `failure_mode = ${sqlText(of.mode)}`;
const EACH_MODE = "failure_mode <> '(all)'";

// Thrown by a chart that has nothing to show. The page gives the reason in its place.
class NotDrawn extends Error {}

function need(condition, reason) {
  if (!condition) throw new NotDrawn(reason);
}

const needClaims = (product) => need(product.facts.claims > 0, "No claim of this product counts so far.");
const needModes = (product) => (needClaims(product), need(product.hasModes, "All claims are of one mode."));
const needCosts = (product) =>
  need(product.rows("modes").some((row) => row.cost > 0), "No claim has a cost. Add a cost column, or [mode_costs].");
