"""Individual limits that give light and heavy users the same chance of a claim (Gertsbakh and Kordonsky 1998)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.stats.intensity.forms import TimeScale
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.power_sums import invert_power_sum


@np.errstate(over="ignore")
def claim_risk(groups: Sequence[TimeScale], rates: ArrayLike, ages: ArrayLike) -> Floats:
    """The chance of a failure of any group by each age, at each usage rate."""
    hazards = [(np.asarray(ages) / scale) ** shape for scale, shape in _lives_by_age(groups, rates)]
    return -np.expm1(-np.sum(hazards, axis=0))


def age_at_risk(groups: Sequence[TimeScale], rates: ArrayLike, risk: float) -> Floats:
    """The age at which each usage rate reaches `risk`. Its usage limit is the rate times that age."""
    return invert_power_sum(-np.log1p(-risk), _lives_by_age(groups, rates))


def _lives_by_age(groups: Sequence[TimeScale], rates: ArrayLike) -> list[tuple[Floats, float]]:
    """At a steady rate, each group's life is Weibull in age alone: its scale and shape."""
    rates = np.asarray(rates, dtype=np.float64)
    return [(group.scale / (1 - group.epsilon + group.epsilon * rates), group.shape) for group in groups]
