"""Newton's method for a log likelihood that gives no Hessian."""

from collections.abc import Callable

import numpy as np

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.newton import Optimum, maximise_single

_GRADIENT_STEP = 1e-5  # for a forward difference of a gradient that is good to about ten digits


def maximise_one(
    slope: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float = CONVERGENCE.usage_rates.tolerance,
) -> Optimum:
    """One log likelihood that gives its value and gradient. Differences of that gradient give the Hessian."""
    moves = _GRADIENT_STEP * np.eye(len(start))

    def hessian_at(point: Floats) -> Floats:
        hessian, gradient = np.zeros(moves.shape), slope(point)[1]
        for place in np.flatnonzero(lower < upper):
            hessian[place] = (slope(point + moves[place])[1] - gradient) / _GRADIENT_STEP
        return (hessian + hessian.T) / 2

    return maximise_single(slope, hessian_at, start, lower, upper, tolerance)
