"""Searches over one age: where a function is least, and where a rising one reaches a level."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from claimcurve.stats.numerics.arrays import Floats

_TIE = 1e-9
_LOG_AGES, _HALVINGS = 690.0, 48  # any age that a float can hold, to eleven digits


def lowest(function: Callable[[float], float], grid: Floats, values: Floats) -> float:
    """Where `function`, which has `values` on `grid`, is least. A tie goes to the grid's first point: doing nothing."""
    best = int(np.argmin(values))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    floor = minimize_scalar(lambda share: function(low + share * (high - low)), bounds=(0, 1), method="bounded")
    place, value = (low + floor.x * (high - low), floor.fun) if floor.fun < values[best] else (grid[best], values[best])
    return float(grid[0] if values[0] <= value + _TIE * abs(value) else place)


@np.errstate(over="ignore", invalid="ignore")
def ages_at(rising: Callable[[Floats], Floats], levels: ArrayLike, furthest: float = math.inf) -> Floats:
    """By bisection, which needs no smoothness. A level that is not reached by `furthest` gives that age."""
    top = min(math.log(furthest), _LOG_AGES)
    low, width = np.full(np.shape(levels), -_LOG_AGES), top + _LOG_AGES
    for _ in range(_HALVINGS):
        width /= 2
        low = np.where(np.less(rising(np.exp(low + width)), levels), low + width, low)
    return np.exp(low + width)
