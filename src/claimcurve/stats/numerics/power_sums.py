"""Sums of Weibull hazards, Σ (x / scale) ** shape, such as a bathtub's."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.newton import iterations


@np.errstate(all="ignore")
def invert_power_sum(total: ArrayLike, terms: Sequence[tuple[ArrayLike, float]]) -> Floats:
    """The x at which the sum over `terms`, each a scale and a shape, reaches `total`. A scale may be infinite."""
    level, *scales = np.broadcast_arrays(np.log(total), *(np.log(scale) for scale, _ in terms))
    log_scales = np.array(scales)
    shapes = np.reshape([shape for _, shape in terms], (-1,) + (1,) * level.ndim)
    # The sum's logarithm is convex in ln x, so Newton's steps fall straight to the root from where one term suffices.
    log_x = np.fmin.reduce(log_scales + level / shapes, axis=0)
    for _ in iterations(CONVERGENCE.power_sum.iterations, "The inverse of a cumulative hazard"):
        shares = np.exp(shapes * (log_x - log_scales) - level)
        whole = shares.sum(axis=0)
        step = np.where(np.isfinite(log_x), np.log(whole) * whole / (shapes * shares).sum(axis=0), 0.0)
        log_x = log_x - step
        if not np.any(np.abs(step) >= CONVERGENCE.power_sum.tolerance):
            break
    return np.exp(log_x)
