"""Claims and cost per unit by the end of each month in service, for many cells at once, with their bounds."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri, gammaincinv

from claimcurve.stats.fleet import Units
from claimcurve.stats.numerics.arrays import Floats, Ints, open_at, ratio, sum_by


class Running(NamedTuple):
    """Arrays of one shape, with the months last."""

    mean: Floats
    variance: Floats
    step: Floats  # what one more claim would add to the mean

    @np.errstate(divide="ignore", invalid="ignore")
    def bounds(self, confidence: float) -> tuple[Floats, Floats]:
        """Gamma bounds for a weighted sum of counts (Tiwari, Clegg and Zou 2006). They hold for no claim, too."""
        tail, (count, size), (more, size_of_more) = (1 - confidence) / 2, self._as_count(0), self._as_count(1)
        lower = np.where(self.mean == 0, 0.0, gammaincinv(count, tail) * size)
        return np.minimum(lower, self.mean), np.maximum(gammaincinv(more, 1 - tail) * size_of_more, self.mean)

    @np.errstate(divide="ignore", invalid="ignore")
    def over(self, other: "Running", confidence: float) -> tuple[Floats, Floats, Floats]:
        """The ratio with its bounds, from the same paper. Only its lower bound is known where `other` has no claim."""
        tail = (1 - confidence) / 2

        def bound(own: int, share: float) -> Floats:
            (count, size), (others, their_size) = self._as_count(own), other._as_count(1 - own)
            return count * size / (others * their_size) * fdtri(2 * count, 2 * others, share)

        value = ratio(self.mean, other.mean, np.nan)
        lower = np.where((self.mean == 0) & np.isfinite(other.mean), 0.0, bound(0, tail))
        return value, np.where(lower > value, value, lower), np.maximum(bound(1, 1 - tail), value)

    def _as_count(self, added: int) -> tuple[Floats, Floats]:
        """So many claims of one size have the same mean and variance."""
        mean, variance = self.mean + added * self.step, self.variance + added * self.step**2
        return mean**2 / variance, variance / mean


@dataclass(frozen=True)
class Placed:
    """Claims in order of their unit and then their age, each in one of so many cells."""

    cell: Ints
    point: Ints  # on the axis of ages
    month: Ints  # the first of the months by whose end it had come; `months` where it came after them all
    share: Floats  # one over the effective number at risk at its age
    weight: Floats
    unit: Ints  # -1 for a counted claim
    cells: int
    months: int

    def total(self, values: Floats) -> Floats:
        """Cells × months: the running sum."""
        width = self.months + 1
        return sum_by(self.cell * width + self.month, values, self.cells * width).reshape(-1, width)[:, :-1].cumsum(1)

    def independent_variance(self, amounts: Floats) -> Floats:
        return self.total(ratio((amounts * self.share) ** 2, self.weight))

    def per_unit(self, amounts: Floats, step: Floats) -> Running:
        """Where units differ, more pairs of claims fall on one unit than chance would have it. That adds variance."""
        jump = amounts * self.share
        known = np.nan_to_num(jump) * (self.unit >= 0)
        by_unit, by_age = self._orders
        paired = _before(known, by_unit, self.cell, self.unit) - _before(known * self.share, by_age, self.cell)
        variance = self.independent_variance(amounts) + np.maximum(self.total(2 * known * paired), 0)
        return Running(self.total(jump), variance, step)

    @cached_property
    def _orders(self) -> tuple[Ints, Ints]:
        """Within the cells: by unit, and by age. Keys of few bytes are sorted in linear time."""
        cell, point = (each.astype(np.min_scalar_type(each.max(initial=0))) for each in (self.cell, self.point))
        by_age = np.argsort(point, kind="stable")
        return np.argsort(cell, kind="stable"), by_age[np.argsort(cell[by_age], kind="stable")]


def _before(values: Floats, order: Ints, *keys: Ints) -> Floats:
    """For each value, the sum of those that come before it in this order and have its keys."""
    earlier, sums = np.cumsum(values[order]) - values[order], np.empty(len(order))
    opens = np.flatnonzero(np.any([np.diff(key[order], prepend=-2) != 0 for key in keys], axis=0))
    sums[order] = earlier - np.repeat(earlier[opens], np.diff(opens, append=len(order)))
    return sums


def at_risk_at(units: Units, label: Ints, labels: int, weight: Floats, ends: Floats, is_dated: bool) -> Floats:
    """Labels × ends. In an event list, a unit that enters late is at risk only after its entry."""
    entry = units.entry if is_dated else np.where(units.entry > 0, np.nextafter(units.entry, np.inf), 0)
    first, row = np.searchsorted(ends, entry), label * len(ends)
    last = np.maximum(np.searchsorted(ends, units.exit, side="right"), first) - 1
    return open_at(row + first, row + last, weight, labels * len(ends)).reshape(labels, len(ends))


def coverage(effective: Floats, ages: Floats, ends: Ints) -> tuple[Floats, Floats]:
    """Up to each of the `ends`, which are places in `ages`: the share of the time in which any unit was observed, and
    the mean of what one claim adds to the rate in that time. `effective` has the ages last."""
    width, edges = np.diff(ages[: ends[-1] + 1], prepend=-1e-9), np.append(0, ends[:-1] + 1)
    seen = (effective[..., : len(width)] > 0) * width
    observed, steps = (
        np.add.reduceat(each, edges, axis=-1).cumsum(axis=-1)
        for each in (seen, seen / np.maximum(effective[..., : len(width)], 1))
    )
    return np.minimum(observed / np.cumsum(width)[ends], 1), ratio(steps, observed, np.nan)
