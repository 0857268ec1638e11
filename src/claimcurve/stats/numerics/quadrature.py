"""Fixed quadrature rules, so that an integral is cut at its kinks and evaluated as one array."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike
from scipy import special

from claimcurve.stats.numerics.arrays import Floats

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


class RunningIntegral:
    """The integral of a function from the first edge up to any point. The function is smooth between edges."""

    _ORDER = 6

    def __init__(self, function: Callable[[Floats], Floats], edges: Floats) -> None:
        self._function, self.edges = function, edges
        self.at_edges = np.append(0.0, np.cumsum(self._between(edges[:-1], edges[1:])))

    def up_to(self, end: ArrayLike) -> Floats:
        """Past the last edge the function counts as 0."""
        end = np.minimum(end, self.edges[-1])
        panel = np.searchsorted(self.edges, end, side="right") - 1
        return self.at_edges[panel] + self._between(self.edges[panel], end)

    def _between(self, start: Floats, end: Floats) -> Floats:
        nodes, weights = panel_nodes(np.stack([start, end], axis=-1), self._ORDER)
        return np.sum(weights * self._function(nodes), axis=-1)
