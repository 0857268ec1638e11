"""The mean cost of a claim, its spread and its error."""

import math
from typing import NamedTuple

import numpy as np

from claimcurve.stats.constants.priors import COSTS
from claimcurve.stats.fleet import Claims
from claimcurve.stats.numerics.arrays import Ints, ratio, sum_by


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
    mean = ratio(sum_by(group, claims.cost, groups), sum_by(group, claims.weight, groups), np.nan)
    stated = ~claims.cost_imputed
    residual = claims.cost - claims.weight * mean[group]
    squares = ratio(sum_by(group, stated * ratio(residual**2, claims.weight), groups), mean**2)
    freedom = np.maximum(sum_by(group[stated], None, groups) - 1, 0)
    pooled = ratio(squares.sum(), freedom.sum(), 1.0)
    spread = (squares + COSTS.pooled_claims * pooled) / (freedom + COSTS.pooled_claims)
    return list(
        map(ClaimCost._make, np.transpose([mean, spread, sum_by(group, claims.weight * stated, groups)]).tolist())
    )
