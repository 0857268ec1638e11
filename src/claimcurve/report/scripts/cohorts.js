// Which units fail: by month of production, and by the columns of compare_by.

const GROUP_STYLES = [INK, SLATE, INK, SLATE, MIST].map((colour, at) => ({ colour, dash: DASHES[[0, 0, 1, 1, 0][at]] }));

const withRows = (product, table) => product.totalAndModes.filter((of) => product.rows(table, of).length);

// The mode of the strongest alert comes first, and so is the one on show.
function cohortChoices(product) {
  const alerted = product.alerts("production_month")[0]?.failure_mode;
  return withRows(product, "cohorts").sort((a, b) => (b.mode === alerted) - (a.mode === alerted));
}

function cohortTitle(product, of, alerts) {
  const mode = of === product.all ? "" : ` ${of.name}`;
  if (!alerts.length) return `Does any month of production stand out for its${mode} claims?`;
  const [{ period, ratio, failure_mode: name }] = alerts;
  const excess = isNumber(ratio) ? `${ratio.toFixed(1)} times the` : "more than the";
  return `Units built in ${monthName(period)} have had ${excess} expected ${product.hasModes ? `${shorter(name)} ` : ""}claims`;
}

function cohortChart(product, of) {
  needClaims(product);
  need(of, "No unit has a production date.");
  const rows = product.rows("cohorts", of);
  const { stride } = rows[0];
  const cells = rows.map((row) => ({
    x: row.production_month,
    x2: monthAfter(row.production_month),
    y: row.months_in_service - 0.5,
    y2: row.months_in_service + stride - 0.5,
    value: row.claims_per_1000,
    tip: tip(
      `Built in ${monthName(row.production_month)}`,
      ["Months in service", whole(row.months_in_service)],
      ["Claims per 1,000 units", number(row.claims_per_1000)],
      ["Units at risk", whole(row.at_risk)],
    ),
  }));
  const color = {
    field: "value",
    type: "quantitative",
    scale: { domain: [0, largest(column(cells, "value")) || 1], scheme: { name: "yellowgreenblue", extent: [-0.1, 1.15] } },
    legend: { title: "Claims per 1,000 units", orient: "top", gradientLength: 160, gradientThickness: 8, offset: 6, tickCount: 3 },
  };
  const top = largest(column(cells, "y2"));
  const alerts = product.alerts("production_month").filter((alert) => of === product.all || alert.failure_mode === of.mode);
  const frames = distinct(column(alerts, "period")).flatMap((month) => {
    const heights = column(cells.filter((cell) => cell.x === month), "y2");
    return heights.length ? [{ x: month, x2: monthAfter(month), y: 0.5, y2: largest(heights), colour: ALERT }] : [];
  });
  const spec = specOf({
    x: { title: "Month of production", kind: "date", domain: spanOf(cells.flatMap((cell) => [cell.x, cell.x2])) },
    y: { title: "Months in service", kind: "count", domain: [0.5, top], nice: false, grid: false },
    layers: [
      layer({ type: "rect", stroke: "#fff", strokeWidth: 0.5 }, cells, { color }),
      layer({ type: "rect", filled: false, strokeWidth: 2 }, frames),
    ],
    height: TALL,
  });
  const columns = "production_month, months_in_service, at_risk, claims_per_1000";
  return {
    title: cohortTitle(product, of, alerts),
    subtitle: `Claims so far by month of production${product.corrected}. A bad month is a dark column.`,
    sql: product.select(columns, "cohort_rates", modeIs(of), "production_month, months_in_service"),
    spec,
    notes: [
      frames.length > 0 && "A frame marks a month with an alert.",
      product.facts.layout === "dated" && "The top cells of a column may rest on the few units that were sold first.",
      stride > 1 && `One month in service in every ${stride} is drawn.`,
    ],
  };
}

function groupChoices(product) {
  const attributes = distinct(column(product.rows("groups"), "attribute"));
  const nameOf = (of, attribute) => (attributes.length > 1 ? `${shorter(attribute)}: ${of.name}` : of.name);
  return attributes.flatMap((attribute) =>
    withRows(product, "groups")
      .filter((of) => product.rows("groups", of).some((row) => row.attribute === attribute))
      .map((of) => ({ of, attribute, name: nameOf(of, attribute) })),
  );
}

function groupChart(product, choice) {
  needClaims(product);
  need(choice, "No group could be compared with others.");
  const { of, attribute } = choice;
  const rows = product.rows("groups", of).filter((row) => row.attribute === attribute);
  const series = distinct(column(rows, "rank")).map((rank, at) => {
    const own = rows.filter((row) => row.rank === rank);
    return { ...GROUP_STYLES[at], name: shorter(own[0].value), xs: [0, ...column(own, "age")], ys: [0, ...column(own, "mcf")] };
  });
  // The clearest of several differences was picked for being so, and must clear a higher bar (Bonferroni).
  const [{ value, p_value: chance, overall_ratio: ratio, group_count: count }] = rows;
  const isClear = isNumber(chance) && isNumber(ratio) && chance * (count > 2 ? count : 1) < 1 - product.facts.confidence;
  const condition = `${modeIs(of)} AND attribute = ${sqlText(attribute)}`;
  return {
    title: isClear
      ? `Units with ${shorter(attribute)} ${shorter(value)} claim at ${number(ratio)} times the rate of the rest`
      : `No ${shorter(attribute)} differs clearly from the rest`,
    subtitle: `MCF by ${shorter(attribute)}${product.corrected}`,
    sql: product.select("value, age, mcf, overall_ratio, p_value", "mcf_by_group", condition, "value, age"),
    notes: [count > series.length && `Of ${whole(count)} groups, the ${series.length} that differ most clearly are drawn.`],
    ...lineChart({ x: { title: product.ageTitle }, y: { title: PER_UNIT }, series, heading: (x) => product.age(x) }),
  };
}

function delayChart(product) {
  const rows = product.rows("reporting_delay");
  need(rows.length > 1, "Every claim was reported on the day of its failure.");
  const series = [{ name: "reported", colour: INK, xs: column(rows, "delay"), ys: column(rows, "share_reported") }];
  const reaching = (share) => rows.find((row) => row.share_reported >= share) ?? rows.at(-1);
  const most = reaching(0.9);
  return {
    title: `${percent(most.share_reported)} of claims are reported within ${counted(most.delay, "day")} of the failure`,
    subtitle: "The reporting delay, by which recent months are corrected",
    sql: product.select("delay, share_reported", "reporting_delay", null, "delay"),
    ...lineChart({
      x: { title: "Delay (days)", kind: "count" },
      y: { title: "Share reported", kind: "share", domain: [0, 1] },
      series,
      heading: (x) => `Within ${counted(x, "day")}`,
      write: percent,
    }),
  };
}

const COHORT_CHARTS = [
  { name: "Cohort heat map", analysis: "cohort_rates", choices: cohortChoices, build: cohortChart, isWide: true },
  { name: "Groups compared", analysis: "mcf_by_group", choices: groupChoices, build: groupChart },
  { name: "Reporting delay", analysis: "reporting_delay", build: delayChart },
];
