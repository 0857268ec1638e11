"""The forecast made again from what was known at past cut-offs, beside a planner's rule and what then came."""

from dataclasses import dataclass
from operator import call

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.history import History, Recall
from claimcurve.stats.forecast.projection import claims_through
from claimcurve.stats.months import calendar_of, last_steps, last_whole_month, steps_in_month
from claimcurve.stats.numerics.arrays import ratio
from claimcurve.stats.service import report_steps

MONTHS_BACK = (12, 9, 6, 3)


@dataclass(frozen=True)
class Backtest:
    cutoff: int  # a calendar step
    months: int
    predicted: float
    lower: float
    upper: float
    actual: float
    rule: float

    @property
    def is_within_bounds(self) -> bool:
        return bool(self.lower <= self.actual <= self.upper)


def backtest(history: History, months: int, confidence: float, recall: Recall = call) -> Backtest:
    """Predict the claims reported in the last `months` whole months, from what was known before them."""
    fleet = history.fleet
    calendar = calendar_of(fleet)
    through = last_whole_month(calendar)
    cutoff, end = last_steps(calendar, np.array([through - months, through])).tolist()
    known = history.without_costs().known_at(cutoff)
    if end - cutoff > history.assumptions.horizon + 1 and np.isinf(known.fleet.units.age_limit).any():
        raise NotEstimableError("It lies further back than reserve.horizon reaches.")
    predicted, lower, upper = recall(_claims_through, known, through, confidence)
    report, is_known = report_steps(fleet), fleet.units.start + fleet.units.entry <= cutoff
    came = fleet.claims.weight[(report > cutoff) & (report <= end) & is_known[fleet.claims.unit]].sum()
    rule = planners_rule(known.fleet) * (end - cutoff)
    return Backtest(cutoff, months, predicted, lower, upper, came, rule)


def _claims_through(known: History, month: int, confidence: float) -> list[float]:
    predicted = claims_through(known.fit(), month)
    return np.concatenate([predicted.mean, *predicted.bounds(confidence)]).tolist()


def planners_rule(fleet: Fleet) -> float:
    """Claims a step: the last twelve months' claims per unit-step, times the units that are still in cover."""
    calendar, units = calendar_of(fleet), fleet.units
    first = calendar.as_of + 1 - round(12 * steps_in_month(calendar))
    steps = np.maximum(units.exit - np.maximum(units.entry, first - units.start) + 1, 0)
    rate = ratio(fleet.claims.weight[report_steps(fleet) >= first].sum(), units.weight @ steps)
    return float(rate * units.weight @ (units.start + np.minimum(units.end_age, units.age_limit) > calendar.as_of))
