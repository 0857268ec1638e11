"""What the policies need to know of a lifetime: where its hazard turns, and how much life is left at an age."""

import math

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.policies.search import lowest
from claimcurve.stats.distributions.averaging import nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.quadrature import RunningIntegral

_LEVELS = np.geomspace(1e-12, 70, 160)  # cumulative hazards: from before any failure until no unit is left
_UNIT_EXPONENTIAL = Distribution("exponential", {"mean": 1.0})


def landmark_ages(lifetime: Distribution, start: float = 0.0) -> Floats:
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


def change_point(lifetime: Distribution) -> float:
    """The age at which the hazard first stops falling: 0 if it never falls, and infinite if it never stops."""
    ages = landmark_ages(lifetime)[1:]
    ages = ages[np.isfinite(lifetime.hazard(ages))]
    hazards = lifetime.hazard(ages)
    falls = hazards[1:] < hazards[:-1] * (1 - 1e-9)
    if not falls.any():
        return 0.0
    first = int(np.argmax(falls))
    if falls[first:].all():
        return math.inf
    valley = slice(first, first + int(np.argmin(falls[first:])) + 2)
    return lowest(lambda age: float(lifetime.hazard(age)), ages[valley], hazards[valley])
