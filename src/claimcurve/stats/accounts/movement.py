"""Why the reserve moved since an earlier date."""

from dataclasses import dataclass
from operator import call
from typing import TypedDict

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.history import History, Recall
from claimcurve.stats.forecast.projection import project
from claimcurve.stats.forecast.reserve import reserve
from claimcurve.stats.months import calendar_of, first_steps
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by
from claimcurve.stats.service import report_steps

CAUSES = ("restatement", "experience", "frequency", "severity", "other")


@dataclass(frozen=True)
class RollForward:
    """In whole cents."""

    opening: float
    new_sales: float
    paid: float
    closing: float
    explained: tuple[float, ...] | None  # all causes but the last; None where no forecast could be made at the opening

    @property
    def change_in_estimate(self) -> float:
        return cents(self.closing - (self.opening + self.new_sales - self.paid))

    @property
    def causes(self) -> dict[str, float]:
        explained = self.explained or (0.0,) * (len(CAUSES) - 1)
        return dict(zip(CAUSES, (*explained, cents(self.change_in_estimate - sum(explained))), strict=True))


class _Outlook(TypedDict):
    reserve: float
    modes: list[str]
    months: list[int]
    claims: list[list[float]]  # these two are modes × months
    cost: list[list[float]]


def roll_forward(
    today: FailureModel,
    history: History,
    closing: float,
    since: int,
    booked: float | None = None,
    recall: Recall = call,
) -> RollForward:
    """The opening is what was `booked`, or else the reserve that today's data give when cut at the step `since`."""
    fleet, booked = history.fleet, booked and cents(booked)
    if since >= calendar_of(fleet).as_of:
        raise NotEstimableError("reserve.rollforward_from should be before as_of.")
    claims = fleet.claims
    paid_on = report_steps(fleet) + (0 if claims.wait is None else np.nan_to_num(claims.wait))
    moves = cents(cost_of_sales(today, since)), cents(claims.cost[(paid_on > since) & ~claims.is_open].sum()), closing
    if not (fleet.units.start <= since).any():
        return RollForward(booked or 0.0, *moves, (0.0 - (booked or 0.0), 0.0, 0.0, 0.0))
    try:
        then: _Outlook = recall(_outlook, history.known_at(since))
    except NotEstimableError as error:
        if booked is not None:
            return RollForward(booked, *moves, None)
        raise NotEstimableError(
            f"There is no opening reserve; [[reserve.booked]] or a later rollforward_from may give one. {error}"
        ) from error
    restated = cents(then["reserve"])
    opening = restated if booked is None else booked
    return RollForward(opening, *moves, tuple(cents([restated - opening, *_variances(then, today, fleet, since)])))


def _outlook(history: History) -> _Outlook:
    found = project(history.fit())
    amount = reserve(found).amount
    assert found.cost is not None
    claims, cost = (each.mean[:-1, :-1].tolist() for each in (found.claims, found.cost))
    return _Outlook(reserve=amount, modes=list(found.modes), months=found.months.tolist(), claims=claims, cost=cost)


def cost_of_sales(model: FailureModel, sold_after: int) -> float:
    """All the cost, past and future, that is expected of the units sold after a calendar step."""
    total = 0.0
    for part in model.parts:
        exposure = (part.table.cells.in_hand + part.to_come) * _sold_after(part, sold_after)
        total += sum(float((part.claim_rates(mode) * part.claim_costs(mode)) @ exposure) for mode in part.modes)
    return total


def _sold_after(model: FailureModel, step: int) -> Floats:
    """Their share of each cell."""
    cohorts, units = model.table.cohorts, model.table.exposure.fleet.units
    share = ratio(sum_by(cohorts.of_unit, units.weight * (units.start > step), len(cohorts.units)), cohorts.units)
    return share[model.table.cells.cohort]


def _variances(then: _Outlook, now: FailureModel, fleet: Fleet, since: int) -> tuple[float, float, float]:
    """The experience, frequency and severity variances, on the units of the opening."""
    calendar, months = calendar_of(fleet), then["months"]
    by_month, cost_by_month = np.array(then["claims"]), np.array(then["cost"])
    edges = np.maximum(first_steps(calendar, np.append(months, months[-1] + 1)), since + 1)
    passed = np.clip((calendar.as_of + 1 - edges[:-1]) / np.diff(edges), 0, 1)
    is_of_period = (report_steps(fleet) > since) & (fleet.units.start[fleet.claims.unit] <= since)
    experience = fleet.claims.cost[is_of_period].sum() - cost_by_month.sum(axis=0) @ passed

    claims_then, cost_then = by_month @ (1 - passed), cost_by_month @ (1 - passed)
    prices = dict(zip(then["modes"], ratio(cost_then, claims_then, np.nan), strict=True))
    at_old_prices = at_new_prices = 0.0
    for part in now.parts:
        exposure = part.to_come * (1 - _sold_after(part, since))
        for row in part.rows:
            cost, price = float(row.cost_rates @ exposure), prices.get(row.name, np.nan)
            at_old_prices += cost if np.isnan(price) else row.rates @ exposure * price
            at_new_prices += cost
    return float(experience), float(at_old_prices - cost_then.sum()), float(at_new_prices - at_old_prices)
