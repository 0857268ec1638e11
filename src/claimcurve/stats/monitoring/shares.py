"""Which of many overlapping sets of claims take a rising share of them all, by build or by date.

Claims are compared only within a stratum, such as one mode at one age. So the test needs no exposure, and neither a
late report nor a busy month moves it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import logit, rel_entr

from claimcurve.stats.constants.signals import TOPICS
from claimcurve.stats.constants.thresholds import ALERTS, MINIMUM
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, distinct, ratio, sum_by
from claimcurve.stats.numerics.excess import Excess, design_effect, variance_between

PRODUCTION, CALENDAR = "production", "calendar"
_SERIES_AT_ONCE = 4000
_FOLLOWED_UP = 400  # of those that pass the screen, the strongest
_YARDSTICKS = 300  # the commonest series, which show how far shares wander


class Window(NamedTuple):
    """Months since January 1970. `last` is None where it goes on."""

    axis: str
    first: int
    last: int | None

    def holds(self, months: Ints) -> Flags:
        return (months >= self.first) & (months <= (np.inf if self.last is None else self.last))

    @property
    def penalty(self) -> float:
        return ALERTS.spell_penalty if self.last not in (None, self.first) else 1.0


@dataclass(frozen=True)
class Rise:
    """Of one set of claims or of many. `gained` over `held` is Mantel and Haenszel's ratio."""

    excess: Excess
    gained: Floats
    held: Floats

    @property
    def ratio(self) -> Floats:
        return np.where(self.gained > 0, ratio(self.gained, self.held, np.inf), 0)

    def p_value_where(self, is_asked: Flags) -> Floats:
        """1 for the others, which spares their tails."""
        p_value = np.ones(len(is_asked))
        p_value[is_asked] = self.excess.take(is_asked).tails()[0]
        return p_value

    @property
    def extra(self) -> Floats:
        """The window's claims beyond those at the share outside it; below 0 where that has fallen."""
        return self.excess.observed * (1 - ratio(self.held, self.gained, 1.0))

    def p_value(self, spread: Floats | float = 1.0) -> Floats:
        return self.excess.tails(spread)[0]


class Seed(NamedTuple):
    p_value: float
    series: int
    window: Window


