"""Weighs, for all modes at once, whether each claims more or less from some build or date on, or in a run of builds.

Each claim is judged given its age, so that no curve by age is assumed, and none can stand in for a step.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from claimcurve.stats.constants.priors import STEPS
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR, is_too_recent
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_MODES_AT_ONCE = 256
_TINY = 1e-300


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
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """For a run of modes at a time, modes × spells × ratios: the chance of each, given the claims. And by mode, the
        log of the evidence for a spell or none, over that for none.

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
            total = odds.sum(axis=(1, 2), keepdims=True) + np.exp(-most)
            yield rows, odds / total, (np.log(total) + most).ravel()


def build_steps(spells: Spells, counts: Counts, exposure: Floats) -> Floats:
    """For each mode with claims enough for effects of its own, the log odds of a spell of builds, if likely."""
    table, log_odds = spells.table, np.full(counts.modes, -np.inf)
    by_band = counts.by(table.cells.band, table.shape[AGE])
    told = np.flatnonzero(by_band.sum(axis=1) >= MINIMUM.claims_for_effects)
    if len(told) and len(spells.inside):
        within, share = spells.within(counts)[told], spells.share_by_band(exposure)
        for rows, chances, evidence in spells.weighed(by_band[told], within, share):
            chance = chances.sum(axis=2) @ (spells.first_build >= 0)
            log_odds[told[rows]] = np.where(chance > 0.5, evidence + np.log(np.maximum(chance, _TINY)), -np.inf)
    return log_odds


def step_factors(spells: Spells, counts: Counts, exposure: Floats, groups: Sequence[Ints]) -> tuple[Floats, Floats]:
    """Modes × the levels of build and then of the calendar: the mean factor on each mode's rate, and its variance.

    `groups` has each mode's group at ever higher levels. Either a group has one step, or what is below it has its own.
    """
    share = spells.share_by_band(exposure)
    moments, evidence = _moments(spells, counts, share)
    for group in groups:
        sizes = np.bincount(group)
        rows = sizes[group[counts.mode]] > 1
        together = Counts(len(sizes), group[counts.mode][rows], counts.cell[rows], counts.weight[rows])
        of_group, for_group = _moments(spells, together, share)
        # The group's figures allow for no step too, which those below have counted already.
        apart, chance = sum_by(group, evidence, len(sizes)), -np.expm1(-for_group)
        total = np.logaddexp(apart, for_group + np.log(np.maximum(chance, _TINY)))
        weight, rest = (np.exp(each - total)[group, None] for each in (for_group, apart))
        moments, evidence = 1 + weight * (of_group[:, group] - 1) + rest * (moments - 1), (total / sizes)[group]
    return moments[0], np.maximum(moments[1] - moments[0] ** 2, 0)


def _moments(spells: Spells, counts: Counts, share: Floats) -> tuple[Floats, Floats]:
    """The means of the factors and of their squares, and the log evidence. Under each spell, the factors average 1."""
    table = spells.table
    moments, evidence = np.ones((2, counts.modes, spells.inside.shape[1])), np.zeros(counts.modes)
    by_band = counts.by(table.cells.band, table.shape[AGE])
    told = np.flatnonzero(by_band.sum(axis=1) >= STEPS.claims_for_a_rise)
    if not (len(told) and len(spells.inside)):
        return moments, evidence
    by_band, within = by_band[told], spells.within(counts)[told]
    expected = by_band @ share / by_band.sum(axis=1, keepdims=True)
    of_factor = 1.0 * ((spells.first_build >= 0)[:, None] == (np.arange(moments.shape[2]) < table.shape[BUILD]))
    for rows, chances, found in spells.weighed(by_band, within, share):
        outside, evidence[told[rows]] = 1 / (1 + expected[rows, :, None] * (spells.ratios - 1)), found
        for power, moment in enumerate(moments, 1):
            moment[told[rows]] += (chances * ((outside * spells.ratios) ** power - 1)).sum(axis=2) @ spells.inside
            moment[told[rows]] += (chances * (outside**power - 1)).sum(axis=2) @ (of_factor - spells.inside)
    return moments, evidence
