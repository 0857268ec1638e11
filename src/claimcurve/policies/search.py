"""Minimising a function of one age: a grid finds the valley, and a bracketed search its floor."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from claimcurve.stats.numerics.arrays import Floats

_TIE = 1e-9


def lowest(function: Callable[[float], float], grid: Floats, values: Floats) -> float:
    """Where `function`, which has `values` on `grid`, is least. A tie goes to the grid's first point: doing nothing."""
    best = int(np.argmin(values))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    floor = minimize_scalar(lambda share: function(low + share * (high - low)), bounds=(0, 1), method="bounded")
    place, value = (low + floor.x * (high - low), floor.fun) if floor.fun < values[best] else (grid[best], values[best])
    return float(grid[0] if values[0] <= value + _TIE * abs(value) else place)
