"""The blend of age and usage in which a first failure is best described (Gertsbakh and Kordonsky 1998).

For a given usage weight, the paper's likelihood and that of the ages differ by a constant. So one profile over the
weight serves both methods: `likelihood` takes its highest value and `min_cv` its largest shape.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln

from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.intensity.forms import TimeScale
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio
from claimcurve.stats.numerics.intervals import critical_value
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP, Optimum, maximise
from claimcurve.stats.usage.grid import ClaimTable
from claimcurve.stats.usage.scale_likelihood import LOG_SHAPES, ScaleLikelihood

_WEIGHTS = np.array([0, 0.08, 0.25, 0.5, 0.75, 0.92, 1])  # at which the profile is first taken
_REFINEMENTS = 2  # of its bounds, by interpolation


@dataclass(frozen=True)
class Blend:
    """A Weibull life for each set of first failures."""

    usage_weight: Floats
    shape: Floats
    age_scale: Floats  # of the age at failure, for a unit with the median rate
    median_rate: float

    @property
    def epsilon(self) -> Floats:
        return self.usage_weight / (self.usage_weight + self.median_rate * (1 - self.usage_weight))

    @property
    def scale(self) -> Floats:
        return self.age_scale * (1 + self.epsilon * (self.median_rate - 1))

    @property
    def b10_usage(self) -> Floats:
        """The meter's total by which one unit in ten has failed, of those with the median rate."""
        return self.median_rate * self.age_scale * (-np.log(0.9)) ** (1 / self.shape)

    def time_scales(self) -> list[TimeScale]:
        return [TimeScale(*row) for row in np.column_stack([self.epsilon, self.scale, self.shape]).tolist()]

    def mean_life(self, rates: Floats) -> Floats:
        """Sets × rates."""
        speed = 1 + self.usage_weight[:, None] * (rates / self.median_rate - 1)
        return weibull_mean(self.age_scale, self.shape)[:, None] / speed


@dataclass(frozen=True)
class TimeScaleFits:
    """Arrays by set. Those of a set that is not `found` borrow the weight and shape of all claims."""

    likelihood: Blend
    min_cv: Blend
    lower: Floats  # of the likelihood's usage weight
    upper: Floats
    shape_by_age: Floats
    shape_by_usage: Floats
    found: Flags
    log_b10_error: Floats | float = np.nan  # of the likelihood's `b10_usage`

    def driven_by(self, blend: Blend) -> NDArray[np.str_]:
        weight, unsure = blend.usage_weight, (self.lower < JUDGEMENT.by_age) & (self.upper > JUDGEMENT.by_usage)
        cases = [unsure, weight < JUDGEMENT.by_age, weight > JUDGEMENT.by_usage]
        return np.select(cases, ["undetermined", "age", "usage"], "both")


@dataclass(frozen=True)
class _Profile:
    """Sets × usage weights, in rising order: the best fit with the weight held."""

    weight: Floats
    log_shape: Floats
    value: Floats
    shape_slope: Floats  # of ln shape by the weight
    unconverged: Flags  # where the likelihood has a value, but it may not be the best

    @classmethod
    def at(cls, table: ClaimTable, weight: Floats, log_shape: ArrayLike) -> "_Profile":
        optimum = _maximise(table, weight, log_shape, held=True)
        slope = ratio(optimum.hessian[..., 0, 1], -optimum.hessian[..., 0, 0])
        unconverged = np.isfinite(optimum.value) & ~optimum.converged
        return cls(weight, optimum.point[..., 0], np.nan_to_num(optimum.value, nan=-np.inf), slope, unconverged)

    def joined(self, other: "_Profile") -> "_Profile":
        parts = [np.hstack([getattr(each, part.name) for each in (self, other)]) for part in fields(self)]
        order = np.argsort(parts[0], axis=1, kind="stable")
        return _Profile(*(np.take_along_axis(part, order, axis=1) for part in parts))

    def log_shape_at(self, weight: Floats) -> Floats:
        return np.array([np.interp(*each) for each in zip(weight, self.weight, self.log_shape, strict=True)])

    def interval(self, half_width: Floats) -> Floats:
        """Sets × 2: the outermost weights within `half_width` standard errors, where the profile is near linear."""
        distance = np.sqrt(2 * (self.value.max(axis=1, keepdims=True) - self.value)) - half_width[:, None]
        first = np.argmax(distance <= 0, axis=1)
        last = distance.shape[1] - 1 - np.argmax(distance[:, ::-1] <= 0, axis=1)
        return np.column_stack([self._crossing(distance, first, first - 1), self._crossing(distance, last, last + 1)])

    def least_cv(self) -> Floats:
        """Where the shape is largest."""
        best = self.log_shape.argmax(axis=1)
        rising = _pick(self.shape_slope, best) > 0
        weight = _pick(self.weight, best)[:, None]
        beside = np.where(rising, (self.weight <= weight).sum(axis=1), (self.weight < weight).sum(axis=1) - 1)
        return self._crossing(self.shape_slope, best, beside)

    def _crossing(self, curve: Floats, here: Ints, there: Ints) -> Floats:
        """Where the line between two points of a curve meets zero; `here` where `there` is past the end."""
        there = np.clip(there, 0, curve.shape[1] - 1)
        share = np.nan_to_num(_pick(curve, here) / (_pick(curve, here) - _pick(curve, there))).clip(0, 1)
        return _pick(self.weight, here) + share * (_pick(self.weight, there) - _pick(self.weight, here))


