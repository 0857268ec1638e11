"""The one optimiser: Newton's method within bounds, for many small problems at once.

SciPy's optimisers take one problem a call, and a refresh has thousands: each mode, in each form, along each error.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints

# From points (rows × … × parameters) and the rows that they stand for, to values, gradients and Hessians.
Objective = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]

FINITE_DIFFERENCE_STEP = 0.05  # of a standard error: so short that any figure moves along it in a straight line
_LONGEST_STEP = 1.5  # parameters are scaled so that 1 is a large change
_SHORTEST_STRIDE = 1e-7  # of a Newton step; one so short changes a likelihood by less than rounding does
_LEAST_CURVATURE = 1e-9  # keeps the step finite along a direction that the data do not fix
_HESSIAN_LASTS = 0.01  # a move so small leaves the Hessian near enough to use again


class NotConvergedError(NotEstimableError):
    def __init__(self, message: str = "A fit did not converge.") -> None:
        super().__init__(message)


def iterations(most: int, what: str) -> Iterator[int]:
    """For a loop that breaks out once it has converged. One that never does raises."""
    yield from range(most)
    raise NotConvergedError(f"{what} did not converge.")


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: Floats
    gradient: Floats
    hessian: Floats
    free: Flags  # the parameters that are not at a bound
    converged: Flags

    def row(self, index: int) -> "Optimum":
        return Optimum(*(getattr(self, part.name)[index] for part in fields(self)))


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    start: Floats,
    lower: ArrayLike,
    upper: ArrayLike,
    tolerance: float = CONVERGENCE.intensity.tolerance,
    steps: int = CONVERGENCE.intensity.iterations,
) -> Optimum:
    """Of log likelihoods, to within √tolerance standard errors. Every caller must heed `converged`."""
    low, high = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    point = np.clip(start, low, high)
    rows = np.arange(len(point))
    value, gradient, hessian = (np.array(part) for part in objective(point, rows))
    stride = np.where(_is_finite(value, gradient, hessian), 1.0, 0.0)
    gradient[stride == 0], hessian[stride == 0] = 0, 0
    gain = np.zeros(value.shape)
    for _ in range(steps):
        step = _step(point[rows], gradient[rows], hessian[rows], low[rows], high[rows])
        gain[rows] = (gradient[rows] * step).sum(axis=-1)
        ascending = (gain[rows] > tolerance) & (stride[rows] > _SHORTEST_STRIDE)
        unfinished = ascending.reshape(len(rows), -1).any(axis=1)
        rows, step, ascending = rows[unfinished], step[unfinished], ascending[unfinished]
        if not len(rows):
            break
        trial = _walk(point[rows], step * ascending[..., None], stride[rows], low[rows], high[rows])
        found = objective(trial, rows)
        better = ascending & _is_finite(*found) & (found[0] >= value[rows] - 1e-14 * np.abs(value[rows]))
        row, *within = places = np.nonzero(better)
        for held, new in zip((point, value, gradient, hessian), (trial, *found), strict=True):
            held[rows[row], *within] = new[places]
        stride[rows] = np.where(better, np.minimum(4 * stride[rows], 1), stride[rows] / np.where(ascending, 4, 1))
    free = (point > low) & (point < high)
    return Optimum(point, value, gradient, hessian, free, (stride > 0) & (gain < CONVERGENCE.stalled))


def maximise_single(
    slope: Callable[[Floats], tuple[float, Floats]],
    hessian_at: Callable[[Floats], Floats],
    start: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float = CONVERGENCE.usage_rates.tolerance,
) -> Optimum:
    """One log likelihood whose Hessian costs more than its value and gradient, and so is asked for less often."""
    hessian, taken_at = np.zeros((len(start), len(start))), np.full(len(start), np.inf)
    both_move = np.outer(lower < upper, lower < upper)

    def objective(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        value, gradient = slope(points[0])
        if np.abs(points[0] - taken_at).max() > _HESSIAN_LASTS or not np.isfinite(hessian).all():
            taken_at[:], hessian[:] = points[0], np.where(both_move, hessian_at(points[0]), 0)
        return np.array([value]), gradient[None], hessian[None]

    return maximise(objective, start[None], lower, upper, tolerance, CONVERGENCE.usage_rates.iterations).row(0)


def by_differences(likelihood: Callable[[Floats, Ints], Floats], step: float) -> Objective:
    """With derivatives by central differences, from one call on an array of rows × neighbours × parameters."""

    def objective(points: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        size = points.shape[-1]
        axes, (row, column) = np.eye(size), np.triu_indices(size, 1)
        moves = np.vstack([axes, axes[row] + axes[column]])
        values = likelihood(points[:, None] + step * np.vstack([np.zeros(size), moves, -moves]), rows)
        middle, ahead, behind = np.split(values, [1, len(moves) + 1], axis=1)
        second = (ahead + behind - 2 * middle) / step**2
        hessian = second[:, :size, None] * axes
        hessian[:, row, column] = hessian[:, column, row] = (second[:, size:] - second[:, row] - second[:, column]) / 2
        return middle[:, 0], (ahead - behind)[:, :size] / (2 * step), hessian

    return objective


def error_directions(hessian: Floats, free: Flags) -> Floats:
    """Columns that are independent errors of one standard error each; those for parameters at a bound are zero."""
    curvature, axes = _curvature(hessian, free)
    return axes * free[..., None] / np.sqrt(curvature)[..., None, :]


def _curvature(hessian: Floats, free: Flags) -> tuple[Floats, Floats]:
    """The principal curvatures among the free parameters, made positive so that a step always ascends."""
    both = free[..., :, None] & free[..., None, :]
    curvature, axes = np.linalg.eigh(np.where(both, -hessian, np.eye(free.shape[-1])))
    return np.maximum(np.abs(curvature), _LEAST_CURVATURE), axes


def _step(point: Floats, gradient: Floats, hessian: Floats, low: Floats, high: Floats) -> Floats:
    def outward(direction: Floats) -> Flags:
        return ((point <= low) & (direction <= 0)) | ((point >= high) & (direction >= 0))

    free = ~outward(gradient)
    step = _free_step(gradient, hessian, free)
    while (blocked := free & outward(step)).any():
        free, redo = free & ~blocked, blocked.any(axis=-1)
        step[redo] = _free_step(gradient[redo], hessian[redo], free[redo])
    return step


def _free_step(gradient: Floats, hessian: Floats, free: Flags) -> Floats:
    curvature, axes = _curvature(hessian, free)
    along = np.einsum("...pd,...p->...d", axes, gradient * free) / curvature
    return np.einsum("...pd,...d->...p", axes, along) * free


def _walk(point: Floats, step: Floats, stride: Floats, low: Floats, high: Floats) -> Floats:
    """Go along the step, but no further than the first bound in the way, and land on that exactly."""
    bound = np.where(step > 0, high, low)
    room = np.where(step != 0, (bound - point) / step, np.inf)
    share = stride * np.minimum(1, _LONGEST_STEP / np.abs(step).max(axis=-1))
    share = np.minimum(share, room.min(axis=-1))[..., None]
    return np.where(room <= share, bound, np.clip(point + share * step, low, high))


def _is_finite(value: Floats, gradient: Floats, hessian: Floats) -> Flags:
    return np.isfinite(value + gradient.sum(axis=-1) + hessian.sum(axis=(-2, -1)))
