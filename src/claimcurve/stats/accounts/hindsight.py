"""The reserve of an earlier day as today's data give it, and how what came since differs from what it expected."""

from __future__ import annotations

from dataclasses import astuple, replace
from typing import Any, TypedDict

import numpy as np

from claimcurve.stats.accounts.cash import Instalments
from claimcurve.stats.accounts.exchange import at_rates
from claimcurve.stats.accounts.owed import owed_in_cover
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.accounts.vintages import Exposures, older_by_mode, under_older_cover, without_later_contracts
from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Projection, project
from claimcurve.stats.forecast.reserve import BASE, EXTENDED, belonging_to, by_liability
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.service import report_steps

VARIANCES = ("experience", "frequency", "severity")


class Forecast(TypedDict):
    modes: list[str]
    months: list[int]
    claims: list[list[float]]  # these two are modes × months
    cost: list[list[float]]


class Restated(TypedDict):
    """Plain enough to be kept as JSON from one refresh to the next."""

    positions: dict[str, list[Any]]  # by liability, the fields of a `Position`
    whole: Forecast
    extended: Forecast | None


def as_it_stood(history: History, step: int, instalments: Instalments) -> History:
    then = history.known_at(step)
    fleet = without_later_contracts(then.fleet, step)
    return _with(then, fleet, instalments.known_at(fleet.claims, step))


def at_earlier_rates(then: History, then_over_now: Floats) -> History:
    """The very same history where no rate has moved."""
    return _with(then, then.fleet, at_rates(then.fleet.claims, then_over_now))


def _with(history: History, fleet: Fleet, claims: Claims) -> History:
    if fleet is history.fleet and claims is fleet.claims:
        return history
    return replace(history, exposure=replace(history.exposure, fleet=replace(fleet, claims=claims)))


def restated(then: History, discount_rate: float) -> Restated:
    outlook, terms = project(then.fit()), PaymentTerms.of(then.fleet, discount_rate)
    forecasts = by_liability(outlook)
    owed = owed_in_cover(then.fleet, forecasts, terms)
    return Restated(
        positions={liability: [*astuple(each.position(terms))] for liability, each in owed.items()},
        whole=_plain(outlook),
        extended=_plain(forecasts[EXTENDED]) if EXTENDED in forecasts else None,
    )


def _plain(found: Projection) -> Forecast:
    assert found.cost is not None
    claims, cost = (each.mean[:-1, :-1].tolist() for each in (found.claims, found.cost))
    return Forecast(modes=list(found.modes), months=found.months.tolist(), claims=claims, cost=cost)


def variances(
    then: Restated, split: list[Exposures], fleet: Fleet, since: int, instalments: Instalments
) -> dict[str, Floats]:
    """`VARIANCES` by liability, on the cover of the opening."""
    reported = fleet.claims.cost * (report_steps(fleet) > since) + instalments.added_since(fleet, since)
    reported *= under_older_cover(fleet, since)
    whole, extended = _variances(then["whole"], split, fleet, since, reported, None), np.zeros(3)
    if then["extended"]:
        extended = _variances(then["extended"], split, fleet, since, reported, EXTENDED)
    return {BASE: whole - extended, EXTENDED: extended}


def _variances(
    then: Forecast, split: list[Exposures], fleet: Fleet, since: int, reported: Floats, liability: str | None
) -> Floats:
    calendar = calendar_of(fleet)
    by_month, cost_by_month = np.array(then["claims"]), np.array(then["cost"])
    passed = PaymentTerms(replace(calendar, as_of=since)).passed(np.array(then["months"]), calendar.as_of)
    experience = reported[belonging_to(fleet.claims, liability)].sum() - cost_by_month.sum(axis=0) @ passed

    claims_then, cost_then = by_month @ (1 - passed), cost_by_month @ (1 - passed)
    prices = dict(zip(then["modes"], ratio(cost_then, claims_then, np.nan), strict=True))
    at_old_prices = at_new_prices = 0.0
    for mode, claims, cost in older_by_mode(split, liability):
        at_old_prices += cost if np.isnan(price := prices.get(mode, np.nan)) else claims * price
        at_new_prices += cost
    return np.array([experience, at_old_prices - cost_then.sum(), at_new_prices - at_old_prices])