@np.errstate(all="ignore")
def fit_time_scales(table: ClaimTable, nudged: Iterable[ClaimTable], enough: Flags, confidence: float) -> TimeScaleFits:
    """`nudged` is the table along each error of the usage rates, and `enough` marks the sets with data for a fit."""
    profile = coarse = _Profile.at(table, np.tile(_WEIGHTS, (len(table.claims), 1)), 0.3)
    best = profile.value.argmax(axis=1)
    optimum = _maximise(table, _WEIGHTS[best, None], _pick(profile.log_shape, best)[:, None], held=False)
    profile = profile.joined(_Profile.at(table, optimum.point[..., 1], optimum.point[..., 0]))
    nudged = list(nudged)
    half_width = critical_value(confidence) * _widening(optimum, nudged)
    for _ in range(_REFINEMENTS):
        weight = np.column_stack([profile.interval(half_width), profile.least_cv()])
        profile = profile.joined(_Profile.at(table, weight, profile.log_shape_at(weight)))
    least_cv = _maximise(table, profile.least_cv()[:, None], profile.log_shape.max(axis=1, keepdims=True), held=True)

    converged = optimum.converged[:, 0] & least_cv.converged[:, 0] & ~profile.unconverged.any(axis=1)
    found = enough & converged & optimum.free[:, 0, 0]
    likelihood, min_cv = (np.where(found[:, None, None], each.point, each.point[:1]) for each in (optimum, least_cv))
    lower, upper = profile.interval(half_width).T
    by_age, by_usage = np.exp(coarse.log_shape[:, [0, -1]].T)
    blends, error = (_blend(table, likelihood), _blend(table, min_cv)), _b10_error(table, optimum, nudged)
    return TimeScaleFits(*blends, lower, upper, by_age, by_usage, found, error)


@np.errstate(all="ignore")
def weibull_mean(scale: Floats, shape: Floats) -> Floats:
    return scale * np.exp(gammaln(1 + 1 / shape))


def weibull_cv(shape: Floats) -> Floats:
    return np.sqrt(np.expm1(gammaln(1 + 2 / shape) - 2 * gammaln(1 + 1 / shape)))


def _maximise(table: ClaimTable, weight: Floats, log_shape: ArrayLike, held: bool) -> Optimum:
    def points(first: ArrayLike, second: ArrayLike) -> Floats:
        return np.stack(np.broadcast_arrays(first, second, weight)[:2], axis=-1)

    lower, upper = points(LOG_SHAPES[0], weight if held else 0), points(LOG_SHAPES[1], weight if held else 1)
    return maximise(ScaleLikelihood(table, ["linear_scale"] * weight.shape[1]), points(log_shape, weight), lower, upper)


def _widening(optimum: Optimum, nudged: Iterable[ClaimTable]) -> Floats:
    """The profile takes the rates of unread units as known. This factor on its width adds their error."""
    hessian = optimum.hessian[:, 0]
    follows = ratio(hessian[:, 0, 1], -hessian[:, 0, 0])
    information = np.abs(hessian[:, 1, 1] + follows * hessian[:, 0, 1])
    noise = np.zeros(len(hessian))
    for table in nudged:
        shift = ScaleLikelihood(table, ["linear_scale"])(optimum.point, np.arange(len(hessian)))[1] - optimum.gradient
        noise += ((shift[:, 0, 1] + follows * shift[:, 0, 0]) / FINITE_DIFFERENCE_STEP) ** 2
    return np.sqrt(1 + np.nan_to_num(ratio(noise, information)))


def _b10_error(table: ClaimTable, optimum: Optimum, nudged: list[ClaimTable]) -> Floats:
    """By the delta method, from the errors of the level, of the shape and the weight, and of the unread rates."""

    def slope(other: ClaimTable, move: ArrayLike) -> Floats:
        moved = _blend(other, optimum.point + FINITE_DIFFERENCE_STEP * np.asarray(move))
        return np.log(moved.b10_usage / best.b10_usage) / FINITE_DIFFERENCE_STEP

    best, free = _blend(table, optimum.point), optimum.free[:, 0]
    gradient = np.column_stack([slope(table, move) for move in np.eye(2)]) * free
    information = np.nan_to_num(-optimum.hessian[:, 0]) * free[:, :, None] * free[:, None, :]
    fitted = np.einsum("si,sij,sj->s", gradient, np.linalg.pinv(information), gradient)
    return np.sqrt(1 / (table.claims * best.shape**2) + fitted + sum(slope(each, 0) ** 2 for each in nudged))


def _blend(table: ClaimTable, point: Floats) -> Blend:
    level, shape = ScaleLikelihood(table, ["linear_scale"]).level(point)[0][:, 0], np.exp(point[:, 0, 0])
    return Blend(point[:, 0, 1], shape, table.ages.oldest * np.exp(-level / shape), table.median_rate)


def _pick(values: Floats, column: Ints) -> Floats:
    return values[np.arange(len(values)), column]
