"""Sums of unit-steps over the grid of dates and ages, on which each unit runs along a diagonal."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by

_DATES_AT_ONCE = 128


@dataclass(frozen=True)
class Spans:
    """`weight` units sold on calendar step `start` and followed over the ages first..last, both included."""

    start: Ints
    first: Ints
    last: Ints
    weight: Floats

    def by_age(self, first_date: int, weights: Floats, ages: int) -> Floats:
        """Columns × ages: the units of each age on each date, times `weights` (dates from `first_date` × columns)."""
        table = np.zeros((weights.shape[1], ages))
        for begin in range(0, len(weights), _DATES_AT_ONCE):
            block = weights[begin : begin + _DATES_AT_ONCE]
            used = np.flatnonzero(block.any(axis=0))
            if len(used):
                youngest, units = self._grid(first_date + begin, len(block))
                table[used, youngest : youngest + units.shape[1]] += block[:, used].T @ units
        return table

    def _grid(self, first_date: int, dates: int) -> tuple[int, Floats]:
        """The youngest age present on these dates, and the units by date and by age from that one."""
        age_on_first = first_date - self.start
        first, last = np.maximum(self.first, age_on_first), np.minimum(self.last, age_on_first + dates - 1)
        present = np.flatnonzero(first <= last)
        if not len(present):
            return 0, np.zeros((dates, 0))
        first, last, weight = first[present], last[present], self.weight[present]
        youngest = int(first.min())
        width = int(last.max()) - youngest + 1
        # A day later and a day older is width + 1 cells on, so in rows of that length a diagonal is a column.
        enters = (first - age_on_first[present]) * width + first - youngest
        leaves = enters + (last - first + 1) * (width + 1)
        change = sum_by(np.append(enters, leaves), np.append(weight, -weight), (dates + 1) * (width + 1))
        for row, next_row in pairwise(change.reshape(dates + 1, width + 1)):  # three times as fast as cumsum
            next_row += row
        return youngest, change[: dates * width].reshape(dates, width)
