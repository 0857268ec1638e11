"""The units at risk by month and region, on the levels of a failure model: under its cover, and after."""

from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.frame import Frame
from claimcurve.stats.failure.lexis_table import Cells, Cohorts, LexisTable
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, ratio, sum_by
from claimcurve.stats.spares.regions import Regions


@dataclass(frozen=True)
class InstalledBase:
    """A table's cells, with those that must have one rate merged. They are in order of period."""

    period: Ints
    usage_class: Ints
    band: Ints
    build: Ints
    cell: Ints  # one of the table's that each stands for
    exposure: Floats
    regions: Floats  # cells × regions: the shares of that

    @classmethod
    def of(
        cls, table: LexisTable, exposure: Floats, by_region: Cells, own_exposure: Floats, regions: int
    ) -> "InstalledBase":
        """`exposure` is of the table's cells, and `own_exposure` of those of its split `by_region`."""
        bands, builds, periods = table.shape
        shape = (periods, len(table.usage_limits), bands, builds)

        def keys_of(cells: Cells, cohort: Ints) -> Ints:
            levels = (cells.period, table.cohorts.usage_class[cohort], cells.band, table.cohorts.build[cohort])
            return np.asarray(np.ravel_multi_index(levels, shape))

        rows = np.flatnonzero(exposure > 0)
        keys, place = distinct(keys_of(table.cells, table.cells.cohort)[rows])
        cell = np.empty(len(keys), dtype=np.int64)
        cell[place] = rows
        own_keys = keys_of(by_region, by_region.cohort // regions)
        at = np.searchsorted(keys, own_keys)
        is_found = np.append(keys, -1)[at] == own_keys
        slot = (at * regions + by_region.cohort % regions)[is_found]
        split = sum_by(slot, own_exposure[is_found], len(keys) * regions).reshape(-1, regions)
        shares = ratio(split, split.sum(axis=1, keepdims=True), 1 / regions)
        period, usage_class, band, build = np.unravel_index(keys, shape)
        return cls(period, usage_class, band, build, cell, sum_by(place, exposure[rows], len(keys)), shares)


def split_by_region(table: LexisTable, regions: Regions, horizon: float) -> Cells:
    return table.cells if len(regions) == 1 else table.split(regions.of_unit, len(regions), horizon)


def table_after_cover(table: LexisTable, horizon: float, support: float) -> LexisTable:
    """The same units, each from the day after its age limit until it is `support` old."""
    fleet = table.exposure.fleet
    units, age_now = fleet.units, calendar_of(fleet).as_of - fleet.units.start
    covered = np.where(np.isinf(units.age_limit), age_now + horizon, units.age_limit)
    later = replace(
        units,
        entry=np.maximum(units.entry, np.floor(covered) + 1),
        exit=np.minimum(np.minimum(age_now, units.end_age), support),
        age_limit=np.full(len(covered), support),
        usage_limit=np.full(len(covered), np.inf),
    )
    none = slice(0)
    quiet = replace(fleet, units=later, claims=fleet.claims.take(none), readings=fleet.readings.take(none))
    return LexisTable.of(Exposure(quiet), horizon)


def frame_at(table: LexisTable, usage_class: int, band: Ints, build: Ints, period: Ints) -> Frame:
    """A frame whose cells are these levels of the table, at which any model that was fitted on it gives its rates."""
    builds, none, ones = np.arange(table.shape[1]), np.zeros(0, dtype=np.int64), np.ones(len(band))
    cohorts = Cohorts(none, builds, np.full(len(builds), usage_class), builds < 0, np.ones(len(builds)))
    return Frame(replace(table, cohorts=cohorts, cells=Cells(build, period, band, ones, ones, ones)), ones)


def levels_in(table: LexisTable, other: LexisTable) -> tuple[Ints, Ints]:
    """For each band and each period of another table of the same units, this one's nearest.

    A month past its end takes the same month of its last year, so that a season goes on.
    """
    bands, _, periods = table.shape
    middles = (other.band_limits[1:] + other.band_limits[:-1]) / 2
    band = np.clip(np.searchsorted(table.band_limits, middles) - 1, 0, bands - 1)
    period = np.maximum(np.arange(other.shape[-1]) - other.past, 0) + table.past
    cycle = 12 if periods - table.past > 12 else 1
    return band, np.where(period < periods, period, periods - cycle + (period - periods) % cycle)
