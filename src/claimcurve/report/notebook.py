"""The main charts as Altair's, for a notebook. They draw published rows, and work nothing out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import altair as alt
import polars as pl

from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.report.colours import PALETTE
from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.labels import ALL

Ask = Callable[[str, dict[str, Any]], pl.DataFrame]

_MOST_POINTS = 300  # of a curve, so that a chart stays under the 5,000 rows that Altair takes
_OWN = "product = $product"
_ONE = f"{_OWN} and failure_mode = coalesce($mode, '{ALL}')"
_EACH = f"""{_OWN} and if($mode::text is null, failure_mode in (
    select failure_mode from claims where {_OWN} group by 1 order by sum(quantity) desc, 1 limit {len(PALETTE)}
), failure_mode = $mode)"""
_PER_UNIT, _PER_1000 = "Claims per unit", "Claims per 1,000 units"


@dataclass(frozen=True)
class _Chart:
    title: str
    table: str
    rows: str  # which of them, in SQL
    x: tuple[str, str]  # a column and its title, in which {age}, {usage} and {money} stand for units
    y: tuple[str, str]
    series: str | None = None
    mark: str = "line"  # or bar, point or rect


_AGE, _BUILT, _MONTH = ("age", "Age ({age})"), ("production_month", "Month of production"), ("month", "Month")
_MATURE = f"""months_in_service in (3, 6, 12, 24, 36) and observed_share >= {JUDGEMENT.whole_record} and at_risk >= (
    select {JUDGEMENT.mature_share} * max(at_risk) from cohort_rates as own
    where own.product = shown.product and own.failure_mode = shown.failure_mode
        and own.production_month = shown.production_month
)"""
_OF_SYSTEMS = f"{_OWN} and axis = 'age' and subsystem = '{ALL}'"
CHARTS = {
    "mcf": _Chart("Claims per unit, by age", "mcf_by_age", _ONE, _AGE, ("mcf", _PER_UNIT)),
    "mcf_by_date": _Chart("Claims per unit, by date", "mcf_by_date", _ONE, ("date", "Date"), ("mcf", _PER_UNIT)),
    "modes": _Chart("Each mode's claims, by age", "mcf_by_age", _EACH, _AGE, ("mcf", _PER_UNIT), "failure_mode"),
    "systems": _Chart("Each system's claims, by age", "mcf_by_system", _OF_SYSTEMS, _AGE, ("mcf", _PER_UNIT), "system"),
    "rate": _Chart(
        "The claim rate, by age", "mcf_by_age", _ONE, _AGE, ("rate", "Claims per unit and age unit ({age})")
    ),
    "pareto": _Chart(
        "Each mode's share of the claims so far", "pareto_by_age", _EACH, _AGE, ("mcf_share", "Share"), "failure_mode"
    ),
    "cost": _Chart("Cost per unit, by age", "mcf_by_age", _ONE, _AGE, ("cost_mcf", "Cost per unit ({money})")),
    "build_month": _Chart(
        "Claims by build month",
        "cohort_rates",
        f"{_ONE} and {_MATURE}",
        _BUILT,
        ("claims_per_1000", _PER_1000),
        "months_in_service",
    ),
    "cohorts": _Chart(
        _PER_1000, "cohort_rates", _ONE, _BUILT, ("months_in_service", "Months in service"), "claims_per_1000", "rect"
    ),
    "groups": _Chart(
        "Groups compared, with nothing else allowed for", "mcf_by_group", _ONE, _AGE, ("mcf", _PER_UNIT), "value"
    ),
    "life": _Chart(
        "First failures", "first_failure_curve", _EACH, _AGE, ("share_failed", "Share of units failed"), "failure_mode"
    ),
    "usage": _Chart(
        "Failures by age and usage", "claims", _EACH, _AGE, ("usage", "Usage ({usage})"), "failure_mode", "point"
    ),
    "forecast": _Chart("Claims still to be reported", "claim_forecast", _ONE, _MONTH, ("claims", "Claims per month")),
    "payments": _Chart(
        "Payments to come", "payment_forecast", _OWN, _MONTH, ("payment", "Payments ({money})"), "liability", "bar"
    ),
    "limits": _Chart(
        "The cost of other limits",
        "cost_by_limits",
        _OWN,
        ("age_limit", "Age limit ({age})"),
        ("cost_per_unit", "Cost per unit ({money})"),
        "usage_limit",
    ),
}


def plot(ask: Ask, name: str, product: str | None, mode: str | None) -> alt.TopLevelMixin:
    chart = CHARTS[_known("chart", name, [*CHARTS])]
    products = ask("from products order by claims desc, product", {})
    if products.is_empty():
        raise NotEstimableError("These results have no product.")
    product = products["product"][0] if product is None else _known("product", product, [*products["product"]])
    if mode is not None:
        if "$mode" not in chart.rows:
            raise UsageError(f"The chart {name} is of all modes together.")
        mode = next(iter(ask("select failure_mode from parts where part = $mode", {"mode": mode}).to_series()), mode)
        _known(
            "mode",
            mode,
            [ALL, *ask(f"select distinct failure_mode from claims where {_OWN}", {"product": product}).to_series()],
        )
    named = {"product": product} | ({"mode": mode} if "$mode" in chart.rows else {})
    rows = _thinned(chart, ask(f"from {chart.table} as shown where {chart.rows}", named))
    if rows.is_empty():
        raise NotEstimableError(
            f"{chart.table} has nothing to draw for {product}, {mode or ALL}. The table analysis_status may say why."
        )
    facts = products.row(by_predicate=pl.col("product") == product, named=True)
    units = {"age": facts["age_unit"], "usage": facts["usage_unit"], "money": facts["currency"]}
    titles = [title.format(**units).replace(" (None)", "") for _, title in (chart.x, chart.y)]
    of_slice = ask("select value ->> '$' from settings where key = 'slice'", {}).to_series()
    about = [product, mode, *of_slice, facts["as_of"] and f"as of {facts['as_of']}"]
    drawn = _drawn(chart, rows, *titles).properties(width=300 if "attribute" in rows.columns else 620, height=320)
    drawn = drawn.facet(column="attribute:N") if "attribute" in rows.columns else drawn
    return drawn.properties(title=alt.Title(chart.title, subtitle=" · ".join(filter(None, about))))


def _known(noun: str, name: str, names: list[str]) -> str:
    if name not in names:
        nearest = get_close_matches(str(name), names, n=1, cutoff=0)[0]
        raise UsageError(
            f"There is no {noun} {name!r}. Did you mean {nearest!r}?"
            + f" The charts are: {', '.join(names)}." * (noun == "chart")
        )
    return name


def _thinned(chart: _Chart, rows: pl.DataFrame) -> pl.DataFrame:
    """To the columns that are drawn, and to evenly spaced points that take in each series' last."""
    (x, _), (y, _) = chart.x, chart.y
    keys = [name for name in ("attribute", chart.series) if name in rows.columns]
    bounds = [name for name in (f"{y}_lower", f"{y}_upper") if name in rows.columns]
    rows = rows.select(*keys, x, y, *bounds).drop_nulls(y).sort(*keys, x)
    if chart.mark == "rect" or rows.is_empty():
        return rows
    series = rows.select(keys).n_unique() if keys else 1
    most = 4000 // series if chart.mark == "point" else max(min(_MOST_POINTS, 4000 // series), 2)
    is_kept = (pl.len() - 1 - pl.int_range(pl.len())) % ((pl.len() + most - 1) // most) == 0
    return rows.filter(is_kept.over(keys) if keys else is_kept)


def _drawn(chart: _Chart, rows: pl.DataFrame, x_title: str, y_title: str) -> Any:
    (x, _), (y, _) = chart.x, chart.y
    is_dated = rows[x].dtype == pl.Date
    across = alt.X(
        f"utcyearmonth({x}):T" if x.endswith("month") else f"utcyearmonthdate({x}):T" if is_dated else f"{x}:Q",
        title=x_title,
    )
    base = alt.Chart(rows).encode(x=across, tooltip=rows.columns)
    if chart.mark == "rect":
        return base.mark_rect().encode(
            y=alt.Y(f"{y}:O", title=y_title, sort="descending"), color=alt.Color(f"{chart.series}:Q", title=None)
        )
    if chart.series:
        is_ordered = rows[chart.series].dtype.is_numeric()
        scale = (
            alt.Scale(scheme="blues")
            if is_ordered
            else alt.Scale(range=[*PALETTE])
            if rows[chart.series].n_unique() <= len(PALETTE)
            else alt.Scale(scheme="category20")
        )
        base = base.encode(
            color=alt.Color(
                f"{chart.series}:{'O' if is_ordered else 'N'}", title=chart.series.replace("_", " "), scale=scale
            )
        )
    marks = {"line": base.mark_line, "bar": base.mark_bar, "point": base.mark_circle}[chart.mark]().encode(
        y=alt.Y(f"{y}:Q", title=y_title)
    )
    if f"{y}_upper" not in rows.columns:
        return marks
    return (
        base.mark_area(opacity=0.15).encode(y=alt.Y(f"{y}_lower:Q", title=y_title, stack=None), y2=f"{y}_upper:Q")
        + marks
    )
