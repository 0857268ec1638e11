"""Newton's method within bounds, for many small problems at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.stats.numerics.arrays import Flags, Floats, Ints

# From points (rows × … × parameters) and the rows that they stand for, to values, gradients and Hessians.
Objective = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]

FINITE_DIFFERENCE_STEP = 0.05  # of a standard error: so short that any figure moves along it in a straight line
_LONGEST_STEP = 1.5  # parameters are scaled so that 1 is a large change
_SHORTEST_STRIDE = 1e-7
_LEAST_CURVATURE = 1e-9
_DIFFERENCE, _HESSIAN_LASTS = 1e-5, 0.01
_CLOSE_ENOUGH = 1e-3  # squared standard errors from the top, where the search can get no closer


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: Floats
    gradient: Floats
    hessian: Floats
    free: Flags  # the parameters that are not at a bound
    converged: Flags


@np.errstate(all="ignore")
def maximise(
    objective: Objective, start: Floats, lower: ArrayLike, upper: ArrayLike, tolerance: float = 1e-7, steps: int = 60
) -> Optimum:
    """Climb log likelihoods until each is within √tolerance standard errors of its top. Finished rows drop out."""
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
        climbing = (gain[rows] > tolerance) & (stride[rows] > _SHORTEST_STRIDE)
        unfinished = climbing.reshape(len(rows), -1).any(axis=1)
        rows, step, climbing = rows[unfinished], step[unfinished], climbing[unfinished]
        if not len(rows):
            break
        trial = _walk(point[rows], step * climbing[..., None], stride[rows], low[rows], high[rows])
        found = objective(trial, rows)
        better = climbing & _is_finite(*found) & (found[0] >= value[rows] - 1e-14 * np.abs(value[rows]))
        for held, new in zip((point, value, gradient, hessian), (trial, *found), strict=True):
            kept = held[rows]
            kept[better] = new[better]
            held[rows] = kept
        stride[rows] = np.where(better, np.minimum(4 * stride[rows], 1), stride[rows] / np.where(climbing, 4, 1))
    free = (point > low) & (point < high)
    return Optimum(point, value, gradient, hessian, free, (stride > 0) & (gain < _CLOSE_ENOUGH))


def maximise_one(
    slope: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float = 1e-6,
) -> Optimum:
    """One log likelihood that gives its value and gradient. The Hessian comes from differences of the gradient."""
    movable = np.flatnonzero(lower < upper)
    hessian, taken_at = np.zeros((len(start), len(start))), np.full(len(start), np.inf)

    def objective(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        value, gradient = slope(points[0])
        if np.abs(points[0] - taken_at).max() > _HESSIAN_LASTS or not np.isfinite(hessian).all():
            taken_at[:] = points[0]
            for place in movable:
                hessian[place] = (slope(taken_at + _DIFFERENCE * np.eye(len(start))[place])[1] - gradient) / _DIFFERENCE
        return np.array([value]), gradient[None], (hessian + hessian.T)[None] / 2

    top = maximise(objective, start[None], lower, upper, tolerance)
    return Optimum(*(getattr(top, part.name)[0] for part in fields(top)))


def error_directions(hessian: Floats, free: Flags) -> Floats:
    """Columns that are independent errors of one standard error each; those for parameters at a bound are zero."""
    curvature, axes = _curvature(hessian, free)
    return axes * free[..., None] / np.sqrt(curvature)[..., None, :]


def _curvature(hessian: Floats, free: Flags) -> tuple[Floats, Floats]:
    """The principal curvatures among the free parameters, made positive so that a step always climbs."""
    both = free[..., :, None] & free[..., None, :]
    curvature, axes = np.linalg.eigh(np.where(both, -hessian, np.eye(free.shape[-1])))
    return np.maximum(np.abs(curvature), _LEAST_CURVATURE), axes


def _step(point: Floats, gradient: Floats, hessian: Floats, low: Floats, high: Floats) -> Floats:
    def outward(direction: Floats) -> Flags:
        return ((point <= low) & (direction <= 0)) | ((point >= high) & (direction >= 0))

    free = ~outward(gradient)
    step = np.zeros(point.shape)
    redo = np.ones(point.shape[:-1], dtype=bool)
    while redo.any():
        curvature, axes = _curvature(hessian[redo], free[redo])
        along = np.einsum("rpd,rp->rd", axes, gradient[redo] * free[redo]) / curvature
        step[redo] = np.einsum("rpd,rd->rp", axes, along) * free[redo]
        blocked = free & outward(step)
        free &= ~blocked
        redo[...] = blocked.any(axis=-1)
    return step


def _walk(point: Floats, step: Floats, stride: Floats, low: Floats, high: Floats) -> Floats:
    """Go along the step, but no further than the first bound in the way, and land on that exactly."""
    bound = np.where(step > 0, high, low)
    room = np.where(step != 0, (bound - point) / step, np.inf)
    share = stride * np.minimum(1, _LONGEST_STEP / np.abs(step).max(axis=-1))
    share = np.minimum(share, room.min(axis=-1))[..., None]
    return np.where(room <= share, bound, np.clip(point + share * step, low, high))


def _is_finite(value: Floats, gradient: Floats, hessian: Floats) -> Flags:
    return np.isfinite(value + gradient.sum(axis=-1) + hessian.sum(axis=(-2, -1)))
