// The run-off of past closes: what each expected to pay, and what has been paid.

import { figureOf } from "../charts/figures.js";
import { INK, STONE } from "../basics/greys.js";
import { lineChart } from "../charts/lines.js";
import { ascending, column, distinct, monthAfter, total } from "../basics/lists.js";
import { need } from "../basics/needs.js";
import { DAY, dateName, isNumber, shorter, whole } from "../basics/words.js";

const COLOURS = [INK, "#0072b2", "#d55e00", STONE]; // the latest close first
const YEAR = 365 * DAY;

// Rows have a name, as_of, month, expected and paid. Those of one close and month are added up.
function runOff(rows, today, currency) {
  const days = ascending(distinct(column(rows, "as_of"))).reverse();
  const series = days.slice(0, COLOURS.length).flatMap((day, at) => {
    const own = rows.filter((row) => row.as_of === day && row.month < today + YEAR);
    const line = (measure, last) => {
      const known = own.filter((row) => isNumber(row[measure]));
      const months = ascending(distinct(column(known, "month")));
      const until = (month) => known.filter((row) => row.month <= month);
      return {
        name: `${shorter(own[0].name, 30)}: ${measure}`,
        colour: COLOURS[at],
        xs: [day, ...months.map((month) => Math.min(monthAfter(month) - DAY, last))],
        ys: [0, ...months.map((month) => total(column(until(month), measure)))],
      };
    };
    return [{ ...line("expected", Infinity), dash: [5, 3] }, line("paid", today)];
  });
  const inMoney = (text) => (currency ? `${text} ${currency}` : text);
  const latest = rows.find((row) => row.as_of === days[0]);
  return {
    title: `${inMoney(whole(series[1].ys.at(-1)))} has been paid on the reserve of ${shorter(latest.name)}`,
    subtitle: "Payments since each close, on base and extended cover sold by then, against what it expected",
    ...lineChart({
      x: { title: "Date", kind: "date" },
      y: { title: currency ? `Paid since the close (${currency})` : "Paid since the close" },
      series,
      heading: dateName,
      write: (amount) => inMoney(whole(amount)),
    }),
  };
}

export function runOffChart(product) {
  const rows = product.rows("close_runoff");
  need(rows.length, "No close lies before as_of. `claimcurve close` makes one.");
  return {
    ...runOff(rows, Date.parse(product.facts.as_of), product.facts.currency),
    sql: product.select("name, as_of, liability, month, expected, paid", "close_runoff", null, "as_of, month"),
    data: rows,
  };
}

// Of all products together, in the summary.
export function showRunOff(place) {
  const dated = (row) => ({ ...row, as_of: Date.parse(row.as_of), month: Date.parse(row.month) });
  const rows = JSON.parse(place.dataset.runoff).map(dated);
  const chart = runOff(rows, Date.parse(place.dataset.today), document.body.dataset.currency);
  const fleet = { name: "all products", exported: (points) => points };
  place.append(figureOf(fleet, { name: "Run-off of all products", isWide: true, build: () => chart }));
}
