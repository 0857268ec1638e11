"""Exposure corrected for claims that are late or were never recorded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from claimcurve.stats.constants.priors import FORECAST
from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.delay import share_reported
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, sum_by

_AGES_AT_ONCE = 32
_DUST = 1e-13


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
    lent_delay: Floats | None = None  # a forerunner's `reported`
    known_delay: Floats | None = None  # the `reported` of all modes, where the fleet has only some

    @cached_property
    def reported(self) -> Floats | None:
        """The share of claims reported within each delay; None without report dates."""
        return share_reported(self.fleet, self.lent_delay) if self.known_delay is None else self.known_delay

    @cached_property
    def seen(self) -> Floats:
        """For each of `fleet.dates`, the chance that a claim of that date is in hand."""
        return self.seen_on(self.fleet.dates)

    @cached_property
    def first_failure(self) -> int:
        """Its calendar step."""
        return int((self.fleet.units.start[self.fleet.claims.unit] + self.fleet.claims.age).min())

    def of_part(self, fleet: Fleet) -> "Exposure":
        """For some of the same units or claims, which keep the reporting delay of all."""
        return replace(self, fleet=fleet, known_delay=self.reported)

    def seen_on(self, dates: Ints) -> Floats:
        return self.recorded_share(dates) * self.reported_within(calendar_of(self.fleet).as_of - dates)

    def recorded_share(self, dates: Ints) -> Floats:
        share = np.ones(len(dates))
        for gap in self.gaps:
            share[(dates >= gap.first) & (dates <= gap.last)] *= gap.share
        return share

    def reported_within(self, steps: Ints) -> Floats:
        """The share of claims that are reported within so many steps; 0 for fewer than none."""
        reported = np.ones(1) if self.reported is None else self.reported
        return np.append(0.0, reported)[np.clip(steps + 1, 0, len(reported))]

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
        sale = self.fleet.units.start - self.fleet.dates[0]
        return _seen_by_label(label, labels, sale, axis.first, axis.last, weight, self.seen, ages)


def _seen_by_label(
    label: Ints, labels: int, sale: Ints, first: Ints, last: Ints, weight: Floats, seen: Floats, ages: int
) -> Floats:
    """Sweep the ages a block at a time, holding the units at risk by label and date of sale.

    A block is then one matrix product, plus a correction for the units that enter or leave inside it.
    """
    dates = len(seen)
    slots = labels * dates
    slot = label * dates + sale
    enters = np.flatnonzero(first > 0)
    at_risk = sum_by(slot, weight * (first == 0) if len(enters) else weight, slots)
    leaves = np.flatnonzero((sale + last < dates - 1) & (last < ages - 1))  # past as_of, nothing is seen anyway
    keys, place = distinct(np.append(first[enters] * slots + slot[enters], (last[leaves] + 1) * slots + slot[leaves]))
    change = sum_by(place, np.append(weight[enters], -weight[leaves]), len(keys))

    seen_from = sliding_window_view(np.append(seen, np.zeros(ages + _AGES_AT_ONCE)), _AGES_AT_ONCE).copy()
    table = np.empty((labels, ages))
    for begin in range(0, ages, _AGES_AT_ONCE):
        end = min(begin + _AGES_AT_ONCE, ages)
        block = seen_from[begin : begin + dates, : end - begin]
        table[:, begin:end] = at_risk.reshape(labels, dates)[:, : dates - begin] @ block[: dates - begin]
        inside = slice(*np.searchsorted(keys, [begin * slots, end * slots]))
        if inside.stop > inside.start:
            age, moved = np.divmod(keys[inside], slots)
            owner = sparse.coo_array((change[inside], (moved // dates, np.arange(len(age)))), (labels, len(age)))
            table[:, begin:end] += owner @ (block[moved % dates] * (np.arange(begin, end) >= age[:, None]))
            np.add.at(at_risk, moved, change[inside])
    # Entries and exits that cancel leave rounding dust, and callers divide by whatever is above zero.
    table[np.abs(table) < _DUST * sum_by(label, np.abs(weight), labels)[:, None]] = 0
    return table


def _open_by_row(row: Ints, rows: int, first: Ints, last: Ints, weight: Floats, ages: int) -> Floats:
    width = ages + 1
    change = sum_by(row * width + first, weight, rows * width) - sum_by(row * width + last + 1, weight, rows * width)
    return np.cumsum(change.reshape(rows, width), axis=1)[:, :ages]


def cut_off_delays(exposure: Exposure) -> float:
    """A rough share of claims whose delay is longer than the records could show; 0 where delays die out."""
    fleet, reported = exposure.fleet, exposure.reported
    if reported is None or exposure.lent_delay is not None:
        return 0.0
    longest = calendar_of(fleet).as_of - exposure.first_failure
    share = 1 - float(reported[min(2 * longest // 3, len(reported) - 1)])
    return FORECAST.hidden_delays * share if share > JUDGEMENT.delays_died_out else 0.0
