"""The shapes that a fault can have in time: one month, a few, or every month from one on."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.terms import BUILD, CALENDAR
from claimcurve.stats.months import steps_in_month
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, sum_by


@dataclass(frozen=True)
class Patterns:
    """Each covers some levels of one factor."""

    factor: Ints
    first: Ints  # -1 for months that come back each year
    last: Ints  # -1 where it goes on
    covers: Flags  # patterns × all levels of the table
    penalty: Floats  # on its p-value

    @classmethod
    def of(cls, table: LexisTable) -> "Patterns":
        starts, found = np.cumsum([0, *table.shape]), []
        for factor in (BUILD, CALENDAR):
            level, seen = np.arange(table.shape[factor]), seen_levels(table, factor)
            spans = [(at, at) for at in seen] + [(at, -1) for at in seen[1:-1]]
            spans += [(at, to) for at in seen[:-1] for to in seen[:-1] if 0 < to - at < ALERTS.longest_spell]
            own = [(first, last, (level >= first) & ((level <= last) | (last < 0))) for first, last in spans]
            own += [(-1, -1, months) for months in _seasons(table, seen)] if factor == CALENDAR else []
            for first, last, covered in own:
                levels = np.pad(covered, (starts[factor], starts[-1] - starts[factor + 1]))
                found.append((factor, first, last, levels, ALERTS.spell_penalty if last > first else 1.0))
        return cls(*(np.array(column) for column in zip(*found, strict=True)))

    @property
    def is_single(self) -> Flags:
        return (self.first == self.last) & (self.first >= 0)

    @property
    def is_step(self) -> Flags:
        return (self.first >= 0) & (self.last < 0)

    def with_end(self, step: int, last: int) -> "Patterns":
        """With one more: that step, up to the level `last`. It is as strong a story as the step, so has no penalty."""
        covered = self.covers[step] & (np.cumsum(self.covers[step]) <= last - self.first[step] + 1)
        row = (self.factor[step], self.first[step], last, covered, 1.0)
        return Patterns(*(np.concatenate([old, [new]]) for old, new in zip(vars(self).values(), row, strict=True)))


def seen_levels(table: LexisTable, factor: int) -> Ints:
    return np.flatnonzero(sum_by(table.levels[factor], table.cells.in_hand, table.shape[factor]))


def first_months(table: LexisTable, factor: int) -> Ints:
    """Of each level, and of the one after the last."""
    return table.build_edges if factor == BUILD else table.calendar.months(table.period_edges)


def _seasons(table: LexisTable, seen: Ints) -> list[Flags]:
    """One to three months of the year, where they have been seen in two years or more."""
    months = first_months(table, CALENDAR)[:-1]
    is_month = np.diff(table.period_edges) < 1.5 * steps_in_month(table.calendar)
    lengths = range(ALERTS.longest_season)
    seasons = [is_month & ((months - first) % 12 <= more) for first in range(12) for more in lengths]
    return [each for each in seasons if each[seen].any() and np.ptp(months[seen][each[seen]]) >= 12]
