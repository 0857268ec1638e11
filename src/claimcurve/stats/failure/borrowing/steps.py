"""Weighs, for all modes at once, whether each claims more or less from some build or date on, or in a run of builds.

Each claim is judged given its age, so that no curve by age is assumed, and none can stand in for a step.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from claimcurve.stats.constants.priors import STEPS
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR, is_too_recent
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_MODES_AT_ONCE = 256


@dataclass(frozen=True)
class Counts:
    """Claims by mode and cell. A pair may occur more than once."""

    modes: int
    mode: Ints
    cell: Ints
    weight: Floats

    def by(self, level: Ints, size: int) -> Floats:
        """Modes × levels, given each cell's level."""
        return sum_by(self.mode * size + level[self.cell], self.weight, self.modes * size).reshape(self.modes, size)


@dataclass(frozen=True)
class Spells:
    """Each is a run of build periods, or all dates from one on."""

    table: LexisTable
    inside: Floats  # spells × the levels of build and then of the calendar; 1 or 0
    first_build: Ints  # -1 for a spell of dates
    ratios: Floats  # of the rate inside a spell to that outside
    prior: Floats  # spells × ratios, given that there is a spell

    @classmethod
    def of(cls, table: LexisTable, highest_ratio: float) -> "Spells":
        _, builds, periods = table.shape
        starts, dates = np.arange(1, builds), np.flatnonzero(~is_too_recent(table))[1:]
        first, length = (each.ravel() for each in np.meshgrid(starts, STEPS.batch_months))
        first, length = (each[first + length + STEPS.months_after_a_batch <= builds] for each in (first, length))
        begin = np.concatenate([starts, first, builds + dates])
        end = np.concatenate([0 * starts + builds, first + length, 0 * dates + builds + periods])
        levels, sizes = np.arange(builds + periods), [len(starts), len(first), len(dates)]
        kind, ratios = np.repeat(np.arange(3), sizes), np.array([*STEPS.ratios, highest_ratio])
        is_possible = (kind[:, None] != 1) | (ratios > 1)  # a batch is a bad one
        prior = is_possible / is_possible.sum(axis=1, keepdims=True) / (3 * np.take(sizes, kind))[:, None]
        inside = ((levels >= begin[:, None]) & (levels < end[:, None])).astype(np.float64)
        return cls(table, inside, np.where(kind < 2, begin, -1), ratios, prior)

    def within(self, counts: Counts, levels: Sequence[Ints] | None = None) -> Floats:
        """Modes × spells. The counts' cells are the table's, or else have these `levels` of age, build and date."""
        by_level = [counts.by((levels or self.table.levels)[f], self.table.shape[f]) for f in (BUILD, CALENDAR)]
        return np.hstack(by_level) @ self.inside.T

    def share_by_band(self, exposure: Floats, levels: Sequence[Ints] | None = None) -> Floats:
        """Bands × spells: how much of the cells' exposure at each age lies inside."""
        band, bands = (levels or self.table.levels)[AGE], self.table.shape[AGE]
        inside = self.within(Counts(bands, band, np.arange(len(band)), exposure), levels)
        return np.clip(ratio(inside, sum_by(band, exposure, bands)[:, None]), 0, 1)

    def weighed(
        self, by_band: Floats, within: Floats, share: Floats, hints: Floats | None = None
    ) -> Iterator[tuple[slice, Floats]]:
        """For a run of modes at a time, modes × spells × ratios: the chance of each, given the claims.

        `hints` are further prior odds of a rise, by mode and spell.
        """
        is_rise = self.ratios > 1
        per_claim = np.log1p(share[..., None] * (self.ratios - 1)).reshape(len(share), -1)
        for start in range(0, len(by_band), _MODES_AT_ONCE):
            rows = slice(start, start + _MODES_AT_ONCE)
            evidence = within[rows, :, None] * np.log(self.ratios)
            evidence -= (by_band[rows] @ per_claim).reshape(evidence.shape)
            # A rise that has hardly shown would rest on the prior alone.
            odds = STEPS.odds * self.prior * ((within[rows, :, None] >= STEPS.claims_for_a_rise) | ~is_rise)
            if hints is not None:
                odds += hints[rows, :, None] * (self.ratios == self.ratios.max())
            evidence[odds == 0] = -np.inf
            most = evidence.max(axis=(1, 2), keepdims=True, initial=0)
            odds *= np.exp(evidence - most)
            yield rows, odds / (odds.sum(axis=(1, 2), keepdims=True) + np.exp(-most))


def step_factors(spells: Spells, counts: Counts, exposure: Floats) -> tuple[Floats, Floats]:
    """Modes × the levels of build and then of the calendar: the mean factor on each mode's rate, and its variance.

    Under each spell, the factors average 1 over the mode's claims.
    """
    table = spells.table
    mean, variance = np.ones((counts.modes, spells.inside.shape[1])), np.zeros((counts.modes, spells.inside.shape[1]))
    by_band = counts.by(table.cells.band, table.shape[AGE])
    told = np.flatnonzero(by_band.sum(axis=1) >= STEPS.claims_for_a_rise)
    if not (len(told) and len(spells.inside)):
        return mean, variance
    by_band, within, share = by_band[told], spells.within(counts)[told], spells.share_by_band(exposure)
    expected = by_band @ share / by_band.sum(axis=1, keepdims=True)
    of_factor = 1.0 * ((spells.first_build >= 0)[:, None] == (np.arange(mean.shape[1]) < table.shape[BUILD]))
    for rows, chances in spells.weighed(by_band, within, share):
        outside = 1 / (1 + expected[rows, :, None] * (spells.ratios - 1))
        first, second = (
            1
            + (chances * ((outside * spells.ratios) ** power - 1)).sum(axis=2) @ spells.inside
            + (chances * (outside**power - 1)).sum(axis=2) @ (of_factor - spells.inside)
            for power in (1, 2)
        )
        mean[told[rows]], variance[told[rows]] = first, np.maximum(second - first**2, 0)
    return mean, variance
