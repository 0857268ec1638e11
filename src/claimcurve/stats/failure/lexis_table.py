"""A fleet's exposure by cohort, calendar period and band of age, past and future. Its size is not that of the fleet."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import NO_MONTH, Calendar, Fleet, Units
from claimcurve.stats.months import calendar_of, first_steps, steps_in_month
from claimcurve.stats.numerics.arrays import (
    Flags,
    Floats,
    Ints,
    as_ints,
    compact,
    distinct,
    group_alike,
    opens_run,
    ranks,
    sum_by,
)
from claimcurve.stats.service import usage_classes

_MOST_MONTHS_AHEAD = 600  # which bounds the size of the table
_SINGLE_MONTHS, _MOST_BLOCKS = 60, 24  # the latest months stand alone, and older ones are pooled into blocks
_WIDENING = 0.08  # of a band of age, as a share of the age, once that is over a month
_WIDENING_BEYOND = 0.12  # past all cover, where the curve is smooth
_OLDEST_BAND = 6  # the bands go on to this many times the oldest age, for the pricing of longer warranties
_KEYS_AT_ONCE = 8000
_DUST = 1e-9


@dataclass(frozen=True)
class Cohorts:
    """Units that were built in one period and sold in one month, under one usage limit."""

    of_unit: Ints
    build: Ints
    usage_class: Ints
    has_end: Flags  # their end_date is stated, so no other exit is to be expected
    units: Floats
    risk: Floats | None = None  # as `Units.risk`


@dataclass(frozen=True)
class Cells:
    """Unit-steps, by cohort, period and band."""

    cohort: Ints
    period: Ints
    band: Ints
    observed: Floats  # at risk by as_of
    in_hand: Floats  # the same, each by the chance that a claim on it has been reported, and by its unit's risk
    to_come: Floats  # in cover, each by the chance that a claim on it is reported after as_of, were no unit to leave


@dataclass(frozen=True)
class LexisTable:
    """Each set of edges holds the first value of every interval, and then the first past the last."""

    exposure: Exposure
    age_edges: Ints
    period_edges: Ints  # calendar steps; the day after as_of is one
    build_edges: Ints  # months
    usage_limits: Floats
    cohorts: Cohorts
    cells: Cells
    horizon: float = 0.0

    @classmethod
    def of(cls, exposure: Exposure, horizon: float) -> "LexisTable":
        """`horizon` is how many steps past as_of a unit with no age limit is followed."""
        calendar, units = calendar_of(exposure.fleet), exposure.fleet.units
        covered = _last_covered_ages(calendar, units, horizon)
        usage_class, usage_limits = usage_classes(units)
        ages = map(as_ints, (units.entry, units.exit, covered))
        built, has_end = units.production_month, compact(np.isfinite(units.end_age) & (units.end_age > units.exit))
        columns = [units.start, *ages, np.maximum(built, -(10**6)), usage_class, as_ints(has_end)]  # NO_MONTH is least
        risks = [] if units.risk is None else [ranks(units.risk)]
        one, lot = group_alike(*columns, *risks)
        start, entry, exit_, last, _, usage_class, ends = (column[one] for column in columns)
        weight, sold = sum_by(lot, units.weight, len(one)), calendar.months(start)

        built = _build_months(built[one], sold)
        build_edges = _pooled_months(int(built.min()), int(built.max()))
        build = np.searchsorted(build_edges, built, side="right") - 1
        first, cohort = group_alike(sold, build, usage_class, ends, *(each[one] for each in risks))
        risk = None if units.risk is None else units.risk[one][first]
        sizes = sum_by(cohort, weight, 1)
        cohorts = Cohorts(cohort[lot], build[first], usage_class[first], ends[first] > 0, sizes, risk)

        period_edges = _period_edges(calendar, int((start + entry).min()), int((start + last).max()))
        age_edges = _age_edges(calendar, int(exit_.max()), last, weight)
        cells = _cells(exposure, _Lots(cohort, start, entry, exit_, last, weight), age_edges, period_edges)
        return cls(
            exposure, age_edges, period_edges, build_edges, usage_limits, cohorts, _by_risk(cells, risk), horizon
        )

    @property
    def calendar(self) -> Calendar:
        return calendar_of(self.exposure.fleet)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of bands, build periods and calendar periods."""
        return len(self.age_edges) - 1, len(self.build_edges) - 1, len(self.period_edges) - 1

    @cached_property
    def past(self) -> int:
        """How many periods end by as_of."""
        return int(np.searchsorted(self.period_edges, self.calendar.as_of + 1))

    @cached_property
    def band_limits(self) -> Floats:
        """The edges as exact ages: step a covers the ages (a - ½, a + ½]."""
        return np.maximum(self.age_edges - 0.5, 0)

    @cached_property
    def levels(self) -> tuple[Ints, Ints, Ints]:
        """Each cell's band, build period and calendar period."""
        return self.cells.band, self.cohorts.build[self.cells.cohort], self.cells.period

    def without_units(self) -> "LexisTable":
        """The sums alone: enough for a fit of rates, and small enough to send to another process."""
        fleet, none = self.exposure.fleet, slice(0)
        empty = Fleet(fleet.units.take(none), fleet.claims.take(none), fleet.readings.take(none), (), fleet.calendar)
        return replace(
            self, exposure=Exposure(empty), cohorts=replace(self.cohorts, of_unit=self.cohorts.of_unit[none])
        )

    def split(self, label: Ints, labels: int, horizon: float) -> Cells:
        """The cells of units labelled 0 … labels - 1, each label apart: their `cohort` is cohort × labels + label."""
        units = self.exposure.fleet.units
        return self.split_until(slice(None), label, labels, _last_covered_ages(self.calendar, units, horizon))

    def split_until(self, rows: Ints | slice, label: Ints, labels: int, last: Floats) -> Cells:
        """As `split`, for some of the units, and to an age of each that is within the table."""
        units = self.exposure.fleet.units.take(rows)
        ages = (units.entry, np.minimum(units.exit, last), last)
        columns = [self.cohorts.of_unit[rows] * labels + label, units.start, *map(as_ints, ages)]
        one, lot = group_alike(*columns)
        cohort, start, entry, exit_, until = (column[one] for column in columns)
        lots = _Lots(cohort, start, entry, exit_, until, sum_by(lot, units.weight, len(one)))
        risk = None if self.cohorts.risk is None else np.repeat(self.cohorts.risk, labels)
        return _by_risk(_cells(self.exposure, lots, self.age_edges, self.period_edges), risk)

    def places_of(self, split: Cells, labels: int) -> Ints:
        """Each split cell's place among the table's; one past the last where it has none."""
        return self._places(split.cohort // labels, split.period, split.band)

    def last_ages(self) -> Floats:
        """To which each unit is followed."""
        return _last_covered_ages(self.calendar, self.exposure.fleet.units, self.horizon)

    def cells_of(self, unit: Ints, age: Floats) -> Ints:
        """The cell in which each unit is at that age; one past the last where it has none."""
        steps = age.astype(np.int64)
        period = _interval_of(self.period_edges, self.exposure.fleet.units.start[unit] + steps)
        return self._places(self.cohorts.of_unit[unit], period, _interval_of(self.age_edges, steps))

    def _places(self, cohort: Ints, period: Ints, band: Ints) -> Ints:
        cells, (bands, _, periods) = self.cells, self.shape
        keys = np.append((cells.cohort * periods + cells.period) * bands + cells.band, -1)
        wanted = (cohort * periods + period) * bands + band
        found, of_wanted = distinct(np.maximum(wanted, -1) + 1)  # in order, they are searched five times as fast
        place = np.searchsorted(keys[:-1], found - 1)
        return np.where(keys[place] == found - 1, place, len(keys) - 1)[of_wanted]


def _by_risk(cells: Cells, risk: Floats | None) -> Cells:
    if risk is None:
        return cells
    return replace(cells, in_hand=cells.in_hand * risk[cells.cohort], to_come=cells.to_come * risk[cells.cohort])


def _interval_of(edges: Ints, steps: Ints) -> Ints:
    """-1 before the first edge. A table of every step is quicker than a search."""
    by_step = np.searchsorted(edges, np.arange(edges[0] - 1, edges[-1] + 1), side="right") - 1
    return by_step.take(steps - (edges[0] - 1), mode="clip")


def _last_covered_ages(calendar: Calendar, units: Units, horizon: float) -> Floats:
    if not len(units.start):
        raise NotEstimableError("No unit is in service.")
    last = units.age_limit
    if (is_unlimited := np.isinf(last)).any():
        last = np.where(is_unlimited, calendar.as_of + horizon - units.start, last)
    last = compact(np.minimum(last, units.end_age))
    if (units.start + last).max() - calendar.as_of > _MOST_MONTHS_AHEAD * steps_in_month(calendar):
        raise NotEstimableError(
            "Cover runs for over 50 more years. For a lifetime warranty, leave out warranty.age_limit "
            "and set reserve.horizon."
        )
    return last


def _build_months(built: Ints, sold: Ints) -> Ints:
    """A unit with no production date was built as long before its sale as most are."""
    known = built != NO_MONTH
    usual_wait = int(np.median(sold[known] - built[known])) if known.any() else 0
    return np.where(known, built, sold - usual_wait)


def _pooled_months(first: int, last: int) -> Ints:
    single = max(first, last + 1 - _SINGLE_MONTHS)
    older = single - first
    width = next((n for n in (1, 3, 6) if older <= n * _MOST_BLOCKS), 12 * -(-older // (12 * _MOST_BLOCKS)))
    blocks = np.arange(-(-first // width) * width, single, width)
    return np.union1d(np.append(first, blocks), np.arange(single, last + 2))


def _period_edges(calendar: Calendar, first: int, last: int) -> Ints:
    first, tomorrow = min(first, calendar.as_of), calendar.as_of + 1
    opening, now, closing = calendar.months(np.array([first, calendar.as_of, max(last, tomorrow)])).tolist()
    edges = first_steps(calendar, np.append(_pooled_months(opening, now), np.arange(now + 1, closing + 2)))
    return np.union1d(edges[edges > first], [first, tomorrow])


def _age_edges(calendar: Calendar, oldest: int, last: Ints, weight: Floats) -> Ints:
    """Narrow at first, where a rate can change by the day. No band straddles the oldest age or the usual limit."""
    month = min(steps_in_month(calendar), max(oldest / 24, 1))  # a young fleet still gets two dozen bands
    edges, end = [0, 1], max(_OLDEST_BAND * (oldest + 1), int(last.max()) + 1)
    while (edge := edges[-1]) < end:
        widening = _WIDENING if edge <= max(oldest, last.max()) else _WIDENING_BEYOND
        edges.append(edge + max(round(max(min(edge, month), widening * edge)), 1))
    usual = int(sum_by(np.maximum(last, 0), weight, 1).argmax())
    return np.union1d(edges, [max(oldest, 0) + 1, usual + 1])


@dataclass(frozen=True)
class _Lots:
    """Units that are alike: observed over the ages entry..exit, and covered over entry..last."""

    cohort: Ints
    start: Ints
    entry: Ints
    exit: Ints
    last: Ints
    weight: Floats


def _cells(exposure: Exposure, lots: _Lots, age_edges: Ints, period_edges: Ints) -> Cells:
    """The lots of one cohort and day of sale run along one diagonal, which the edges cut into segments."""
    dates = np.arange(period_edges[0], period_edges[-1])
    recorded, seen = exposure.recorded_share(dates), exposure.seen_on(dates)
    bands, periods = len(age_edges) - 1, len(period_edges) - 1
    _, diagonal = group_alike(lots.start, lots.cohort)
    covered = np.flatnonzero(lots.last >= lots.entry)
    covered = covered[np.argsort(diagonal[covered], kind="stable")]
    keys, sums = [np.zeros(0, dtype=np.int64)], [np.zeros((3, 0))]
    for rows in np.split(covered, np.flatnonzero(np.diff(diagonal[covered] // _KEYS_AT_ONCE)) + 1)[: len(covered)]:
        segments = _Segments.of(lots, rows, distinct(diagonal[rows])[1], age_edges, period_edges)
        observed, in_hand = segments.exposures(lots.exit[rows], [np.ones(len(dates)), seen])
        [in_cover] = segments.exposures(lots.last[rows], [recorded])
        found, place = distinct((segments.cohort * periods + segments.period) * bands + segments.band)
        keys.append(found)
        sums.append(np.array([sum_by(place, each, len(found)) for each in (observed, in_hand, in_cover - in_hand)]))
    found, place = distinct(np.concatenate(keys))
    totals = np.array([sum_by(place, each, len(found)) for each in np.hstack(sums)])
    totals[totals < _DUST * max(lots.weight.max(), 1)] = 0
    found, totals = found[totals.any(axis=0)], totals[:, totals.any(axis=0)]
    return Cells(found // bands // periods, found // bands % periods, found % bands, *totals)


@dataclass(frozen=True)
class _Segments:
    """Of all diagonals, one after another. Dates count from the first period's first."""

    cohort: Ints
    period: Ints
    band: Ints
    begin: Ints
    end: Ints
    lot_start: Ints
    lot_entry: Ints
    lot_weight: Floats
    lot_offset: Ints  # from a place among a diagonal's edges to a place among the segments
    age_edges: Ints
    period_edges: Ints

    @classmethod
    def of(cls, lots: _Lots, rows: Ints, diagonal: Ints, age_edges: Ints, period_edges: Ints) -> "_Segments":
        start, entry, last = lots.start[rows] - period_edges[0], lots.entry[rows], lots.last[rows]
        period_edges = period_edges - period_edges[0]
        opens = np.flatnonzero(opens_run(diagonal))
        first = np.minimum.reduceat(_place(start, entry, age_edges, period_edges), opens)
        count = np.maximum.reduceat(_place(start, last, age_edges, period_edges), opens) - first + 1
        offset = np.cumsum(count) - count - first

        days, day = np.unique(start[opens], return_inverse=True)
        # An edge's lowest bit says whether it is one of age.
        edges = np.sort(np.hstack([2 * (days[:, None] + age_edges) + 1, np.tile(2 * period_edges, (len(days), 1))]))
        owner = np.repeat(np.arange(len(opens)), count)
        place = np.arange(len(owner)) - offset[owner]
        at = day[owner] * edges.shape[1] + place
        bands = np.cumsum(edges & 1, axis=1).ravel()[at]
        begin, end = edges.ravel()[at] >> 1, edges.ravel()[at + 1] >> 1
        segments = (lots.cohort[rows][opens][owner], place - bands, bands - 1, begin, end)
        return cls(*segments, start, entry, lots.weight[rows], offset[diagonal], age_edges, period_edges)

    def exposures(self, last: Ints, weights: list[Floats]) -> list[Floats]:
        """For each weighting of the dates, the weighted unit-steps in each segment, from each lot's entry to `last`."""
        live, size = last >= self.lot_entry, len(self.begin)
        start, offset, units = self.lot_start[live], self.lot_offset[live], self.lot_weight[live]
        entry, last = self.lot_entry[live], last[live]
        enters, leaves = (offset + _place(start, age, self.age_edges, self.period_edges) for age in (entry, last))
        present = np.cumsum(sum_by(enters, units, size + 1) - sum_by(leaves + 1, units, size + 1))[:size]
        exposures = []
        for weight in weights:
            upto = np.append(0.0, np.cumsum(weight))
            begin, end = upto[self.begin], upto[self.end]
            before = sum_by(enters, units * (upto[start + entry] - begin[enters]), size)
            after = sum_by(leaves, units * (end[leaves] - upto[start + last + 1]), size)
            exposures.append(present * (end - begin) - before - after)
        return exposures


def _place(start: Ints, age: Ints, age_edges: Ints, period_edges: Ints) -> Ints:
    """Of the last edge, among all of a diagonal's, that is not after this age."""
    return _interval_of(period_edges, start + age) + _interval_of(age_edges, age) + 1
