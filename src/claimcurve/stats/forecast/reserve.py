"""The reserve for the units in service, and why it moved since an earlier date."""

from dataclasses import dataclass, replace

from claimcurve.errors import NotEstimableError
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.failure.severity import relative_spreads
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Predicted, Projection, project
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import ratio, sum_by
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


def reserve(outlook: Projection, confidence: float = 0.95) -> Reserve:
    """The open claims' cost plus the forecast's. The bounds allow for open claims whose cost is not known yet."""
    if outlook.cost is None:
        raise NotEstimableError(NO_COSTS)
    fleet, total = outlook.model.table.exposure.fleet, outlook.cost[-1:, -1]
    amount = open_cost(fleet) + float(total.mean[0])
    guessed = fleet.claims.take(fleet.claims.is_open & fleet.claims.cost_imputed)
    variance = relative_spreads(fleet.claims, len(fleet.modes))[guessed.mode] @ ratio(guessed.cost**2, guessed.weight)
    chance = replace(total.chance, mean=total.mean + guessed.cost.sum(), variance=total.chance.variance + variance)
    uncertain = Predicted(chance, total.error * ratio(total.mean, chance.mean))
    lower, upper = (amount + float((bound - chance.mean)[0]) for bound in uncertain.bounds(confidence))
    return Reserve(amount, max(lower, 0.0) if amount >= 0 else lower, upper)


def roll_forward(today: Projection, history: History, since: int) -> RollForward:
    """The opening is the reserve that today's data give when they are cut at the calendar step `since`."""
    fleet, closing = history.fleet, reserve(today).amount
    if since >= calendar_of(fleet).as_of:
        raise NotEstimableError("reserve.rollforward_from should be before as_of.")
    opening = 0.0
    if (fleet.units.start <= since).any():
        try:
            opening = reserve(project(history.known_at(since).fit())).amount
        except NotEstimableError as error:
            raise NotEstimableError(
                f"There is no opening reserve; a later rollforward_from may give one. {error}"
            ) from error
    paid = fleet.claims.cost[(report_steps(fleet) > since) & ~fleet.claims.is_open].sum()
    return RollForward(opening, cost_of_sales(today.model, since), float(paid), closing)


def cost_of_sales(model: FailureModel, sold_after: int) -> float:
    """All the cost, past and future, that is expected of the units sold after a calendar step."""
    table, units = model.table, model.table.exposure.fleet.units
    cohorts = table.cohorts
    share = ratio(sum_by(cohorts.of_unit, units.weight * (units.start > sold_after), len(cohorts.units)), cohorts.units)
    exposure = (table.cells.in_hand + model.to_come) * share[table.cells.cohort]
    return float(sum((model.claim_rates(mode) * model.claim_costs(mode)) @ exposure for mode in model.modes))
