"""The tables `claim_forecast`, `warranty_reserve`, `reserve_rollforward` and `forecast_backtest`."""

import math
from functools import cache

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.forecast_caveats import NO_REPORT_DATES, forecast_caveats, lacks_report_dates
from claimcurve.analyses.mode_settings import hours_per_claim, with_stated_costs_known
from claimcurve.analyses.product import Product
from claimcurve.errors import NotEstimableError
from claimcurve.labels import ALL
from claimcurve.settings.durations import in_age_units
from claimcurve.stats.arrays import Floats
from claimcurve.stats.backtest import MONTHS_BACK, backtest
from claimcurve.stats.cover import calendar_of, going_on, last_steps
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.fleet_fit import fit_fleet
from claimcurve.stats.forecast import Forecast, Method, forecast
from claimcurve.stats.product_model import ProductModel
from claimcurve.stats.reserve import NO_COSTS, open_cost, reserve, roll_forward


def add_forecasts(product: Product, model: ProductModel | None, findings: Findings) -> None:
    product = with_stated_costs_known(product)
    if lacks_report_dates(product):
        findings.warn(NO_REPORT_DATES)
    method = cache(lambda: forecast_method(product, model))
    today = cache(lambda: forecast(going_on(product.exposure), method()))
    with findings.attempt("claim_forecast") as caveats:
        _add_months(product, today(), findings, caveats)
    reserved = False
    with findings.attempt("warranty_reserve") as caveats:
        _add_reserve(product, today(), findings, caveats)
        reserved = True
    if not reserved and product.fleet.has_costs and product.fleet.claims.is_open.any():
        findings.add("warranty_reserve", open_cost=open_cost(product.fleet))
    with findings.attempt("reserve_rollforward") as caveats:
        _add_rollforward(product, today(), method(), findings, caveats)
    with findings.attempt("forecast_backtest") as caveats:
        _add_backtests(product, method(), findings, caveats)


def forecast_method(product: Product, model: ProductModel | None) -> Method:
    """`model` serves for today's data; data cut at an earlier date are fitted afresh."""
    today, settings = calendar_of(product.fleet), product.settings
    stated_rate = settings.usage_rate.resolved() if settings.usage_rate else None

    def fit(exposure: Exposure) -> ProductModel | None:
        if exposure.fleet.calendar == today:
            return model if model and model.modes else None
        try:
            return fit_fleet(exposure, settings.min_claims, stated_rate).model
        except NotEstimableError:
            return None

    horizon = in_age_units(settings.reserve.horizon, product.age_unit, "reserve.horizon")
    return Method(horizon, settings.min_claims, settings.max_modes, fit)


def _add_months(product: Product, outlook: Forecast, findings: Findings, caveats: list[str]) -> None:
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


def _add_reserve(product: Product, outlook: Forecast, findings: Findings, caveats: list[str]) -> None:
    has_delays = product.exposure.reported is not None
    to_come, unreported = outlook.claims.mean[:-1, -1], outlook.unreported
    future = np.maximum(to_come - unreported, 0)
    money = {}
    if outlook.costs is not None:
        found = reserve(outlook, product.settings.confidence)
        money = {
            "open_cost": open_cost(product.fleet),
            "reserve": found.amount,
            "reserve_lower": found.lower,
            "reserve_upper": found.upper,
            "unreported_cost": unreported @ outlook.costs.mean if has_delays else math.nan,
            "future_cost": future @ outlook.costs.mean,
        }
    findings.add(
        "warranty_reserve",
        unreported_claims=unreported.sum() if has_delays else math.nan,
        future_claims=future.sum(),
        extrapolated_claims=outlook.extrapolated.sum(),
        **money,
    )
    notes = forecast_caveats(product, outlook)
    caveats += notes.texts + ([] if money else [NO_COSTS])
    for warning in notes.warnings:
        findings.warn(warning)


def _add_rollforward(
    product: Product, outlook: Forecast, method: Method, findings: Findings, caveats: list[str]
) -> None:
    calendar, stated = calendar_of(product.fleet), product.settings.reserve.rollforward_from
    if stated is None:
        since = int(last_steps(calendar, calendar.months(np.array([calendar.as_of])) - 1)[0])
    else:
        # A chart of whole months can be cut only at the end of one: the last that is over by the stated day.
        since = calendar.step_of(np.datetime64(stated) + 1) - 1
    moved = roll_forward(outlook, going_on(_history(product)), method, since)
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


def _add_backtests(product: Product, method: Method, findings: Findings, caveats: list[str]) -> None:
    calendar, done = calendar_of(product.fleet), 0
    left_out: dict[int, str] = {}
    for months in MONTHS_BACK:
        try:
            test = backtest(_history(product), method, months, product.settings.confidence)
        except NotEstimableError as error:
            left_out[months] = str(error)
            continue
        done += 1
        findings.add(
            "forecast_backtest",
            cutoff=_last_day(calendar, test.cutoff),
            horizon_months=months,
            predicted=test.predicted,
            predicted_lower=test.lower,
            predicted_upper=test.upper,
            actual=test.actual,
            relative_error=test.predicted / test.actual - 1 if test.actual else math.nan,
            within_bounds=bool(test.lower <= test.actual <= test.upper),
        )
    if left_out:
        latest = min(left_out)
        caveats.append(f"No forecast could have been made {latest} months ago. {left_out[latest]}")
    if not done:
        raise NotEstimableError(caveats[0])


def _history(product: Product) -> Exposure:
    """With every mode, because which ones are pooled today was not known at an earlier date."""
    return Exposure(product.fleet, product.exposure.gaps)


def _last_day(calendar: Calendar, step: int) -> np.datetime64:
    return calendar.dates(np.array([step + 1]))[0] - 1
