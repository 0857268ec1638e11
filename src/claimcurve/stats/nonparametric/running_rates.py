"""Claims and cost per unit by the end of each month in service, for many cells at once, with their bounds."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri, gammaincinv

from claimcurve.stats.fleet import Units
from claimcurve.stats.numerics.arrays import (
    Floats,
    Ints,
    in_runs,
    open_at,
    opens_run,
    ratio,
    stable_order,
    sum_by,
    sums_before,
)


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

    def total(self, values: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Cells × months: the running sum of the values of these claims."""
        width = self.months + 1
        sums = sum_by((self.cell * width + self.month)[rows], values, self.cells * width)
        return sums.reshape(-1, width)[:, :-1].cumsum(1)

    def independent_variance(self, amounts: Floats) -> Floats:
        return self.total(ratio((amounts * self.share) ** 2, self.weight))

    def per_unit(self, amounts: Floats, step: Floats) -> Running:
        """Where units differ, more pairs of claims fall on one unit than chance would have it. That adds variance."""
        mean, known = self.total(amounts * self.share), np.nan_to_num(amounts * self.share) * (self.unit >= 0)
        rows = self._by_unit
        opens = opens_run(self.cell[rows]) | opens_run(self.unit[rows])
        on_one_unit = self.total(known[rows] * sums_before(known[rows], opens), rows)
        rows = self._by_age
        known = known[rows]
        known *= sums_before(known * self.share[rows], opens_run(self.cell[rows]))
        excess = 2 * (on_one_unit - self.total(known, rows))
        return Running(mean, self.independent_variance(amounts) + np.maximum(excess, 0), step)

    @cached_property
    def _by_unit(self) -> Ints:
        """The claims of units with several, in order of cell and then unit."""
        rows = in_runs(self.unit)
        return rows[stable_order(self.cell[rows])]

    @cached_property
    def _by_age(self) -> Ints:
        """In order of cell and then age."""
        by_age = stable_order(self.point)
        return by_age[stable_order(self.cell[by_age])]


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
