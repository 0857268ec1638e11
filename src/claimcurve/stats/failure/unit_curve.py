"""What one unit claims and costs by age, as the failure model has it, in a form that can be stored and priced again."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.age_curves import KNOTS, Clock, claims_by_band
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.numerics.arrays import Floats, ratio

SHAPE_KNOTS = KNOTS[1::6]

Numbers = tuple[float, ...]


@dataclass(frozen=True)
class UnitCurve:
    """One mode. A rival's shape says how claims depend on usage, and a factor for each band of age does the rest."""

    name: str
    intensity: Intensity | None  # of the clock
    typical_rate: float
    oldest: float  # the age that is 1 on the knots
    log_shape: Numbers  # the rival's cumulative claims at SHAPE_KNOTS
    limits: Numbers  # of the bands
    factor: Numbers
    cost: Numbers | None  # of a claim
    latest: float  # the claims of a unit built now, over those of the fleet's average unit
    own_errors: tuple[Numbers, ...]  # of the log sums to each band's end: claims, cost, and the same for the latest
    shared_errors: tuple[Numbers, ...]  # the same, from the effects that all modes have in common
    edge: float  # the age, by the clock, at which the data end
    bend: float  # the doubt of the power of age beyond it
    terminal_share: float
    cost_spread: float = 0.25  # the squared coefficient of variation of one claim's cost

    @property
    def power(self) -> float:
        """Of age, in the cumulative claims, over the later half of the data."""
        early, late = np.interp(
            np.log(np.array([0.5, 1]) * self.edge / self.oldest), np.log(SHAPE_KNOTS), self.log_shape
        )
        return float((late - early) / np.log(2))

    def by_rate(self, edges: Floats, rates: Floats, usage_rate: Distribution | None) -> tuple[Floats, Floats]:
        """Rates × bands, for a unit built now and whatever its cover: its claims, and their reach beyond the data."""
        ages = self.clock(usage_rate).typical_ages(edges + 0 * rates[:, None], rates[:, None])
        knots, scaled = np.log(SHAPE_KNOTS), np.log(np.maximum(ages / self.oldest, 1e-300))
        claims = np.diff(np.exp(np.interp(scaled, knots, self.log_shape)) * (ages > 0))
        reach = np.log(np.maximum((ages[:, 1:] + ages[:, :-1]) / 2 / self.edge, 1))
        return np.maximum(claims, 0) * self.at(self.factor, edges) * self.latest, reach

    def claims_by_band(self, limits: Floats, usage_rate: Distribution | None, usage_limit: float) -> tuple[Floats, ...]:
        """For any bands: the claims per unit sold, the share of units in cover, and the reach beyond the data."""
        low, high, shares = spans = self.clock(usage_rate).spans(limits, usage_limit)
        claims = np.maximum(shape_on_knots(self.log_shape) @ claims_by_band(spans, self.oldest), 0)
        weights = shares * (high - low)
        reach = ratio((weights * np.log(np.maximum((low + high) / 2 / self.edge, 1))).sum(axis=1), weights.sum(axis=1))
        return claims * self.at(self.factor, limits), shares.sum(axis=1), reach

    def clock(self, usage_rate: Distribution | None) -> Clock:
        return Clock(self.intensity, usage_rate, self.typical_rate)

    def errors_at(self, age: float) -> Floats:
        """Own and shared × figures."""
        sources = (self.own_errors, self.shared_errors)
        return np.array([[np.interp(age, self.limits[1:], errors) for errors in source] for source in sources])

    def at(self, values: Numbers, limits: Floats) -> Floats:
        """Values by this curve's bands, for other bands. The last goes on for ever."""
        return np.take(values, np.searchsorted(self.limits, (limits[1:] + limits[:-1]) / 2) - 1, mode="clip")


def shape_on_knots(log_shape: Numbers) -> Floats:
    return np.append(0, np.exp(np.interp(np.log(KNOTS[1:]), np.log(SHAPE_KNOTS), log_shape)))
