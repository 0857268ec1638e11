// Other limits, from the grid that the refresh priced.

import { currentView, remember } from "../page/address.js";
import { drawWaiting } from "../charts/drawing.js";
import { controls, element, skipped } from "../basics/elements.js";
import { figureOf } from "../charts/figures.js";
import { CLOUD, INK, SLATE } from "../basics/greys.js";
import { lineChart, spanOf } from "../charts/lines.js";
import { ascending, column, distinct, divided, nearestPlace } from "../basics/lists.js";
import { DASHES, TALL, dots, layer, padded, pointedOut, rings, specOf, tip } from "../charts/marks.js";
import { estimateIn, isNumber, number, signedPercent } from "../basics/words.js";

const LIMITS = ["age_limit", "usage_limit"];
const stepsOf = (rows, name) => ascending(distinct(column(rows, name).filter(isNumber)));

// Where the cost crosses `cost` between two neighbours of the grid.
function equalCostLine(rows, cost) {
  const crossings = [LIMITS, [...LIMITS].reverse()].flatMap(([held, moved]) =>
    stepsOf(rows, held).flatMap((limit) => {
      const own = rows.filter((row) => row[held] === limit).sort((one, other) => one[moved] - other[moved]);
      const at = own.findIndex((row) => row.cost_per_unit >= cost);
      if (at < 0 || (at === 0 && own[0].cost_per_unit > cost)) return [];
      const [low, high] = [own[Math.max(at - 1, 0)], own[at]];
      const share = divided(cost - low.cost_per_unit, high.cost_per_unit - low.cost_per_unit) ?? 0;
      return [{ [held]: limit, [moved]: low[moved] + share * (high[moved] - low[moved]) }];
    }),
  );
  return crossings.sort((one, other) => one.age_limit - other.age_limit || other.usage_limit - one.usage_limit);
}

function planeOfCosts(product, rows, chosen, today) {
  const place = (row) => ({ x: row.age_limit, y: row.usage_limit });
  const describe = (row) =>
    tip(product.limits(row.age_limit, row.usage_limit), [
      product.inMoney("Cost per unit"),
      estimateIn(row, "cost_per_unit"),
    ]);
  const line = (row, colour, strokeDash) =>
    layer(
      { type: "line", order: false, strokeWidth: 2, strokeDash },
      equalCostLine(rows, row.cost_per_unit).map((each) => ({ ...place(each), colour })),
    );
  const [across, up] = LIMITS.map((name) => padded(column(rows, name), 0.06));
  const priced = rows.map((row) => ({ ...place(row), colour: CLOUD, tip: describe(row) }));
  const layers = [
    dots(priced, { size: 40 }),
    line(today, SLATE, DASHES[1]),
    line(chosen, INK, []),
    rings([{ ...place(today), colour: SLATE }]),
    ...pointedOut({ ...place(chosen), text: product.money(chosen.cost_per_unit) }, across),
  ];
  return {
    title: "Limits on one line cost the same",
    subtitle: "Each dot is a warranty that was priced",
    spec: specOf({
      x: { title: `Age limit (${product.ageUnit})`, domain: across },
      y: { title: `Usage limit (${product.usageUnit})`, domain: up, nice: false },
      layers,
      height: TALL,
    }),
    legend: [
      { name: "the cost of your limits", colour: INK },
      { name: "today's cost", colour: SLATE, dash: DASHES[1] },
    ],
  };
}

function lineOfCosts(product, rows, chosen, name) {
  const [xs, ys, lower, upper] = [name, "cost_per_unit", "cost_per_unit_lower", "cost_per_unit_upper"].map((each) =>
    column(rows, each),
  );
  const isAge = name === "age_limit";
  return {
    title: "The cost as the limit moves",
    subtitle: `With its ${product.level} band`,
    ...lineChart({
      x: { title: isAge ? product.ageTitle : `Usage (${product.usageUnit})` },
      y: { title: product.inMoney("Cost per unit sold") },
      series: [{ name: "cost per unit", colour: INK, xs, ys, lower, upper }],
      heading: (x) => (isAge ? product.age(x) : product.usage(x)),
      over: pointedOut(
        { x: chosen[name], y: chosen.cost_per_unit, text: product.money(chosen.cost_per_unit) },
        spanOf(xs),
      ),
    }),
  };
}

export function whatIf(product) {
  const rows = product.rows("cost_by_limits").filter((row) => isNumber(row.cost_per_unit));
  const moved = LIMITS.filter((name) => stepsOf(rows, name).length > 1);
  const reason = product.status("cost_by_limits")?.reason ?? "It needs costs, and limits under [warranty].";
  if (!moved.length) return skipped(`No other limits were priced. ${reason}`);
  const sliders = moved.map((name) => {
    const steps = stepsOf(rows, name);
    const usual = nearestPlace(steps, product.facts[name] ?? steps.at(-1));
    const typed = Number.parseFloat(currentView()[name]);
    const value = isNumber(typed) ? nearestPlace(steps, typed) : usual;
    const input = element("input", { type: "range", min: 0, max: steps.length - 1, value });
    return { name, steps, usual, input, shown: element("b") };
  });
  const rowAt = (placeOf) => rows.find((row) => sliders.every((each) => row[each.name] === each.steps[placeOf(each)]));
  const chosenRow = () => rowAt(({ input }) => input.value);
  const today = rowAt(({ usual }) => usual);
  const answer = element("p", { class: "lead", role: "status" });
  const figures = element("div", { class: "figures" });
  const show = () => {
    const row = chosenRow();
    for (const { name, input, shown } of sliders) {
      shown.textContent = name === "age_limit" ? product.limits(row[name]) : product.usage(row[name]);
      input.setAttribute("aria-valuetext", shown.textContent);
    }
    const against =
      row === today
        ? ""
        : `, ${signedPercent(row.cost_per_unit / today.cost_per_unit - 1)} against ${product.limits(today.age_limit, today.usage_limit)}`;
    const bounds = ` (${product.level} interval: ${number(row.cost_per_unit_lower)} to ${number(row.cost_per_unit_upper)})`;
    answer.replaceChildren(
      "A unit built now would cost ",
      element("b", {}, product.money(row.cost_per_unit)),
      `${bounds}${product.focus.mode === "(all)" ? "" : ", for all modes together"}${against}.${row.extrapolated ? " This reaches past the ages or the usage observed." : ""}`,
    );
    const chart =
      moved.length > 1 ? planeOfCosts(product, rows, row, today) : lineOfCosts(product, rows, row, moved[0]);
    const build = () => ({ ...chart, data: rows, sql: product.select("*", "cost_by_limits", null, LIMITS.join(", ")) });
    figures.replaceChildren(figureOf(product, { name: "Cost by limits", isWide: true, build }));
  };
  for (const { name, steps, input } of sliders) {
    input.oninput = () => {
      remember({ [name]: steps[input.value] });
      show();
      drawWaiting();
    };
  }
  show();
  const labels = sliders.map(({ name, input, shown }) =>
    element("label", {}, name === "age_limit" ? "Age limit " : "Usage limit ", input, shown),
  );
  return [controls(...labels), answer, figures];
}