@dataclass(frozen=True)
class Shares:
    """All go by claim. A long note has more of every phrase, so `length` is a second measure of a window's share."""

    stratum: Ints
    months: dict[str, Ints]
    weight: Floats
    length: Floats
    unit: Ints  # a number of its own for a claim that names none
    _terms: dict[Window, Floats] = field(default_factory=dict, init=False)

    def take(self, rows: Ints) -> Shares:
        months = {axis: each[rows] for axis, each in self.months.items()}
        return Shares(distinct(self.stratum[rows])[1], months, self.weight[rows], self.length[rows], self.unit[rows])

    def within(self, classes: Ints) -> Shares:
        """With each stratum divided further."""
        return replace(self, stratum=distinct(self.stratum * (int(classes.max()) + 1) + classes)[1])

    def inside(self, window: Window) -> Flags:
        return window.holds(self.months[window.axis])

    def rise(self, rows: Ints, window: Window, group: Ints | None = None, groups: int = 1) -> Rise:
        """Of these claims; with a `group` for each of them, of each group."""
        group = np.zeros(len(rows), np.int64) if group is None else group
        return _rise(np.array([sum_by(group, each, groups) for each in self._terms_of(window, rows)]))

    def rises(self, rows: Ints, matrix: sparse.csr_array, window: Window) -> Rise:
        """Of each column of these claims × series."""
        return _rise((matrix.T @ self._terms_of(window, rows).T.astype(np.float32)).T.astype(np.float64))

    def repeats(self, rows: Ints, window: Window) -> float:
        """How many claims come at a time, as where one unit comes back or one row counts many."""
        own = rows[window.holds(self.months[window.axis][rows])]
        weight = self.weight[own]
        return max(design_effect(self.unit[own], np.inf), float(weight @ weight / max(weight.sum(), 1)) ** 0.5)

    def is_seasonal(self, rows: Ints, window: Window) -> bool:
        """Whether the same months of the year, in other years, were as high. A first winter cannot be told."""
        dates = self.months[CALENDAR]
        seen = np.unique(dates[rows][window.holds(self.months[window.axis][rows])] % 12)
        is_alike = np.isin(dates % 12, seen)
        if len(seen) > 9 or np.ptp(dates) < 12 + len(seen):
            return False
        return bool(self.within(is_alike.astype(np.int64)).rise(rows, window).p_value()[0] > TOPICS.confirm_p)

    @property
    def comparisons(self) -> float:
        """For each series."""
        return sum(1 / window.penalty for axis in self.months for window in self._windows(axis, TOPICS.spells))

    def seeds(self, matrix: sparse.csr_array, threshold: float) -> list[Seed]:
        """The series whose best window passes the threshold, the strongest first."""
        by_stratum, by_level = self._tallies(matrix)
        totals = by_stratum.sum(axis=1)
        tried = np.flatnonzero(totals >= TOPICS.fewest_claims)
        found = [
            each
            for axis in self.months
            for rows in np.split(tried, np.arange(_SERIES_AT_ONCE, len(tried), _SERIES_AT_ONCE))
            for each in self._screened(axis, rows, by_stratum[rows], by_level[axis][rows])
        ]
        best = {series: (strength, window) for strength, series, window in sorted(found, key=lambda each: each[:2])}
        strongest = sorted(best, key=lambda series: -best[series][0])[:_FOLLOWED_UP]
        if not strongest:
            return []
        columns, common = sparse.csc_array(matrix[:, strongest]), np.argsort(-totals, kind="stable")[:_YARDSTICKS]
        seeds = []
        for series, rows in zip(strongest, np.split(columns.indices, columns.indptr[1:-1]), strict=True):
            window = best[series][1]
            rise = self.rise(rows, window)
            if rise.ratio[0] >= TOPICS.least_ratio and rise.p_value()[0] * window.penalty <= threshold:
                drift = self._wandering(by_stratum[common], by_level[window.axis][common], window)
                spread = self.repeats(rows, window) + drift * rise.excess.variance
                seeds.append(Seed(float(rise.p_value(spread)[0]) * window.penalty, series, window))
        return sorted((seed for seed in seeds if seed.p_value <= threshold), key=lambda seed: seed.p_value)

    def best_window(self, rows: Ints) -> Window:
        """For one set of claims, among spells of any length. The likelihood is that of one ratio in all strata."""
        strata, place = distinct(self.stratum[rows])
        counts, choices = sum_by(place, self.weight[rows], len(strata)), list[tuple[float, Window]]()
        for axis in self.months:
            windows = self._windows(axis, range(1, TOPICS.months))
            covers, (_, level) = self._covers(axis, windows), self._levels[axis]
            observed = sum_by(level[rows], self.weight[rows], len(covers)) @ covers
            shares = np.clip(self._by_level[axis][strata] @ covers, 0, 1)
            log_ratios = np.linspace(0.5, 8, 16)
            fits = [each * observed - counts @ np.log1p(shares * np.expm1(each)) for each in log_ratios]
            strengths = np.max(fits, axis=0) - np.log([window.penalty for window in windows])
            choices += zip(strengths.round(6).tolist(), windows, strict=True)
        return max(choices, key=lambda each: each[0])[1]

    def _terms_of(self, window: Window, rows: Ints) -> Floats:
        """What each of these claims adds to the sums of a `Rise`."""
        if window not in self._terms:
            size, inside = len(self._by_level[window.axis]), self.inside(window)
            shares = [
                ratio(sum_by(self.stratum, each * inside, size), sum_by(self.stratum, each, size))
                for each in (self.weight, self.weight * self.length)
            ]
            self._terms[window] = np.maximum(*shares)
        share, inside = self._terms[window][self.stratum[rows]], window.holds(self.months[window.axis][rows])
        terms = [inside, share, share * (1 - share), inside * (1 - share), ~inside * share]
        return np.array(terms) * self.weight[rows]

    @cached_property
    def _levels(self) -> dict[str, tuple[int, Ints]]:
        """The first month that stands alone or for all before it, and each claim's month from there."""
        firsts = {axis: max(int(each.min()), int(each.max()) - TOPICS.months) for axis, each in self.months.items()}
        return {axis: (first, np.maximum(self.months[axis] - first, 0)) for axis, first in firsts.items()}

    @cached_property
    def _by_level(self) -> dict[str, Floats]:
        """Strata × months: where each stratum's claims lie."""
        shares, strata = {}, int(self.stratum.max()) + 1
        for axis, (_, level) in self._levels.items():
            size = int(level.max()) + 1
            counts = sum_by(self.stratum * size + level, self.weight, strata * size).reshape(strata, size)
            shares[axis] = ratio(counts, counts.sum(axis=1, keepdims=True))
        return shares

    def _windows(self, axis: str, spells: range | tuple[int, ...]) -> list[Window]:
        first, level = self._levels[axis]
        last = first + int(level.max())
        steps = [Window(axis, month, None) for month in range(first + 1, last + 1)]
        return steps + [Window(axis, at, at + n - 1) for n in spells for at in range(first + 1, last - n + 1)]

    def _covers(self, axis: str, windows: list[Window]) -> Floats:
        """Months × windows."""
        first, level = self._levels[axis]
        months = first + np.arange(level.max() + 1)
        firsts, lasts = (
            np.array([(w.first, months[-1] if w.last is None else w.last) for w in windows]).reshape(-1, 2).T
        )
        covers: Any = ((months[:, None] >= firsts) & (months[:, None] <= lasts)).astype(np.float32)  # for speed
        return np.asarray(covers)

    def _tallies(self, matrix: sparse.csr_array) -> tuple[sparse.csr_array, dict[str, sparse.csr_array]]:
        """Series × strata, and series × the months of each axis."""

        def tally(group: Ints) -> sparse.csr_array:
            places = (group.astype(np.int32), np.arange(len(group), dtype=np.int32))
            return sparse.csr_array((sparse.csr_array((self.weight.astype(np.float32), places)) @ matrix).T)

        return tally(self.stratum), {axis: tally(level) for axis, (_, level) in self._levels.items()}

    def _sums(
        self, axis: str, by_stratum: sparse.csr_array, by_level: sparse.csr_array, covers: Floats
    ) -> list[Floats]:
        """Series × windows: the claims, those expected, and the variance were all strata alike."""
        expected = (by_stratum @ self._by_level[axis].astype(np.float32)) @ covers
        return [by_level.toarray() @ covers, expected, expected * (1 - expected / by_stratum.sum(axis=1)[:, None])]

    def _screened(
        self, axis: str, series: Ints, by_stratum: sparse.csr_array, by_level: sparse.csr_array
    ) -> list[tuple[float, int, Window]]:
        windows = self._windows(axis, TOPICS.spells)
        observed, expected, variance = self._sums(axis, by_stratum, by_level, self._covers(axis, windows))
        gap = np.maximum(observed - expected - 1, 0)
        rows, at = np.nonzero((observed >= TOPICS.fewest_claims) & (gap**2 > TOPICS.screen_score**2 * np.abs(variance)))
        observed, expected, total = observed[rows, at], expected[rows, at], by_stratum.sum(axis=1)[rows]
        strength = rel_entr(observed, expected) + rel_entr(total - observed, np.maximum(total - expected, 1e-6))
        strength -= np.log([window.penalty for window in windows])[at]
        is_steep = observed * (total - expected) >= TOPICS.least_ratio**0.5 * expected * (total - observed)
        order = np.flatnonzero(is_steep)[np.argsort(-strength[is_steep], kind="stable")]
        best = order[np.unique(rows[order], return_index=True)[1]]
        best = best[np.argsort(-strength[best], kind="stable")[:_FOLLOWED_UP]]
        return [(float(strength[each]), int(series[rows[each]]), windows[at[each]]) for each in best]

    def _wandering(self, by_stratum: sparse.csr_array, by_level: sparse.csr_array, window: Window) -> float:
        """The variance of the common series' log shares between this window and the rest, beyond chance.

        One that has come or gone outright is a new form or a fault, and says nothing of how the others wander.
        """
        used = np.flatnonzero(by_stratum.sum(axis=1))
        sums = self._sums(window.axis, by_stratum[used], by_level[used], self._covers(window.axis, [window]))
        is_firm = sums[2][:, 0] >= MINIMUM.expected_for_a_score
        (observed, expected, variance), total = (
            (each[is_firm, 0] for each in sums),
            by_stratum[used[is_firm]].sum(axis=1),
        )
        gaps = logit((observed + 0.5) / (total + 1)) - logit(expected / total)
        gaps -= np.median(gaps) if len(gaps) else 0
        wanders = np.abs(gaps) < np.log(TOPICS.outright)
        between = variance_between(gaps[wanders], 1 / variance[wanders])
        return max(between, TOPICS.wording_sd**2)


def _rise(sums: Floats) -> Rise:
    return Rise(Excess(*sums[:3]), *sums[3:])
