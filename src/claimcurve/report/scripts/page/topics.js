// The sections of a product, in their order and by who mostly reads them.

import { CAUSE_CHARTS, causeTables } from "../failures/causes.js";
import { COUNT_CHARTS } from "../failures/counts.js";
import { alertEvidence } from "../failures/evidence.js";
import { CLOSE_CHARTS, closeTables, liabilityTables } from "../money/close.js";
import { COHORT_CHARTS } from "../failures/cohorts.js";
import { COST_CHARTS } from "../money/costs.js";
import { CUMULATIVE_CHARTS } from "../failures/cumulative.js";
import { headOf, topicOf } from "../charts/figures.js";
import { FORECAST_CHARTS, backtestTables } from "../money/forecast.js";
import { LIFE_CHARTS, lifeTables } from "../failures/life.js";
import { modesInWords } from "../failures/modes.js";
import { PARETO_CHARTS } from "../failures/paretos.js";
import { POLICY_CHARTS, adviceInWords } from "../money/policies.js";
import { RATE_CHARTS } from "../failures/rates.js";
import { readingOff } from "./reading.js";
import { SPARES_CHARTS, sparesTables } from "../money/spares.js";
import { SYSTEM_CHARTS, systemTable, withoutSystems } from "../failures/systems.js";
import { TREND_CHARTS } from "../failures/trends.js";
import { USAGE_CHARTS } from "../failures/usage.js";
import { WARRANTY_CHARTS, offerTables } from "../money/warranties.js";
import { whatIf } from "../money/whatif.js";

const ENGINEER = [
  {
    id: "claims",
    link: "Claims",
    heading: "How do claims add up?",
    lead: (product) => [...modesInWords(product), readingOff(product)],
    charts: CUMULATIVE_CHARTS,
  },
  { id: "cohorts", link: "Cohorts", heading: "Are some units worse than others?", charts: COHORT_CHARTS },
  {
    id: "causes",
    link: "Causes",
    heading: "What went wrong, and since when?",
    lead: alertEvidence,
    charts: CAUSE_CHARTS,
    tables: causeTables,
  },
  { id: "rates", link: "Trends", heading: "Is it getting better or worse?", charts: [...TREND_CHARTS, ...RATE_CHARTS] },
  { id: "paretos", link: "Paretos", heading: "Which modes dominate, and when?", charts: PARETO_CHARTS },
  {
    id: "systems",
    link: "Systems",
    heading: "Which systems fail?",
    instead: withoutSystems,
    charts: SYSTEM_CHARTS,
    tables: systemTable,
  },
  { id: "life", link: "Part life", heading: "How long does a part last?", charts: LIFE_CHARTS, tables: lifeTables },
  { id: "usage", link: "Usage", heading: "Is it age or usage?", charts: USAGE_CHARTS },
];
const CONTROLLER = [
  {
    id: "close",
    link: "Close",
    heading: "What is owed, and when is it paid?",
    lead: liabilityTables,
    charts: CLOSE_CHARTS,
    tables: closeTables,
  },
  {
    id: "forecast",
    link: "Forecast",
    heading: "What is still to come?",
    charts: FORECAST_CHARTS,
    tables: backtestTables,
  },
  { id: "costs", link: "Cost", heading: "What has it cost?", charts: COST_CHARTS },
  { id: "spares", link: "Spares", heading: "Which parts will be needed?", charts: SPARES_CHARTS, tables: sparesTables },
];
const MANAGER = [
  { id: "what-if", link: "What if", heading: "What would other limits cost?", lead: whatIf, charts: [] },
  {
    id: "offers",
    link: "Policies",
    heading: "Which warranty should be offered?",
    lead: adviceInWords,
    charts: [...WARRANTY_CHARTS, ...POLICY_CHARTS],
    tables: offerTables,
  },
];

export const TOPICS = Object.entries({ engineer: ENGINEER, controller: CONTROLLER, manager: MANAGER }).flatMap(
  ([reader, topics]) => topics.map((topic) => ({ ...topic, reader })),
);

const WITHOUT_UNITS = {
  claims: { lead: null, charts: COUNT_CHARTS },
  causes: { charts: [] },
  paretos: { instead: () => "With no units, the Paretos are in the table pareto_by_date. Claims has the counts." },
};
const NO_UNITS = { instead: () => "It needs the units and their days of sale." };

export function pageOf(product, topics) {
  const fitted = (topic) => ({
    ...topic,
    ...(product.facts.layout === "claims" && (WITHOUT_UNITS[topic.id] ?? NO_UNITS)),
  });
  return [headOf(product), ...topics.map((topic) => topicOf(product, fitted(topic)))];
}
