"""What the policies need to know of a lifetime: where its hazard turns, and how much life is left at an age."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.errors import NotEstimableError
from claimcurve.policies.search import ages_at, lowest
from claimcurve.stats.distributions.averaging import nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.quadrature import RunningIntegral

_LEVELS = np.geomspace(1e-12, 70, 160)  # cumulative hazards: from before any failure until no unit is left
_UNIT_EXPONENTIAL = Distribution("exponential", {"mean": 1.0})
_AGE_STEP = 1e-4  # as a share of the age, for a slope


@dataclass(frozen=True)
class Life:
    """A lifetime that is known only by its cumulative hazard, and only up to an age."""

    cumulative_hazard: Callable[[ArrayLike], Floats]
    furthest: float = math.inf

    def survival(self, ages: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(ages))

    @np.errstate(invalid="ignore")
    def hazard(self, ages: ArrayLike) -> Floats:
        step = np.multiply(ages, _AGE_STEP)
        return (self.cumulative_hazard(ages + step) - self.cumulative_hazard(ages - step)) / (2 * step)

    def value_at(self, cumulative_hazard: ArrayLike) -> Floats:
        return ages_at(self.cumulative_hazard, cumulative_hazard, self.furthest)

    @cached_property
    def median(self) -> float:
        return float(self.value_at(math.log(2)))

    @cached_property
    def landmarks(self) -> Floats:
        return landmark_ages(self)


def landmark_ages(lifetime: Distribution | Life, start: float = 0.0) -> Floats:
    """0, and rising times since age `start`, so close that the survival from that age is smooth between them."""
    ages = np.unique(lifetime.value_at(lifetime.cumulative_hazard(start) + _LEVELS) - start)
    return np.append(0.0, ages[(ages > 0) & np.isfinite(ages)])


def time_survived(distribution: Distribution) -> RunningIntegral:
    """∫ survival, which up to x is the mean of min(X, x)."""
    return RunningIntegral(distribution.survival, landmark_ages(distribution))


def mean_residual_life(lifetime: Distribution, ages: Floats | float) -> Floats:
    """The hazard that a survivor has yet to gather is exponential with mean 1, whatever the lifetime."""
    further, weights = nodes_over(_UNIT_EXPONENTIAL)
    return lifetime.value_at(lifetime.cumulative_hazard(ages)[..., None] + further) @ weights - ages


def age_of_max_residual_life(lifetime: Distribution) -> float:
    """0 for a unit that only wears, or that does not age."""
    ages = landmark_ages(lifetime)
    ages = ages[lifetime.cumulative_hazard(ages) < 30]
    left = mean_residual_life(lifetime, ages)
    best = lowest(lambda age: -float(mean_residual_life(lifetime, age)), ages, -left)
    if best > ages[-2]:
        raise NotEstimableError(
            f"The mean residual life of this {lifetime.name} lifetime keeps growing with age, so it has no finite "
            "maximum. Set policy.pro_rata.free_period to an age."
        )
    return best


def change_point(lifetime: Distribution | Life) -> float:
    """The age at which the hazard, once it falls, is least: 0 if it never falls, and infinite if it never stops."""
    ages = (lifetime.landmarks if isinstance(lifetime, Life) else landmark_ages(lifetime))[1:]
    ages = ages[np.isfinite(lifetime.hazard(ages))]
    hazards = lifetime.hazard(ages)
    falls = hazards[1:] < hazards[:-1] * (1 - 1e-9)
    if not falls.any():
        return 0.0
    first = int(np.argmax(falls))
    least = first + int(np.argmin(hazards[first:]))
    if least == len(ages) - 1:
        return math.inf
    valley = slice(least - 1, least + 2)
    return lowest(lambda age: float(lifetime.hazard(age)), ages[valley], hazards[valley])
