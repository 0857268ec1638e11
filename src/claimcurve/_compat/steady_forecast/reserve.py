"""The reserve for the units in service, and why it moved since an earlier date."""

from dataclasses import dataclass, replace

import numpy as np

from claimcurve._compat.steady_forecast.projection import Forecast, Method, forecast
from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.months import calendar_of
from claimcurve.stats.service import report_steps

NO_COSTS = "The claims have no costs: add a cost column or [mode_costs]."


@dataclass(frozen=True)
class Reserve:
    amount: float
    lower: float
    upper: float


@dataclass(frozen=True)
class RollForward:
    opening: float
    new_sales: float
    paid: float
    closing: float

    @property
    def change_in_estimate(self) -> float:
        return self.closing - (self.opening + self.new_sales - self.paid)


def open_cost(fleet: Fleet) -> float:
    return float(fleet.claims.cost[fleet.claims.is_open].sum())


def reserve_amount(outlook: Forecast) -> float:
    """The open claims' cost plus the forecast's."""
    if outlook.cost is None:
        raise NotEstimableError(NO_COSTS)
    return open_cost(outlook.cover.exposure.fleet) + float(outlook.cost.mean[-1, -1])


def reserve(outlook: Forecast, confidence: float) -> Reserve:
    """The amount and its bounds, which allow for the open claims whose cost is not known yet."""
    if outlook.cost is None or outlook.costs is None:
        raise NotEstimableError(NO_COSTS)
    fleet = outlook.cover.exposure.fleet
    guessed = fleet.claims.take(fleet.claims.is_open & fleet.claims.cost_imputed)
    # A mode that the forecast pooled is its last.
    places = {name: place for place, name in enumerate(outlook.modes)}
    mode = np.array([places.get(name, -1) for name in fleet.modes])[guessed.mode]
    uncertain = outlook.cost[-1:, -1]
    uncertain = replace(
        uncertain,
        mean=uncertain.mean + guessed.cost.sum(),
        variance=uncertain.variance + guessed.weight @ outlook.costs.variance[mode],
    )
    amount = reserve_amount(outlook)
    lower, upper = (amount + float((bound - uncertain.mean)[0]) for bound in uncertain.bounds(confidence))
    return Reserve(amount, max(lower, 0.0) if amount >= 0 else lower, upper)


def roll_forward(today: Forecast, history: Exposure, method: Method, since: int) -> RollForward:
    """The opening is the reserve that today's data give when they are cut at the calendar step `since`."""
    fleet = history.fleet
    if today.costs is None:
        raise NotEstimableError(NO_COSTS)
    if since >= calendar_of(fleet).as_of:
        raise NotEstimableError("reserve.rollforward_from should be before as_of.")
    opening = 0.0
    if (fleet.units.start <= since).any():
        try:
            opening = reserve_amount(forecast(method.known_at(history, since), method))
        except NotEstimableError as error:
            raise NotEstimableError(
                f"There is no opening reserve; a later rollforward_from may give one. {error}"
            ) from error
    paid = fleet.claims.cost[(report_steps(fleet) > since) & ~fleet.claims.is_open].sum()
    return RollForward(
        opening, float(today.lifetime_claims(since) @ today.costs.mean), float(paid), reserve_amount(today)
    )
