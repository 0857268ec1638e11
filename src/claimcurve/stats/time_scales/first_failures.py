"""Each unit's first failure in each set of claims, with the exposure up to it."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.exposure import Exposure
from claimcurve.stats.intensity.mode_sets import ModeSets
from claimcurve.stats.numerics.arrays import Floats, Ints, opens_run, ratio
from claimcurve.stats.usage.age_cells import share_passed
from claimcurve.stats.usage.fleet_usage import Usage
from claimcurve.stats.usage.grid import ClaimSets, ClaimTable, RatePosterior, Tally


@dataclass(frozen=True)
class FirstFailures:
    usage: Usage
    failures: ClaimSets
    failed_units: Tally  # by set and class, at the unit's own rate
    ending: Tally  # by set and age cell: the spans of failed units that end there, less those that begin
    used: Tally  # likewise, times the share of the cell that comes before

    @classmethod
    def of(cls, exposure: Exposure, usage: Usage, sets: ModeSets) -> "FirstFailures":
        claims = sets.fleet.claims
        rate = np.full(len(claims.age), np.nan) if usage.read is None else usage.read.of_claim
        each_set = (
            cls._of_one_set(exposure, usage, rate, _firsts(claims.unit, claims.age, rate, rows)) for rows in sets.rows
        )
        failures, *tallies = zip(*each_set, strict=True)
        return cls(usage, ClaimSets.stacked(failures), *map(Tally.stacked, tallies))

    @staticmethod
    def _of_one_set(
        exposure: Exposure, usage: Usage, rate: Floats, rows: Ints
    ) -> tuple[ClaimSets, Tally, Tally, Tally]:
        grid, ages, units, claims = usage.grid, usage.grid.ages, usage.fleet.units, usage.fleet.claims
        unit, age, rate = claims.unit[rows], claims.age[rows], rate[rows]
        weight, place = units.weight[unit], grid.place[unit]
        failed_units = grid.tally(grid.classes.label[unit], len(grid.classes.units), place, weight)
        if usage.cells is not None:
            read = np.flatnonzero(np.isfinite(rate))
            place[read] = usage.cells.cell_of(rate[read])
        failures = ClaimSets.of_one(grid, age, place, weight)

        begin, end = units.entry[unit], age
        if ages.whole_steps:
            weight = weight * _mean_seen(exposure, unit, age)
            begin, end = np.maximum(begin - 0.5, 0), np.maximum(age, 0.25)  # the middle of day 0, which is (0, ½]
        both = np.append(np.arange(len(unit)), np.flatnonzero(begin > 0))
        cell, share = ages.reached(np.append(end, begin[begin > 0]))
        signed = np.append(weight, -weight[begin > 0])
        ending, used = (grid.tally(cell, ages.size, place[both], each) for each in (signed, signed * share))
        return failures, failed_units, ending, used

    def table(self, guess: RatePosterior) -> ClaimTable:
        grid = self.usage.grid
        shape = (len(self.failures.by_age.claims), -1, len(grid.rates))
        units = grid.units.spread(guess)
        survivors = units - self.failed_units.spread(guess).reshape(shape)
        failed = share_passed(self.ending.spread(guess).reshape(shape), self.used.spread(guess).reshape(shape), axis=1)
        exposure = grid.exposure(survivors) + failed
        # What is left of the units that all failed is rounding dust, which a high shape would blow up.
        exposure[exposure < 1e-13 * grid.classes.units.sum()] = 0
        not_failed = ratio(exposure, grid.exposure(units)).clip(max=1)
        return self.failures.table(self.usage.unread_mix(guess) * not_failed, exposure, self.usage.median_rate)


def _firsts(unit: Ints, age: Floats, rate: Floats, rows: Ints) -> Ints:
    """Of the claims in `rows`, each unit's first; among several at that age, the one with the highest reading."""
    opens = opens_run(unit[rows])
    owner = np.cumsum(opens) - 1
    firsts = rows.compress(opens)
    tied = np.flatnonzero(~opens & (age[rows] == age[firsts][owner]))
    tied = tied[np.nan_to_num(rate[rows[tied]]) > np.nan_to_num(rate[firsts[owner[tied]]])]
    tied = tied[np.argsort(rate[rows[tied]])]
    firsts[owner[tied]] = rows[tied]
    return firsts


def _mean_seen(exposure: Exposure, unit: Ints, age: Floats) -> Floats:
    """The mean chance that a claim would be in hand, over the days from a unit's entry to its failure."""
    fleet = exposure.fleet
    sale = fleet.units.start[unit] - fleet.dates[0]
    first, after = sale + fleet.units.entry[unit].astype(np.int64), sale + age.astype(np.int64) + 1
    so_far = np.append(0, np.cumsum(exposure.seen))
    return ratio(so_far.take(after, mode="clip") - so_far.take(first, mode="clip"), 1.0 * (after - first), 1.0)
