"""The tables `claim_forecast`, `warranty_reserve`, `reserve_rollforward` and `forecast_backtest`."""

import math
from dataclasses import replace

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.forecast.caveats import NO_REPORT_DATES, forecast_caveats, lacks_report_dates
from claimcurve.analyses.forecast.mode_settings import hours_per_claim, with_stated_costs_known
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.settings.durations import in_age_units
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.forecast.backtest import MONTHS_BACK, backtest
from claimcurve.stats.forecast.cover import going_on
from claimcurve.stats.forecast.projection import Forecast, Method, forecast
from claimcurve.stats.forecast.reserve import NO_COSTS, open_cost, reserve, roll_forward
from claimcurve.stats.labels import ALL
from claimcurve.stats.model.fleet_fit import FleetFit, fit_fleet
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.months import calendar_of, last_steps
from claimcurve.stats.numerics.arrays import Floats


@step("history")
def history_of(product: Product, exposure: Exposure, findings: Findings) -> Exposure:
    """With every mode, because which ones are pooled today was not known at an earlier date."""
    if lacks_report_dates(exposure):
        findings.warn(NO_REPORT_DATES)
    return Exposure(with_stated_costs_known(product).fleet, exposure.gaps)


@step("outlook")
def todays_forecast(product: Product, history: Exposure, method: Method) -> Forecast:
    return forecast(going_on(Exposure(replace(product, fleet=history.fleet).shown, history.gaps)), method)


@step("open_claims", adds_to=["warranty_reserve"])
def add_open_claims(product: Product, findings: Findings, reserve: bool | None = None) -> None:
    """What is owed already is shown even where nothing can be forecast."""
    if not reserve and product.fleet.has_costs and product.fleet.claims.is_open.any():
        findings.add("warranty_reserve", open_cost=open_cost(product.fleet))


@step("method")
def forecast_method(product: Product, intensities: FleetFit | None = None) -> Method:
    """Today's fits serve for today's data; data cut at an earlier date are fitted afresh."""
    today, settings = calendar_of(product.fleet), product.settings
    stated_rate = settings.usage_rate.resolved() if settings.usage_rate else None

    def fit(exposure: Exposure) -> ProductModel | None:
        if exposure.fleet.calendar == today:
            return intensities.model if intensities else None
        try:
            return fit_fleet(exposure, settings.min_claims, stated_rate).model
        except NotEstimableError:
            return None

    horizon = in_age_units(settings.reserve.horizon, product.age_unit, "reserve.horizon")
    return Method(horizon, settings.min_claims, settings.max_modes, fit)


@step("claim_forecast", fills=["claim_forecast"])
def add_months(product: Product, outlook: Forecast, findings: Findings, caveats: list[str]) -> None:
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
def add_reserve(product: Product, outlook: Forecast, findings: Findings, caveats: list[str]) -> bool:
    has_delays = outlook.cover.exposure.reported is not None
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
    return True


@step("rollforward", fills=["reserve_rollforward"])
def add_rollforward(
    product: Product, history: Exposure, outlook: Forecast, method: Method, findings: Findings, caveats: list[str]
) -> None:
    calendar, stated = calendar_of(product.fleet), product.settings.reserve.rollforward_from
    if stated is None:
        since = int(last_steps(calendar, calendar.months(np.array([calendar.as_of])) - 1)[0])
    else:
        # A chart of whole months can be cut only at the end of one: the last that is over by the stated day.
        since = calendar.step_of(np.datetime64(stated) + 1) - 1
    moved = roll_forward(outlook, going_on(history), method, since)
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
def add_backtests(product: Product, history: Exposure, method: Method, findings: Findings, caveats: list[str]) -> None:
    calendar, done = calendar_of(product.fleet), 0
    left_out: dict[int, str] = {}
    for months in MONTHS_BACK:
        try:
            test = backtest(history, method, months, product.settings.confidence)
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


def _last_day(calendar: Calendar, step: int) -> np.datetime64:
    return calendar.dates(np.array([step + 1]))[0] - 1
