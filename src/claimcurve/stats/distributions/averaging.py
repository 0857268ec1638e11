"""Means over a distribution, such as that of usage rates, by quadrature on its normal scores."""

import math
from functools import lru_cache

import numpy as np

from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.quadrature import SCORE_EDGES, hazard_at_score, normal_nodes, score_at_hazard

_ORDER = 10
_LARGEST_TAIL_SHARE = 1e-3


def values_at_scores(distribution: Distribution, scores: Floats) -> Floats:
    """The values with these normal scores. None is 0, even by underflow, as limits are divided by them."""
    return np.maximum(distribution.value_at(hazard_at_score(scores)), np.finfo(np.float64).tiny)


@lru_cache(maxsize=256)
def nodes_over(distribution: Distribution, kinks: tuple[float, ...] = (), order: int = _ORDER) -> tuple[Floats, Floats]:
    """Rising values, and weights that add to 1: `weights @ f(values)` is the mean of an f that is smooth between kinks.

    The arrays are shared between calls, and so are read-only.
    """
    if distribution.name == "fixed":
        values, weights = np.array([distribution.mean]), np.ones(1)
    else:
        cuts = score_at_hazard(distribution.cumulative_hazard(kinks))
        scores, weights = normal_nodes(np.union1d(SCORE_EDGES, cuts[np.abs(cuts) < SCORE_EDGES[-2]]), order)
        values = values_at_scores(distribution, scores)
    values.flags.writeable = weights.flags.writeable = False
    return values, weights


def finite_mean(values: Floats, weights: Floats) -> float | None:
    """The mean over `nodes_over`; None where it is infinite, which shows as weight in the outermost panels."""
    terms = weights * values
    total = float(terms.sum())
    tails = terms[:_ORDER].sum() + terms[-_ORDER:].sum() if len(terms) > 1 else 0.0
    return total if math.isfinite(total) and tails <= _LARGEST_TAIL_SHARE * total else None
