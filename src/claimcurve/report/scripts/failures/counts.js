// A product that has no units has counts, and no rates.

import { stackChart } from "../charts/lines.js";
import { column } from "../basics/lists.js";
import { need } from "../basics/needs.js";
import { monthName, whole } from "../basics/words.js";

function countChart(product) {
  const months = column(product.rows("claims_by_month", product.all), "month");
  need(months.length > 1, "Its claims lie in one month.");
  const byMonth = (of) => new Map(product.rows("claims_by_month", of).map((row) => [row.month, row.claims]));
  const counts = new Map([product.all, ...product.modes].map((of) => [of.mode, byMonth(of)]));
  const series = (product.focus === product.all ? product.parts : [product.focus]).map((part) => ({
    ...part,
    xs: months,
    ys: months.map((month) => product.partOf(part, (of) => counts.get(of.mode).get(month) ?? 0)),
  }));
  return {
    title: `Claims by month${product.ofFocus}`,
    subtitle: "Counts, which also rise with the number of units in use",
    sql: product.select("failure_mode, month, claims, cost", "claims_by_month", null, "failure_mode, month"),
    ...stackChart({
      x: { title: "Month of failure", kind: "date" },
      y: { title: "Claims" },
      series,
      heading: monthName,
      write: whole,
    }),
    notes: ["The latest months lack the claims that are not reported yet."],
  };
}

export const COUNT_CHARTS = [{ name: "Claims by month", build: countChart, isWide: true }];
