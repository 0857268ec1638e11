// Lays a product out: its topics, each with its figures and with the reasons for those that are missing.
//
// A figure is defined by a name, the analysis that it rests on, and `build`, which returns its title, subtitle, sql and
// spec, and may add a legend, notes and a way to read it off. With `choices`, the reader picks what `build` gets.

const TOPICS = [
  { id: "claims", link: "Claims", heading: "How do claims add up?", lead: modesInWords, charts: CUMULATIVE_CHARTS },
  { id: "rates", link: "Trends", heading: "Is it getting better or worse?", charts: [...TREND_CHARTS, ...RATE_CHARTS] },
  { id: "paretos", link: "Paretos", heading: "Which modes dominate, and when?", charts: PARETO_CHARTS },
  { id: "costs", link: "Cost", heading: "What has it cost?", charts: COST_CHARTS },
  { id: "cohorts", link: "Cohorts", heading: "Are some units worse than others?", charts: COHORT_CHARTS },
  { id: "forecast", link: "Forecast", heading: "What is still to come?", charts: FORECAST_CHARTS },
  { id: "usage", link: "Usage", heading: "Is it age or usage?", charts: USAGE_CHARTS },
  { id: "offers", link: "Policies", heading: "Which warranty should be offered?", lead: adviceInWords, charts: [...WARRANTY_CHARTS, ...POLICY_CHARTS] },
];

function chooser(choices, chosen, onChoice) {
  const select = element("select", { "aria-label": "Shown for" }, choices.map(({ name }) => element("option", {}, name)));
  select.selectedIndex = chosen;
  select.onchange = () => onChoice(select.selectedIndex);
  return select;
}

function figureOf(product, definition, caveat, chosen = 0) {
  const choices = definition.choices?.(product) ?? [];
  const chart = definition.build(product, choices[chosen]);
  const choose = (choice) => {
    const next = figureOf(product, definition, caveat, choice);
    figure.replaceWith(next);
    next.querySelector("select").focus({ preventScroll: true });
    drawWaiting();
  };
  const shown = choices.length > 1 && [element("span", { class: "printed" }, ` · ${choices[chosen].name}`), chooser(choices, chosen, choose)];
  const remarks = [...(chart.notes ?? []), caveat].filter(Boolean).join(" ");
  const figure = element(
    "figure",
    { "data-chart": definition.name, class: definition.isWide ? "wide" : "" },
    element(
      "figcaption",
      {},
      element("h4", {}, chart.title),
      element("p", {}, chart.subtitle, shown),
      chart.legend?.length > 0 && legendOf(chart.legend),
    ),
    addPlot(chart),
    element("div", { class: "foot" }, remarks && note(remarks), sqlBox(chart.sql)),
  );
  return figure;
}

function attempt(product, definition, told) {
  const status = product.status(definition.analysis);
  try {
    need(!status || status.status === "ok", `${status?.status === "failed" ? "The analysis failed. " : ""}${status?.reason}`);
    const figure = figureOf(product, definition, !told.has(status?.reason) && status?.reason);
    told.add(status?.reason);
    return { figure };
  } catch (error) {
    if (error instanceof NotDrawn) return { name: definition.name, reason: error.message };
    console.error(error);
    return { name: definition.name, reason: `The chart failed, which is a fault in claimcurve: ${error.message}` };
  }
}

function reasonsOf(missing) {
  const line = (reason) => {
    const names = column(missing.filter((each) => each.reason === reason), "name");
    const list = listed(names.map((name, at) => (at && !name.startsWith("Pareto") ? name[0].toLowerCase() + name.slice(1) : name)), 9);
    return element("p", {}, element("b", {}, "Not drawn: "), `${list}. ${reason}`);
  };
  return missing.length > 0 && element("div", { class: "skipped" }, distinct(column(missing, "reason")).map(line));
}

function topicOf(product, { id, heading, lead, charts }) {
  const told = new Set(); // a caveat stands under the topic's first figure that it concerns
  const attempts = charts.map((definition) => attempt(product, definition, told));
  return element(
    "section",
    { id, class: "topic" },
    element("h3", {}, heading),
    lead?.(product),
    element("div", { class: "figures" }, column(attempts, "figure")),
    reasonsOf(attempts.filter((each) => !each.figure)),
  );
}

function headOf(product) {
  const { units, units_in_service: sold, claims, age_limit: age, usage_limit: usage } = product.facts;
  const facts = [
    counted(units, "unit") + (sold < units ? `, ${whole(sold)} of them sold` : ""),
    counted(claims, "claim"),
    `warranty: ${product.limits(age, usage)}`,
  ];
  const thinned = Object.values(product.curves).filter((curve) => curve.isThinned);
  const points = thinned.map((curve) => `${whole(curve.xs.length)} of ${whole(curve.data.size)} ${curve.axis}s`);
  return element(
    "header",
    { class: "product-head" },
    element("h2", {}, shorter(product.facts.product, 200)),
    element("p", { class: "quiet" }, facts.join(" · ")),
    points.length > 0 && note(`Curves are drawn through ${listed(points)}. The SQL under each chart gives every point.`),
  );
}

const pageOf = (product) => [headOf(product), ...TOPICS.map((topic) => topicOf(product, topic))];
