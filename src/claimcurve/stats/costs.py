"""The mean cost of a claim, its spread and its error."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from claimcurve.stats.constants.priors import COSTS
from claimcurve.stats.fleet import Amounts, Claims
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by


class ClaimCost(NamedTuple):
    mean: float  # NaN without costs
    spread: float  # the squared coefficient of variation of one claim's cost
    stated: float  # the claims whose cost is not imputed

    @property
    def error(self) -> float:
        """Of the mean. Where every cost comes from the settings, it is no estimate and has none."""
        return (
            abs(self.mean) * math.sqrt(self.spread / self.stated) if self.stated and not math.isnan(self.mean) else 0.0
        )


def claim_costs(claims: Claims, group: Ints, groups: int) -> list[ClaimCost]:
    """Imputed costs count in the mean, but add nothing to its precision. With no two stated costs, the spread is 1."""
    return _with_pooled_spread(_own_figures(claims.amounts, lambda values: sum_by(group, values, groups), group))


def costs_of_sets(sets: Sequence[Amounts]) -> list[ClaimCost]:
    """The same, where each group's claims are held apart."""
    return _with_pooled_spread(np.hstack([_own_figures(each, partial(np.sum, keepdims=True), 0) for each in sets]))


def _own_figures(claims: Amounts, total: Callable[[Floats], Floats], group: Ints | int) -> Floats:
    """By group: the mean, the relative sum of squares, its degrees of freedom, and the stated claims."""
    mean, stated = ratio(total(claims.cost), total(claims.weight), np.nan), (~claims.cost_imputed).astype(np.float64)
    squares = total(stated * ratio(np.square(claims.cost - claims.weight * mean[group]), claims.weight))
    return np.array([mean, ratio(squares, mean**2), np.maximum(total(stated) - 1, 0), total(claims.weight * stated)])


def _with_pooled_spread(figures: Floats) -> list[ClaimCost]:
    mean, squares, freedom, stated = figures
    pooled = ratio(squares.sum(), freedom.sum(), 1.0)
    spread = (squares + COSTS.pooled_claims * pooled) / (freedom + COSTS.pooled_claims)
    return list(map(ClaimCost._make, np.transpose([mean, spread, stated]).tolist()))
