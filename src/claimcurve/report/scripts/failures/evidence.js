// Each alert with its claims, and the new defects that the forecast has.

import { cutTo } from "../basics/csv.js";
import { element, note } from "../basics/elements.js";
import { quoted } from "../basics/notes.js";
import { rowsIn } from "../basics/packed.js";
import { resultTable } from "../basics/tables.js";
import {
  NONE,
  counted,
  estimateIn,
  isNumber,
  listed,
  monthName,
  number,
  shorter,
  times,
  whole,
} from "../basics/words.js";

const HARDLY_ANY = 0.1; // a ratio to fewer expected claims than this says nothing

function claimsOf(product, alert, subject) {
  const rows = rowsIn(alert.claims.columns);
  const ifAny = (name, heading, write, kind) =>
    rows.some((row) => (row[name] ?? null) !== null) && [heading, (row) => write(row[name]) ?? NONE, kind];
  const plain = (value) => value;
  const columns = [
    ifAny("claim_id", "Claim", plain, "tight"),
    ifAny("product", "Product", plain, "tight"),
    ifAny("unit_id", "Unit", plain, "tight"),
    ["Mode", (row) => product.nameOf(row), "text"],
    ifAny("description", "Notes", plain, "notes"),
    ifAny("failure_date", "Failed", plain, "tight"),
    ifAny("age", product.ageTitle, number),
    ifAny("cost", product.inMoney("Cost"), number),
    ["File and row", (row) => `${row.source_file}, ${row.source_row}`, "text"],
  ].filter(Boolean);
  const cut = cutTo(rows.length, alert.claims.count, "claims");
  const remark = cut && `These are the costliest ${cut}. The SQL gives them all.`;
  return resultTable(product, `Claims for ${subject}`, columns, { rows, remark, cut, sql: alert.sql });
}

function moneyOf(product, alert) {
  if (!alert.excess_cost) return "";
  const spent = ` It has cost ${product.money(alert.excess_cost, whole)} extra`;
  if (!isNumber(alert.cost_at_stake)) return `${spent}.`;
  const [lower, upper] = [alert.cost_at_stake_lower, alert.cost_at_stake_upper];
  const range = upper ? ` (${whole(lower)} to ${whole(upper)})` : "";
  return `${spent}, and ${product.money(alert.cost_at_stake, whole)} more is at stake${range}.`;
}

function evidenceOf(product, alert) {
  const isUnheardOf = alert.expected < HARDLY_ANY;
  const ratio = isNumber(alert.ratio) && !isUnheardOf ? `: ${estimateIn(alert, "ratio", times)} the rate` : "";
  const subject = `${shorter(alert.part)}, ${alert.subject}`;
  const expected = isUnheardOf ? "hardly any" : number(alert.expected);
  const finding = ` had ${counted(alert.observed, "claim")} where ${expected} were expected${ratio}.`;
  const claims = claimsOf(product, alert, subject.replace(/,$/, ""));
  const open = alert.failure_mode === product.focus.mode && { open: "" };
  const remarks = [
    alert.holders.length > 1 && `These figures are of ${listed(alert.holders, 8)} together.`,
    alert.confounded_with && `It cannot be told apart from ${alert.confounded_with}.`,
    alert.alert_id && `Alert ${alert.alert_id}.`,
  ].filter(Boolean);
  const followed = [
    alert.is_back ? "It is there after the fix of " : "It is followed as ",
    element("a", { href: "#faults" }, alert.investigation),
    ".",
  ];
  return element(
    "div",
    { class: "evidence", id: `alert-${alert.number}` },
    element("p", {}, element("b", {}, subject), finding + moneyOf(product, alert)),
    JSON.parse(alert.typical_notes ?? "[]").map(quoted),
    alert.investigation && element("p", {}, followed),
    remarks.length > 0 && note(remarks.join(" ")),
    claims && element("details", { class: "rest", ...open }, element("summary", {}, "Its claims"), claims),
    alert.entry &&
      element(
        "details",
        { class: "entry" },
        element("summary", {}, "Follow it"),
        note("Paste this at the end of claimcurve.toml."),
        element("pre", {}, alert.entry),
      ),
  );
}

function defectInWords(product, defect) {
  const cost = defect.cost_to_come ? `, at a cost of ${product.money(defect.cost_to_come, whole)}` : "";
  const toCome = isNumber(defect.claims_to_come)
    ? `, and about ${whole(defect.claims_to_come)} more to come${cost}`
    : "";
  return element(
    "p",
    { class: "lead" },
    element("b", {}, `The forecast has a new defect in ${product.nameOf(defect)}`),
    `, in units built since ${monthName(defect.built_from)}: ${counted(defect.claims, "claim")} so far${toCome}.`,
  );
}

export function alertEvidence(product) {
  const alerts = product.evidence.filter(product.inFocus);
  const defects = product.rows("defects").filter(product.inFocus);
  const none =
    product.status("alerts")?.status === "skipped"
      ? `No rate could be scanned for alerts. ${product.status("alerts").reason}`
      : defects.length
        ? "The scan for alerts asks for more evidence than the forecast, and has raised none yet."
        : `There is no alert${product.ofFocus}.`;
  return [
    ...defects.map((defect) => defectInWords(product, defect)),
    ...(alerts.length ? alerts.map((alert) => evidenceOf(product, alert)) : [element("p", { class: "lead" }, none)]),
    product.slice && note("Notes are searched in the whole fleet only. A part of a product has no alerts from them."),
  ];
}
