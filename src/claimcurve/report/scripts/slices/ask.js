// The section that answers for any slice: its rates, against the rest, by its split and by build month.

import { againstRestChart, byBuildChart, byMonthsChart, rateBars, rateColumns } from "./charts.js";
import { claimsOf } from "./claims.js";
import { cutTo } from "../basics/csv.js";
import { button, cautions, element, narrowingName, note, skipped } from "../basics/elements.js";
import { figureOf } from "../charts/figures.js";
import { valueName } from "./filters.js";
import { GROUP_COLOURS } from "../basics/greys.js";
import { only } from "../basics/narrowing.js";
import { sizeInWords } from "./segments.js";
import { resultTable } from "../basics/tables.js";
import { counted, isNumber, levelOf, listed } from "../basics/words.js";

const MOST_BARS = 24;

function splitFigures(answer, field, level) {
  const { split, curves } = answer;
  const groupOf = (value) => {
    const colour = GROUP_COLOURS[curves.values.indexOf(value)];
    return { name: valueName(field, value), filters: [only(field.name, value)], colour };
  };
  const rated = split.rows.filter((row) => row.months_in_service === answer.lead && isNumber(row.claims_per_1000));
  const leading = split.leading.filter((value) => rated.some((row) => row[field.name] === value)).slice(0, MOST_BARS);
  const drawn = rated.filter((row) => leading.includes(row[field.name]));
  if (field.kind === "text") drawn.sort((one, other) => other.claims_per_1000 - one.claims_per_1000);
  const cut = cutTo(drawn.length, rated.length, "values");
  const young = drawn.filter((row) => row.at_risk < answer.mature_share * row.units);
  const bars = () => ({
    ...rateBars(
      drawn.map((row) => ({ ...row, ...groupOf(row[field.name]) })),
      { by: field.label, level },
    ),
    data: drawn,
    cut,
    command: split.command,
    notes: [
      cut && `The ${cut} with the most claims are drawn. The table below has the others.`,
      young.length < drawn.length &&
        young.length > 0 &&
        `Few units are that old yet in ${listed(
          young.map((row) => groupOf(row[field.name]).name),
          4,
        )}.`,
    ],
  });
  const groups = curves.values.map((value) => ({
    ...groupOf(value),
    rows: curves.rows.filter((row) => row[field.name] === value),
  }));
  const lines = () => ({
    title: `How claims add up, by ${field.label}`,
    subtitle: `With ${level} bands`,
    hint: "Click a name to narrow the view to it.",
    ...byMonthsChart(groups),
    cut: cutTo(groups.length, split.count, "values"),
    command: curves.command,
  });
  return [
    drawn.length && { name: "Rates by the split", build: bars },
    curves.rows.length && { name: "Curves by the split", build: lines },
  ];
}

function figuresOf(answer, field, level) {
  const { whole, builds } = answer;
  const at = whole.rows?.find((row) => row.months_in_service === answer.lead);
  const dated = (row) => ({ ...row, production_month: Date.parse(row[builds.column]) });
  const compared = () => ({
    ...againstRestChart(whole.rows, at, { name: answer.name || "the whole fleet", rest: whole.rest, level }),
    command: whole.command,
  });
  const byBuild = () => ({
    ...byBuildChart(builds.rows.map(dated), { level, isBySale: builds.column === "sale_month" }),
    data: builds.rows,
    command: builds.command,
  });
  return [
    at && { name: "The slice against the rest", isWide: true, build: compared },
    ...(answer.split.rows ? splitFigures(answer, field, level) : []),
    builds.rows?.length && { name: "Claims by build month", isWide: true, build: byBuild },
  ].filter(Boolean);
}

function splitTable(subject, { split }, field, level) {
  const name = (row) =>
    narrowingName({ filters: [only(field.name, row[field.name])] }, valueName(field, row[field.name]));
  return resultTable(
    subject,
    `Rates by ${field.label}`,
    [[field.label, name, "text"], ...rateColumns(split.rows, level)],
    {
      rows: split.rows,
      command: split.command,
      cut: cutTo(split.shown, split.count, "values"),
      remark: [
        split.rest && `The rest is ${split.rest}.`,
        split.rows.some((row) => !row.at_risk) && "A dash is an age that no unit has reached.",
      ]
        .filter(Boolean)
        .join(" "),
    },
  );
}

function savingOf({ segment }) {
  const text = element("pre", {}, segment);
  const copy = button("Copy", () =>
    navigator.clipboard.writeText(segment).then(
      () => (copy.textContent = "Copied"),
      () => getSelection().selectAllChildren(text),
    ),
  );
  return element(
    "div",
    { class: "result sql", id: "saving" },
    element("h4", {}, "Keep this slice"),
    note("Paste this at the end of claimcurve.toml. Each refresh then works it out, and puts it in the mailed report."),
    text,
    element("div", { class: "takeaway" }, copy),
  );
}

export async function answerOf(answer, filters, field, like) {
  const listing = (count) => count > 0 && claimsOf(filters, count, { like, hasNotes: answer.has_notes });
  if (!answer.has_units) {
    const words = `${counted(answer.claims_alone, "claim")}. With no list of units, they have no rates.`;
    return [
      element("h2", { class: "part" }, "Claims"),
      element("p", {}, words),
      await listing(answer.claims_alone),
    ].filter(Boolean);
  }
  const level = levelOf(answer.confidence);
  const subject = { name: answer.name || "fleet", slice: answer.words, exported: (rows) => rows };
  const { whole, split, builds } = answer;
  const figures = figuresOf(answer, field, level).map((definition) => figureOf(subject, definition));
  const unreached = answer.at.filter((months) => !whole.rows?.some((row) => row.months_in_service === months));
  const refusals = [...new Set([whole.refusal, split.refusal, builds.refusal].filter(Boolean))];
  const hint = "Add a filter or choose a split above. A click on a bar, a name or a month narrows the view.";
  return [
    element("h2", { class: "part" }, filters.length ? "This slice" : "The whole fleet"),
    element("p", {}, sizeInWords(answer.totals), whole.rest && ` The rest is ${whole.rest}.`),
    !filters.length && note(hint),
    cautions([
      ...answer.notes,
      answer.claims_alone > 0 &&
        `${counted(answer.claims_alone, "more claim")} of products with no units are listed below, and are in no rate.`,
      whole.rows && unreached.length && `No unit has been under cover for ${counted(unreached[0], "month")}.`,
    ]),
    element("div", { class: "figures" }, figures),
    refusals.map(skipped),
    split.rows && splitTable(subject, answer, field, level),
    await listing(answer.totals.claims + answer.claims_alone),
    answer.segment && savingOf(answer),
  ]
    .flat()
    .filter(Boolean);
}
