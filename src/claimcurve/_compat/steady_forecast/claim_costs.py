"""What a claim still to come will cost, by mode."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.fleet import Claims
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by
from claimcurve.stats.numerics.overdispersion import clear_share

_BORROWED_CLAIMS = 3.0  # a mode's spread leans on the product's with the weight of this many claims


@dataclass(frozen=True)
class ClaimCosts:
    mean: Floats
    variance: Floats  # of one claim's cost
    mean_variance: Floats  # of the error in `mean`


def claim_costs(claims: Claims, modes: int, stands_for: Floats) -> ClaimCosts:
    """Each mode's mean cost, moved toward that of the ages still to come where cost clearly changes with age.

    `stands_for` is the number of claims to come that each claim in hand stands for.
    """

    def total(values: Floats) -> Floats:
        return sum_by(claims.mode, values, modes)

    count = total(claims.weight)
    mean = ratio(total(claims.cost), count)
    residual = claims.cost - claims.weight * mean[claims.mode]
    stated = ~claims.cost_imputed
    squares = total(stated * ratio(residual**2, claims.weight))
    freedom = np.maximum(total(stated.astype(np.float64)) - 1, 0)

    # With no two stated costs of one mode to compare, costs are taken to spread as widely as their mean.
    relative = ratio(ratio(squares, mean**2).sum(), freedom.sum(), 1.0)
    variance = (squares + _BORROWED_CLAIMS * relative * mean**2) / (freedom + _BORROWED_CLAIMS)
    mean_variance = variance / np.maximum(total(stated * claims.weight), 1)

    to_come = total(stands_for * claims.weight)
    shift = ratio(total(stands_for * residual), to_come)
    unevenness = ratio(total(stands_for**2 * claims.weight) * count, to_come**2, 1.0) - 1
    shift_variance = ratio(variance * np.maximum(unevenness, 0), count)
    believed = clear_share(shift, shift_variance)
    return ClaimCosts(mean + believed * shift, variance, mean_variance + believed * shift_variance)
