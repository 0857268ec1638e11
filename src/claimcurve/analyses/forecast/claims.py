"""The tables `claim_forecast` and `forecast_backtest`."""

import math
from functools import partial

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.forecast.caveats import NO_REPORT_DATES, forecast_caveats, lacks_report_dates
from claimcurve.analyses.forecast.mode_settings import hours_per_claim
from claimcurve.analyses.memory import Memory
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.forecast.backtest import MONTHS_BACK, Backtest, backtest
from claimcurve.stats.forecast.history import History, Recall
from claimcurve.stats.forecast.projection import Projection, project
from claimcurve.stats.labels import ALL
from claimcurve.stats.months import calendar_of, last_day
from claimcurve.stats.numerics.arrays import Floats


@step("outlook")
def todays_forecast(failure_model: FailureModel, findings: Findings) -> Projection:
    if lacks_report_dates(failure_model.table.exposure):
        findings.warn(NO_REPORT_DATES)
    return project(failure_model)


@step("claim_forecast", fills=["claim_forecast"])
def add_months(product: Product, outlook: Projection, findings: Findings, caveats: list[str]) -> None:
    names = np.array([*outlook.modes, ALL], dtype=object)
    by_month, confidence = np.s_[:, :-1], product.settings.confidence
    columns: dict[str, Floats] = {}
    for name, prediction in (("claims", outlook.claims), ("cost", outlook.cost)):
        if prediction is not None:
            columns |= bounded(name, (prediction.mean[by_month], *prediction[by_month].bounds(confidence)))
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


@step("backtest", fills=["forecast_backtest"])
def add_backtests(product: Product, history: History, memory: Memory, findings: Findings, caveats: list[str]) -> None:
    found = memory.each_of(partial(_tested, history, product.settings.confidence), MONTHS_BACK)
    tests = [each for each in found if isinstance(each, Backtest)]
    left_out = {months: each for months, each in zip(MONTHS_BACK, found, strict=True) if isinstance(each, str)}
    if left_out:
        latest = min(left_out)
        caveats.append(f"No forecast could have been made {latest} months ago. {left_out[latest]}")
    if not tests:
        raise NotEstimableError(caveats[0])
    for test in tests:
        _add_backtest(calendar_of(product.fleet), test, findings)


def _tested(history: History, confidence: float, months: int, recall: Recall) -> Backtest | str:
    """Or why there is no test."""
    try:
        return backtest(history, months, confidence, recall)
    except NotEstimableError as error:
        return str(error)


def _add_backtest(calendar: Calendar, test: Backtest, findings: Findings) -> None:
    error, rule_error = (each / test.actual - 1 if test.actual else math.nan for each in (test.predicted, test.rule))
    findings.add(
        "forecast_backtest",
        cutoff=last_day(calendar, test.cutoff),
        horizon_months=test.months,
        **bounded("predicted", (test.predicted, test.lower, test.upper)),
        actual=test.actual,
        relative_error=error,
        within_bounds=test.is_within_bounds,
        percent_error=100 * error,
        rule_predicted=test.rule,
        rule_percent_error=100 * rule_error,
    )
