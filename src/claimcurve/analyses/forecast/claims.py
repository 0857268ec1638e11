"""The tables `claim_forecast`, `warranty_reserve`, `reserve_rollforward` and `forecast_backtest`."""

import math

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.forecast.caveats import NO_REPORT_DATES, forecast_caveats, lacks_report_dates
from claimcurve.analyses.forecast.mode_settings import hours_per_claim
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.forecast.backtest import MONTHS_BACK, Backtest, Record, backtest
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Projection, project
from claimcurve.stats.forecast.reserve import NO_COSTS, open_cost, reserve, roll_forward
from claimcurve.stats.labels import ALL
from claimcurve.stats.months import calendar_of, last_steps
from claimcurve.stats.numerics.arrays import Floats


@step("outlook")
def todays_forecast(failure_model: FailureModel, findings: Findings) -> Projection:
    if lacks_report_dates(failure_model.table.exposure):
        findings.warn(NO_REPORT_DATES)
    return project(failure_model)


@step("open_claims", adds_to=["warranty_reserve"])
def add_open_claims(product: Product, findings: Findings, reserve: bool | None = None) -> None:
    """What is owed already is shown even where nothing can be forecast."""
    if not reserve and product.fleet.has_costs and product.fleet.claims.is_open.any():
        findings.add("warranty_reserve", open_cost=open_cost(product.fleet))


@step("claim_forecast", fills=["claim_forecast"])
def add_months(product: Product, outlook: Projection, findings: Findings, caveats: list[str]) -> None:
    names = np.array([*outlook.modes, ALL], dtype=object)
    by_month = np.s_[:, :-1]
    columns: dict[str, Floats] = {}
    for name, prediction in (("claims", outlook.claims), ("cost", outlook.cost)):
        if prediction is not None:
            lower, upper = prediction[by_month].bounds(product.settings.confidence)
            columns |= {name: prediction.mean[by_month], f"{name}_lower": lower, f"{name}_upper": upper}
    hours = hours_per_claim(product, outlook.modes, caveats)
    if np.isfinite(hours).any():
        by_mode = columns["claims"][:-1] * hours[:, None]
        columns["labour_hours"] = np.vstack([by_mode, np.nansum(by_mode, axis=0)])
    findings.add(
        "claim_forecast",
        failure_mode=np.repeat(names, len(outlook.months)),
        month=np.tile(outlook.months.astype("datetime64[M]"), len(names)),
        **{name: values.ravel() for name, values in columns.items()},
    )
    caveats += forecast_caveats(product, outlook).texts


@step("reserve", fills=["warranty_reserve"])
def add_reserve(product: Product, outlook: Projection, findings: Findings, caveats: list[str]) -> bool:
    has_delays, money = outlook.model.table.exposure.reported is not None, {}
    if outlook.cost is not None:
        found = reserve(outlook, product.settings.confidence)
        money = {
            "open_cost": open_cost(product.fleet),
            "reserve": found.amount,
            "reserve_lower": found.lower,
            "reserve_upper": found.upper,
            "unreported_cost": outlook.unreported_cost if has_delays else math.nan,
            "future_cost": outlook.cost.mean[-1, -1] - outlook.unreported_cost,
        }
    findings.add(
        "warranty_reserve",
        unreported_claims=outlook.unreported if has_delays else math.nan,
        future_claims=max(outlook.claims.mean[-1, -1] - outlook.unreported, 0),
        extrapolated_claims=outlook.extrapolated,
        **money,
    )
    notes = forecast_caveats(product, outlook)
    caveats += notes.texts + ([] if money else [NO_COSTS])
    for warning in notes.warnings:
        findings.warn(warning)
    return True


@step("rollforward", fills=["reserve_rollforward"])
def add_rollforward(
    product: Product, history: History, outlook: Projection, findings: Findings, caveats: list[str]
) -> None:
    calendar, stated = calendar_of(product.fleet), product.settings.reserve.rollforward_from
    if stated is None:
        since = int(last_steps(calendar, calendar.months(np.array([calendar.as_of])) - 1)[0])
    else:
        # A chart of whole months can be cut only at the end of one: the last that is over by the stated day.
        since = calendar.step_of(np.datetime64(stated) + 1) - 1
    moved = roll_forward(outlook, history, since)
    findings.add(
        "reserve_rollforward",
        from_date=_last_day(calendar, since),
        to_date=_last_day(calendar, calendar.as_of),
        opening=moved.opening,
        new_sales=moved.new_sales,
        paid=moved.paid,
        change_in_estimate=moved.change_in_estimate,
        closing=moved.closing,
    )
    if np.isinf(product.fleet.units.age_limit).any():
        caveats.append("With no age limit the horizon moves on with as_of, and that adds to change_in_estimate.")


@step("backtest", fills=["forecast_backtest"])
def add_backtests(product: Product, history: History, findings: Findings, caveats: list[str]) -> None:
    tests, left_out = [], {}
    for months in MONTHS_BACK:
        try:
            tests.append(backtest(history, months, product.settings.confidence))
        except NotEstimableError as error:
            left_out[months] = str(error)
    if left_out:
        latest = min(left_out)
        caveats.append(f"No forecast could have been made {latest} months ago. {left_out[latest]}")
    if not tests:
        raise NotEstimableError(caveats[0])
    for test in tests:
        _add_backtest(calendar_of(product.fleet), test, findings)
    if (record := Record.of(tests)).is_poor:
        findings.warn(
            f"The forecast's own record here is poor: at {record.cutoffs} past cut-offs it was off by "
            f"{record.error:.0%} (a planner's rule: {record.rule_error:.0%}), and {record.misses} fell outside their "
            "bounds. Read forecast_backtest before booking the reserve."
        )


def _add_backtest(calendar: Calendar, test: Backtest, findings: Findings) -> None:
    error, rule_error = (each / test.actual - 1 if test.actual else math.nan for each in (test.predicted, test.rule))
    findings.add(
        "forecast_backtest",
        cutoff=_last_day(calendar, test.cutoff),
        horizon_months=test.months,
        predicted=test.predicted,
        predicted_lower=test.lower,
        predicted_upper=test.upper,
        actual=test.actual,
        relative_error=error,
        within_bounds=test.is_within_bounds,
        percent_error=100 * error,
        rule_predicted=test.rule,
        rule_percent_error=100 * rule_error,
    )


def _last_day(calendar: Calendar, step: int) -> np.datetime64:
    return calendar.dates(np.array([step + 1]))[0] - 1
