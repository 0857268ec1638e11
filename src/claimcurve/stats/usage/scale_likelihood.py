"""The likelihood of the forms Λ(t | r) = (t / α(r)) ** shape, with their level profiled out.

Ages are shares of the oldest and rates are multiples ρ of the median. Then ln Λ = level + shape × (ln t + pace), where
pace = ln(α at the median / α) is the log of the acceleration factor. Its one parameter is its slope in ln ρ at the
median: the elasticity (less 1, for `eyring`). A point is (ln shape, elasticity). A jet is a value with its derivatives
by shape s and elasticity e, in the order: value, s, e, ss, se, ee.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from claimcurve.stats.numerics.arrays import Floats, Ints
from claimcurve.stats.usage.age_cells import AgeCells, ClaimAges
from claimcurve.stats.usage.grid import ClaimTable

LOG_SHAPES = (float(np.log(0.05)), float(np.log(50)))  # past these, all failures come at one end of the ages
_LARGEST_EXPONENT = 250


@dataclass(frozen=True)
class ScaleLikelihood:
    """For every set of claims in the table and each of `forms`: points are sets × forms × 2."""

    table: ClaimTable
    forms: Sequence[str]

    def __call__(self, point: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        table, shape = self.table, np.exp(point[..., 0])
        paces = self._paces(point[..., 1])
        speeds = _speed_jets(shape[..., None], paces)
        claims = table.claims[rows, None]
        jet = -claims[..., None] * _log_jets(self._exposure_jets(shape, speeds, rows))
        jet[..., 0] += claims * (np.log(np.maximum(claims, 1e-300)) - 1)
        jet[..., [0, 1, 3]] += age_jets(table.by_age.take(rows[:, None]), table.ages, shape)

        pace, slope, curvature = (paces @ table.read_by_rate[rows, :, None])[..., 0]
        jet += np.stack([shape * pace, pace, shape * slope, np.zeros_like(pace), slope, shape * curvature], axis=-1)
        if len(table.unread_ages):
            mixed = speeds.reshape(len(rows), -1, len(table.rates)) @ _rows_of(table.mix, rows).transpose(0, 2, 1)
            by_age = _log_jets(mixed.reshape(*shape.shape, 6, -1))
            jet += (by_age @ table.unread[rows, None, :, None])[..., 0]
        return _by_point(jet, shape)

    def level(self, point: Floats) -> tuple[Floats, Floats]:
        """The best level at each point, and its gradient."""
        shape, rows = np.exp(point[..., 0]), np.arange(len(point))
        speeds = _speed_jets(shape[..., None], self._paces(point[..., 1]))
        exposure, gradient, _ = _by_point(_log_jets(self._exposure_jets(shape, speeds, rows)), shape)
        return np.log(self.table.claims[:, None]) - exposure, -gradient

    def _paces(self, elasticity: Floats) -> Floats:
        """3 × sets × forms × rates: the pace and its two derivatives by the elasticity."""
        relative = self.table.rates / self.table.median_rate
        paces = np.zeros((3, *elasticity.shape, len(relative)))
        for form in dict.fromkeys(self.forms):
            columns = [column for column, each in enumerate(self.forms) if each == form]
            for order, values in enumerate(_pace(form, relative, elasticity[:, columns, None])):
                paces[order][:, columns] = values
        return paces

    def _exposure_jets(self, shape: Floats, speeds: Floats, rows: Ints) -> Floats:
        """Of the claims expected at level 0."""
        table = self.table
        rises = power_rises(table.ages, shape)
        sets = 1 if len(table.exposure) == 1 else len(rows)
        by_rate = rises.reshape(sets, -1, table.ages.size) @ _rows_of(table.exposure, rows)
        cross = speeds @ by_rate.reshape(*shape.shape, 3, -1).swapaxes(-1, -2)
        jets = cross[..., 0].copy()
        jets[..., 1] += cross[..., 0, 1]
        jets[..., 3] += 2 * cross[..., 1, 1] + cross[..., 0, 2]
        jets[..., 4] += cross[..., 2, 1]
        return jets


def power_rises(ages: AgeCells, shape: Floats) -> Floats:
    """… × 3 × ages: the rise of t ** shape over each cell, and its two derivatives by the shape."""
    powers = np.exp(shape[..., None, None] * ages.log_edges) * ages.log_edges ** np.arange(3)[:, None]
    rises = powers.copy()
    rises[..., 1:] -= powers[..., :-1]
    return rises


def age_jets(by_age: ClaimAges, ages: AgeCells, shape: Floats) -> Floats:
    """… × 3: the sum over claims of ln(the mean slope of t ** shape over their span), and its two derivatives."""
    claims, log_high = by_age.claims, np.log(by_age.high / ages.oldest)
    width = np.log(by_age.high / np.maximum(by_age.low, 1e-300 * by_age.high))
    within = -np.expm1(-shape[..., None] * width)
    tilt = width * (1 - within) / within
    at_high = np.vecdot(claims, log_high)
    value = shape * at_high + np.vecdot(claims, np.log(within)) - np.vecdot(claims, np.log(by_age.high - by_age.low))
    return np.stack([value, at_high + np.vecdot(claims, tilt), -np.vecdot(claims, tilt * (tilt + width))], axis=-1)


def _pace(form: str, relative: Floats, elasticity: Floats) -> tuple[Floats, ...]:
    """The pace, and those of its derivatives that are not zero."""
    if form == "age_only":
        return ()
    if form == "power":
        return elasticity * np.log(relative), np.log(relative)
    if form in ("exponential", "eyring"):
        return elasticity * (1 - 1 / relative) + (np.log(relative) if form == "eyring" else 0), 1 - 1 / relative
    sign = 1 if form == "linear_scale" else -1
    blend = 1 + elasticity * (relative**sign - 1)
    slope = (relative**sign - 1) / blend
    return sign * np.log(blend), sign * slope, -sign * slope**2


def _speed_jets(shape: Floats, paces: Floats) -> Floats:
    """Sets × forms × 6 × rates: of exp(shape × pace)."""
    pace, slope, curvature = paces
    exponent, by_e = shape * pace, shape * slope
    jets = np.stack(
        [np.ones_like(pace), pace, by_e, pace**2, slope * (1 + exponent), shape * curvature + by_e**2], axis=2
    )
    jets *= np.exp(np.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))[:, :, None]
    return jets


def _log_jets(jets: Floats) -> Floats:
    """The jets, along the third axis, of the log of a sum."""
    logs = jets / jets[:, :, :1]
    logs[:, :, 0] = np.log(jets[:, :, 0])
    for place, (first, second) in enumerate([(1, 1), (1, 2), (2, 2)], start=3):
        logs[:, :, place] -= logs[:, :, first] * logs[:, :, second]
    return logs


def _by_point(jet: Floats, shape: Floats) -> tuple[Floats, Floats, Floats]:
    """A jet as the value, gradient and Hessian by ln shape and elasticity."""
    value, by_shape, by_e, shape_shape, shape_e, e_e = np.moveaxis(jet, -1, 0)
    across = shape * shape_e
    hessian = np.stack([shape * (shape * shape_shape + by_shape), across, across, e_e], axis=-1)
    return value, np.stack([shape * by_shape, by_e], axis=-1), hessian.reshape(*value.shape, 2, 2)


def _rows_of(stack: Floats, rows: Ints) -> Floats:
    return stack if len(stack) in (1, len(rows)) else stack[rows]
