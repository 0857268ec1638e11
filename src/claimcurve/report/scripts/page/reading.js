// The curves' exact values at an age that the reader types.

import { currentView, remember } from "./address.js";
import { controls, element, note } from "../basics/elements.js";
import { bounded, resultTable } from "../basics/tables.js";
import { isNumber, precise } from "../basics/words.js";

// Where the page has no room for every step of a curve, the drawn point before that age stands in.
function valuesAt(product, age) {
  const curve = product.curves.age;
  const at = curve.xs.findLastIndex((x) => x <= age);
  return product.totalAndModes.map((of) => {
    const steps = product.rows("steps", of);
    const drawn = (name) => (at < 0 ? 0 : curve.data[name][of.mode][at]);
    const step = steps.length ? steps.findLast((row) => row.age <= age) : null;
    const values = ["mcf", "mcf_lower", "mcf_upper", "cost_mcf"].map((name) => [
      name,
      steps.length ? (step?.[name] ?? 0) : drawn(name),
    ]);
    return { failure_mode: of.mode, age: steps.length || at < 0 ? age : curve.xs[at], ...Object.fromEntries(values) };
  });
}

export function readingOff(product) {
  const curve = product.curves.age;
  if (!curve || !product.facts.claims) return null;
  const oldest = curve.xs.at(-1);
  const input = element("input", {
    type: "number",
    min: 0,
    max: oldest,
    step: "any",
    value: currentView().age ?? curve.xs[curve.end],
  });
  const answer = element("div");
  const columns = [
    ["Mode", (row) => product.nameOf(row), "text"],
    ["At", (row) => product.age(row.age)],
    bounded(product, "Claims per unit", "mcf", precise),
    ...(isNumber(curve.data.cost_mcf[product.all.mode][curve.end])
      ? [[product.inMoney("Cost per unit"), (row) => precise(row.cost_mcf)]]
      : []),
  ];
  const show = () => {
    const age = input.valueAsNumber;
    const sql = `${curve.select("mcf, mcf_lower, mcf_upper, cost_mcf", `age <= ${age}`).replace(/ORDER BY.*/, "")}QUALIFY age = max(age) OVER (PARTITION BY failure_mode)`;
    answer.replaceChildren(
      age >= 0 && age <= oldest
        ? resultTable(product, "The curves at that age", columns, { rows: valuesAt(product, age), sql })
        : note(`Units have been observed from 0 to ${product.age(oldest)}.`),
    );
  };
  input.oninput = () => {
    remember({ age: input.value });
    show();
  };
  show();
  const label = element("label", {}, `Read off at this ${product.ageTitle.toLowerCase()} `, input);
  return element("div", { class: "reading" }, controls(label), answer);
}
