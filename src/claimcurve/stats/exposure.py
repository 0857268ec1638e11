"""Exposure corrected for claims that are late or were never recorded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from claimcurve.stats.arrays import Floats, Ints, distinct, sum_by
from claimcurve.stats.delay import share_reported
from claimcurve.stats.fleet import Fleet

_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Gap:
    """Calendar steps first..last, of whose claims only `share` was recorded."""

    first: int
    last: int
    share: float


@dataclass(frozen=True)
class Exposure:
    """A fleet whose unit-days each count by the chance that a claim of that day is in hand."""

    fleet: Fleet
    gaps: Sequence[Gap] = ()

    @cached_property
    def reported(self) -> Floats | None:
        """The share of claims reported within each delay; None without report dates."""
        return share_reported(self.fleet)

    @cached_property
    def seen(self) -> Floats:
        """For each point of `fleet.by_date`, the chance that a claim of that date is in hand."""
        steps = self.fleet.by_date.points
        seen = np.ones(len(steps))
        if self.reported is not None:
            recent = self.reported[: len(steps)]
            seen[len(steps) - len(recent) :] = recent[::-1]
        for gap in self.gaps:
            seen[(steps >= gap.first) & (steps <= gap.last)] *= gap.share
        return seen

    @cached_property
    def effective(self) -> Floats:
        """The effective number at risk at each point of `fleet.by_age`."""
        return self.by_label(np.zeros(len(self.fleet.units.exit), dtype=np.int64), 1)[0]

    def by_label(self, label: Ints, labels: int, weight: Floats | None = None) -> Floats:
        """The effective number at risk, labels × ages, for units labelled 0 … labels - 1."""
        axis = self.fleet.by_age
        weight = axis.weight if weight is None else weight
        ages = len(axis.points)
        if self.fleet.calendar is None or not ages or (self.seen == 1).all():
            return _open_by_row(label, labels, axis.first, axis.last, weight, ages)
        dates = len(self.seen)
        sale = self.fleet.units.start - int(self.fleet.by_date.points[0])
        keys, row = distinct(label * dates + sale)
        seen_from = sliding_window_view(np.append(self.seen, np.zeros(ages)), ages)
        table = np.zeros((labels, ages))
        stride = max(1, _CELLS_AT_ONCE // ages)
        for begin in range(0, len(keys), stride):
            block = keys[begin : begin + stride]
            inside = (row >= begin) & (row < begin + stride)
            at_risk = _open_by_row(
                row[inside] - begin, len(block), axis.first[inside], axis.last[inside], weight[inside], ages
            )
            owner = (np.ones(len(block)), (block // dates, np.arange(len(block))))
            table += sparse.csr_array(owner, shape=(labels, len(block))) @ (at_risk * seen_from[block % dates])
        return table


def _open_by_row(row: Ints, rows: int, first: Ints, last: Ints, weight: Floats, ages: int) -> Floats:
    width = ages + 1
    change = sum_by(row * width + first, weight, rows * width) - sum_by(row * width + last + 1, weight, rows * width)
    return np.cumsum(change.reshape(rows, width), axis=1)[:, :ages]
