"""Newton's method for a few parameters, with derivatives from one call on a stencil of points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from claimcurve.stats.numerics.arrays import Floats, Ints
from claimcurve.stats.numerics.newton import error_directions, maximise

_STEP = 1e-3


@dataclass(frozen=True)
class MaximumLikelihood:
    point: Floats
    value: float
    errors: Floats  # columns that are one standard error each


def with_derivatives(likelihood: Callable[[Floats], Floats], points: Floats) -> tuple[Floats, Floats, Floats]:
    """`likelihood` takes starts × stencil × parameters."""
    size = points.shape[-1]
    axes, (row, column) = np.eye(size), np.triu_indices(size, 1)
    moves = np.vstack([axes, axes[row] + axes[column]])
    values = likelihood(points[:, None] + _STEP * np.vstack([np.zeros(size), moves, -moves]))
    middle, ahead, behind = values[:, :1], values[:, 1 : len(moves) + 1], values[:, len(moves) + 1 :]
    curvatures = (ahead + behind - 2 * middle) / _STEP**2
    hessian = curvatures[:, :size, None] * axes
    hessian[:, row, column] = hessian[:, column, row] = (
        curvatures[:, size:] - curvatures[:, row] - curvatures[:, column]
    ) / 2
    return middle[:, 0], (ahead - behind)[:, :size] / (2 * _STEP), hessian


def maximise_likelihood(
    likelihood: Callable[[Floats], Floats], starts: Floats, lower: Sequence[float], upper: Sequence[float]
) -> MaximumLikelihood | None:
    """The highest top that is reached from these starts; None where none is."""

    def objective(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        return with_derivatives(likelihood, points)

    found = maximise(objective, starts, lower, upper, tolerance=1e-10, steps=50)
    if not found.converged.any():
        return None
    best = int(np.where(found.converged, found.value, -np.inf).argmax())
    return MaximumLikelihood(
        found.point[best], float(found.value[best]), error_directions(found.hessian[best], found.free[best])
    )
