"""Gauss-Legendre rules on panels, so that an integral is cut at its kinks and evaluated as one array."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike
from scipy import special

from claimcurve.stats.arrays import Floats

# Over its normal score, any distribution is smooth, whatever its scale and however its density behaves at its ends.
SCORE_EDGES = np.array([-12, -9, -6.5, -4.5, -3, -1.5, 0, 1.5, 3, 4.5, 6.5, 9, 12])


@cache
def unit_rule(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panel_nodes(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights over the panels between `edges`, which rise along the last axis."""
    nodes, weights = unit_rule(order)
    widths, shape = np.diff(edges)[..., None], (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * nodes).reshape(shape), (widths * weights).reshape(shape)


def normal_nodes(edges: Floats, order: int = 10) -> tuple[Floats, Floats]:
    """Scores and weights for a mean over the standard normal distribution."""
    scores, weights = panel_nodes(edges, order)
    weights = weights * np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum(axis=-1, keepdims=True)


def hazard_at_score(score: ArrayLike) -> Floats:
    """The cumulative hazard of any distribution at the value with this normal score."""
    return -special.log_ndtr(np.negative(score))


def score_at_hazard(cumulative_hazard: ArrayLike) -> Floats:
    return -special.ndtri_exp(np.negative(cumulative_hazard))
