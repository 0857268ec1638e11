// Numbers, dates and lists in words. Dates are UTC throughout, so the reader's time zone cannot move them.

export const DAY = 86_400_000;
export const NONE = "–";
export const isNumber = Number.isFinite;

// Halves go to the even number, as in the figures that Python writes.
const WHOLE = new Intl.NumberFormat("en-US", {
  maximumFractionDigits: 0,
  roundingMode: "halfEven",
  signDisplay: "negative",
});
const THREE_DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const SIX_DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 6 });
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });
const DATE = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });
const MONTH = new Intl.DateTimeFormat("en-GB", { month: "long", year: "numeric", timeZone: "UTC" });

export const whole = (value) => (isNumber(value) ? WHOLE.format(value).replace("-", "−") : NONE);
export const signed = (value) => (value > 0.5 ? "+" : "") + whole(value);
export const counted = (count, noun) => `${whole(count)} ${noun}${Math.round(count) === 1 ? "" : "s"}`;
export const dateName = (time) => DATE.format(time);
export const monthName = (time) => MONTH.format(time);
export const shorter = (text, most = 60) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

// Three significant digits, but every whole one.
export function number(value) {
  if (!isNumber(value) || Math.abs(value) >= 100) return whole(value);
  return THREE_DIGITS.format(value).replace("-", "−");
}

const FIVE_DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 5 });

// For reading a value off.
export const precise = (value) =>
  isNumber(value) && Math.abs(value) < 1e4 ? FIVE_DIGITS.format(value).replace("-", "−") : whole(value);
export const isoDate = (time) => (isNumber(time) ? new Date(time).toISOString().slice(0, 10) : null);
export const signedPercent = (share) =>
  isNumber(share) ? `${share < 0 ? "−" : "+"}${percent(Math.abs(share))}` : NONE;
export const times = (value) => (isNumber(value) ? `${value < 100 ? value.toFixed(2) : whole(value)}×` : NONE);
export const levelOf = (confidence) => `${SIX_DIGITS.format(100 * confidence)}%`;
export const roughly = (value) => THREE_DIGITS.format(value);

export function tickLabel(value) {
  if (value !== 0 && Math.abs(value) < 1e-5) return Number(value.toPrecision(3)).toExponential();
  return (Math.abs(value) >= 1e6 ? COMPACT : SIX_DIGITS).format(value).replace("-", "−");
}

// Never rounds a part to nothing, or to the whole.
export function percent(share) {
  if (!isNumber(share)) return NONE;
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share >= 0.995 && share < 1) return ">99%";
  return `${(100 * share).toFixed(share > 0 && share < 0.0995 ? 1 : 0)}%`;
}

export function withBounds(value, lower, upper, write = number) {
  return isNumber(lower) && isNumber(upper) ? `${write(value)} (${write(lower)} to ${write(upper)})` : write(value);
}

// The figure of a row that has it with `_lower` and `_upper`.
export const estimateIn = (row, name, write) =>
  withBounds(row[name], row[`${name}_lower`], row[`${name}_upper`], write);

export function listed(names, most = 3) {
  const shown = names.length > most ? [...names.slice(0, most - 1), `${names.length - most + 1} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown.join("");
}

export const sqlText = (text) => `'${text.replaceAll("'", "''")}'`;
