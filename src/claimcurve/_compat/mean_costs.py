"""The mean cost of a claim of each mode, with its standard error."""

import numpy as np

from claimcurve.stats.fleet import Claims
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_COSTS_FOR_A_SPREAD = 5


def mean_costs(claims: Claims, group: Ints, groups: int) -> tuple[Floats, Floats]:
    """NaN for a group with no costs. Imputed costs count in the mean, but add nothing to its precision."""
    priced = np.isfinite(claims.cost)
    cost, known = np.where(priced, claims.cost, 0), priced & ~claims.cost_imputed
    mean = ratio(sum_by(group, cost, groups), sum_by(group, claims.weight * priced, groups), np.nan)
    rows, weight = sum_by(group[known], None, groups), sum_by(group, claims.weight * known, groups)
    known_mean = ratio(sum_by(group, cost * known, groups), weight)
    squares = sum_by(group, np.square(cost - claims.weight * known_mean[group]) * known, groups)
    # The squared c.v. of a row's cost; a group with few costs of its own takes the others'.
    spread, freedom = ratio(squares * rows**2, np.square(known_mean * weight)), np.maximum(rows - 1, 0)
    spread = np.where(rows >= _COSTS_FOR_A_SPREAD, ratio(spread, freedom), spread.sum() / max(freedom.sum(), 1))
    return mean, np.nan_to_num(mean) * np.sqrt(ratio(spread, rows))
