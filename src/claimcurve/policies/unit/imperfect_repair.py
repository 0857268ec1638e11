"""A Weibull part whose repairs leave it a share of its age (Kijima 1989): its mean failures, and the way back."""

from functools import lru_cache

import numpy as np

from claimcurve.policies.renewal import Renewals, extrapolated
from claimcurve.policies.unit.model import Curve
from claimcurve.stats.numerics.arrays import Floats, ratio

_HAZARDS = np.geomspace(1e-4, 1e4, 65)


def mean_failures(hazards: Floats, degree: float, shape: float, frailties: tuple[Floats, Floats]) -> Floats:
    """By the ages at which a part that never failed has these cumulative hazards."""
    (nodes, weights), logs = frailties, np.log(np.maximum(hazards, 1e-300))
    log_hazards, log_failures = np.log(_HAZARDS), _log_failures(degree, shape)
    slope = np.diff(log_failures)[-1] / np.diff(log_hazards)[-1]
    own = logs + np.log(nodes)
    beyond = np.minimum(own - log_hazards[0], 0) + slope * np.maximum(own - log_hazards[-1], 0)
    return np.sum(weights * np.exp(np.interp(own, log_hazards, log_failures) + beyond), axis=0)


def hazards_for(failures: Floats, degree: float, shape: float, frailties: tuple[Floats, Floats]) -> Floats:
    """The inverse of `mean_failures`."""
    means = mean_failures(_HAZARDS, degree, shape, frailties)
    return failures * np.exp(np.interp(np.log(np.maximum(failures, 1e-300)), np.log(means), np.log(_HAZARDS / means)))


def first_hazard(
    failures: Floats, ages: Floats, degree: float, shape: float, frailties: tuple[Floats, Floats]
) -> Curve:
    """Of the part that has these mean failures by these ages."""
    hazards = hazards_for(failures, degree, shape, frailties)
    return lambda at: hazards * ratio(at, ages) ** shape


@lru_cache(maxsize=64)
def _log_failures(degree: float, shape: float) -> Floats:
    """At `_HAZARDS`."""

    def on_mesh(split: int) -> Floats:
        ages = np.append(0, np.geomspace(_HAZARDS[0], _HAZARDS[-1], split * (len(_HAZARDS) - 1) + 1) ** (1 / shape))
        return np.cumsum(Renewals(lambda age: age**shape, degree, ages, 1e-3, _HAZARDS[-1]).failures)[::split]

    return np.log(extrapolated(on_mesh(1), on_mesh(2)))
