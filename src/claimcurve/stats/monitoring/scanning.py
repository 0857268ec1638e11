"""Finds the faults in one series of claims, the strongest first, each tested with those before it allowed for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy.special import gammainc

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.constants.thresholds import ALERTS, MINIMUM
from claimcurve.stats.failure import terms as priors
from claimcurve.stats.failure.frame import Frame
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR, Change
from claimcurve.stats.mixed_poisson.design import Scoring, Term, covariance_of
from claimcurve.stats.monitoring.patterns import Patterns
from claimcurve.stats.months import steps_in_month
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, open_at, ratio, sum_by
from claimcurve.stats.numerics.excess import Excess, design_effect
from claimcurve.stats.numerics.newton import iterations
from claimcurve.stats.numerics.overdispersion import dispersion

_MOST_TRIED = 12  # of the strongest patterns, each tested again with its own repeats allowed for
_FAULT_VARIANCE = ALERTS.fault_sd**2


@dataclass(frozen=True)
class Fault:
    factor: int
    first: int  # levels; `last` is -1 where it goes on
    last: int
    cells: Flags  # of the table
    units: float
    observed: float
    expected: float  # without it
    error: float  # of the log of their ratio
    p_value: float
    failed_fix: str | None = None  # a stated change after which it went on

    @property
    def ratio(self) -> float:
        return self.observed / max(self.expected, 1e-9)


@dataclass(frozen=True)
class Claimed:
    """The claims of one series."""

    cell: Ints
    weight: Floats
    unit: Ints | None  # None where they are counted

    def take(self, rows: Ints) -> "Claimed":
        return Claimed(self.cell[rows], self.weight[rows], None if self.unit is None else self.unit[rows])


@dataclass(frozen=True)
class Scanner:
    frame: Frame

    @cached_property
    def patterns(self) -> Patterns:
        return Patterns.of(self.frame.table)

    @cached_property
    def sold_together(self) -> bool:
        """Then no two months share an age, and only the smoothness of a curve by age can show a fault."""
        table = self.frame.table
        return bool(np.ptp(table.exposure.fleet.units.start) < steps_in_month(table.calendar))

    @cached_property
    def on_levels(self) -> Floats:
        return self.patterns.covers[:, self.frame.design.seen].astype(np.float64)

    @cached_property
    def _in_control(self) -> Floats:
        """The prior of a fleet in control: any curve by age, seasons, and months that differ a little."""
        frame, table = self.frame, self.frame.table
        heaps = ALERTS.heap_sd_sold_together if self.sold_together else ALERTS.heap_sd
        smooth = ALERTS.departure_sold_together if self.sold_together else 1
        seasons = zip(priors.harmonics(table), ALERTS.season_sds, strict=True)
        terms = [
            *frame.level_terms,
            priors.tilt_term(table, frame.oldest, ALERTS.tilt_sd),
            *(replace(term, variance=smooth * term.variance) for term in frame.departure_terms),
            Term("heaps", AGE, np.eye(table.shape[AGE]), heaps**2),
            *(
                Term("in control", each, np.eye(table.shape[each]), ALERTS.in_control_sd**2)
                for each in (BUILD, CALENDAR)
            ),
            *(Term("season", CALENDAR, wave @ wave.T, sd**2) for wave, sd in seasons),
        ]
        return self._on_seen(terms)

    def scan(
        self,
        claimed: Claimed,
        baseline: Floats,
        changes: Sequence[Change],
        threshold: float,
        fixes: Sequence[Change] = (),
    ) -> tuple[list[Fault], Floats]:
        """The faults with a p-value under `threshold`, and each cell's fitted claims, whose shape `baseline` gives.

        `fixes` are those of the changes that may end a fault.
        """
        search, taken = self._search(claimed, baseline, changes, threshold), list[int]()
        while len(taken) < ALERTS.most_faults and (best := search.best(taken)) is not None:
            taken.append(best)
            # A later find may move an earlier one, or explain it.
            for earlier in taken[:-1][-2:]:
                rest = [each for each in taken if each != earlier]
                taken = rest if (best := search.best(rest)) is None else [*rest, best]
            if not search.is_new(taken):
                break
        for each in list(taken):
            taken[taken.index(each)] = search.unless_over(each, taken)
        taken = search.joined(taken)
        faults = [search.ended(each, taken, fixes) for each in taken if search.is_fault(each, taken)]
        fitted = np.zeros(len(baseline))
        fitted[self.frame.rows] = search.fit(taken).fitted
        return faults, fitted

    def measure(self, claimed: Claimed, baseline: Floats, changes: Sequence[Change], like: Fault) -> Fault:
        """What these claims show in the months of a fault that was found in others."""
        search, patterns = self._search(claimed, baseline, changes, 1.0), self.patterns
        same = (patterns.factor == like.factor) & (patterns.first == like.first)
        if (same & (patterns.last == like.last)).any():
            pattern = int((same & (patterns.last == like.last)).argmax())
        else:
            pattern = search.with_end(int((same & patterns.is_step).argmax()), like.last)
        return search.fault(pattern, [pattern])

    def excess_in(self, claimed: Claimed, factor: int, first: int, last: int) -> tuple[Excess, float] | None:
        """The claims in some levels against a fleet in control, with how many come at a time, for a sum over products.

        `last` is -1 where they go on. None where the table has nothing before them, or nothing in them.
        """
        search, patterns = self._search(claimed, self.frame.exposure, (), 1.0), self.patterns
        starts = (patterns.factor == factor) & (patterns.first == first)
        if (starts & patterns.is_step).any():
            step = int((starts & patterns.is_step).argmax())
            return search.excess_of(step if last < 0 else search.with_end(step, last), [])
        is_last = starts.any() and first == patterns.first[patterns.factor == factor].max()
        return search.excess_of(int((starts & patterns.is_single).argmax()), []) if is_last else None

    def cells_of(self, factor: int, levels: Flags) -> Flags:
        return levels[self.frame.design.part(factor)][self.frame.table.levels[factor]]

    def units_of(self, factor: int, levels: Flags) -> float:
        """Those built in them, or the most that were at risk in one of those periods."""
        table, covered = self.frame.table, levels[self.frame.design.part(factor)]
        if factor == BUILD:
            return float(table.cohorts.units @ covered[table.cohorts.build])
        return float(self._at_risk[covered].max())

    def _search(self, claimed: Claimed, baseline: Floats, changes: Sequence[Change], threshold: float) -> "_Search":
        frame = self.frame
        counts = sum_by(claimed.cell, claimed.weight, len(baseline) + 1)[frame.rows]
        offset = baseline[frame.rows] * ratio(counts.sum(), baseline[frame.rows].sum())
        known = self._in_control + self._on_seen([priors.change_term(frame.table, change) for change in changes])
        return _Search(self, claimed, counts, offset, known, threshold)

    @cached_property
    def _at_risk(self) -> Floats:
        table, units = self.frame.table, self.frame.table.exposure.fleet.units
        first, last = (
            np.searchsorted(table.period_edges, units.start + age, "right") - 1 for age in (units.entry, units.exit)
        )
        is_seen = units.exit >= units.entry
        return open_at(first[is_seen], last[is_seen], units.weight[is_seen], table.shape[CALENDAR])

    def _on_seen(self, terms: Sequence[Term]) -> Floats:
        design = self.frame.design
        return covariance_of(design, terms)[np.ix_(design.seen, design.seen)]


@dataclass(frozen=True)
class _Fit:
    fitted: Floats
    effects: Floats
    weights: Floats
    precision: Floats


class _Search:
    def __init__(
        self, scanner: Scanner, claimed: Claimed, counts: Floats, offset: Floats, known: Floats, threshold: float
    ) -> None:
        self.scanner, self.claimed, self.offset, self.known, self.threshold = scanner, claimed, offset, known, threshold
        self.design, self.patterns, self.covers = scanner.frame.design, scanner.patterns, scanner.on_levels
        self.margins = self.design.margins(counts)
        self._fits: dict[frozenset[int], _Fit] = {}
        self._tried: set[frozenset[int]] = set()

    def is_new(self, taken: list[int]) -> bool:
        is_new = frozenset(taken) not in self._tried
        self._tried.add(frozenset(taken))
        return is_new

    def fit(self, taken: list[int]) -> _Fit:
        if (key := frozenset(taken)) not in self._fits:
            own = self.covers[sorted(key)]
            prior = self.known + _FAULT_VARIANCE * own.T @ own
            effects = next(reversed(self._fits.values())).effects if self._fits else np.zeros(len(prior))
            scoring = Scoring(self.design, self.margins, self.offset * np.exp(self.design.linear(effects)), effects)
            for _ in iterations(CONVERGENCE.scan.iterations, "The scan for alerts"):
                likelihood = scoring.likelihood()
                weights = likelihood.given(prior, with_precision=False)[0]
                if scoring.step_toward(prior @ weights) < CONVERGENCE.scan.tolerance:
                    break
            self._fits[key] = _Fit(scoring.fitted, scoring.effects, *likelihood.given(prior)[:2])
        return self._fits[key]

    def best(self, taken: list[int]) -> int | None:
        """The strongest further pattern that counts, with the repeats among its own claims allowed for."""
        patterns, (excess, spread) = self.patterns, self._excess(taken)
        above, below = (tail * patterns.penalty for tail in excess.tails(spread))
        is_rise = (above < below) & (patterns.first >= 0)
        p_value, limit = np.minimum(above, below), np.where(is_rise, self.threshold, ALERTS.nuisance_p)
        p_value[taken] = 1
        # Past what a p-value can hold, the score ranks them.
        strength = np.where(
            p_value > 0, -np.log(np.maximum(p_value, 1e-320)), 1e3 + np.abs(excess.score) / np.sqrt(spread)
        )
        for each in np.argsort(-strength * (p_value <= limit), kind="stable")[:_MOST_TRIED].tolist():
            if p_value[each] <= limit[each] and (not is_rise[each] or self._p_value(each, taken) <= self.threshold):
                return int(each)
        return None

    def is_fault(self, pattern: int, taken: list[int]) -> bool:
        return bool(self.patterns.first[pattern] >= 0) and self._strength(pattern, taken) <= self.threshold

    def _strength(self, pattern: int, taken: list[int]) -> float:
        """Its p-value beside the others. A fall within it explains none of it, and must not weaken its test."""
        rest = [each for each in taken if each != pattern]
        within = [each for each in rest if (self.covers[each] <= self.covers[pattern]).all()]
        falls = [each for each in within if self.covers[each] @ self.fit([*rest, pattern]).weights < 0]
        return min(self._p_value(pattern, others) for others in (rest, [each for each in rest if each not in falls]))

    def fault(self, pattern: int, taken: list[int]) -> Fault:
        patterns, rest = self.patterns, [each for each in taken if each != pattern]
        fit, cover, factor = self.fit(taken), self.covers[pattern], int(patterns.factor[pattern])
        log_ratio = _FAULT_VARIANCE * cover @ fit.weights
        variance = _FAULT_VARIANCE - _FAULT_VARIANCE**2 * cover @ fit.precision @ cover
        spread = self._excess(rest)[1][pattern] * self._design_effect(pattern)
        return Fault(
            factor=factor,
            first=int(patterns.first[pattern]),
            last=int(patterns.last[pattern]),
            cells=self.scanner.cells_of(factor, patterns.covers[pattern]),
            units=self.scanner.units_of(factor, patterns.covers[pattern]),
            observed=float(cover @ self.margins),
            expected=float(cover @ self.design.margins(fit.fitted) * np.exp(-log_ratio)),
            error=float(np.sqrt(max(variance, 0) * spread)),
            p_value=self._strength(pattern, taken),
        )

    def unless_over(self, spell: int, taken: list[int]) -> int:
        """A step in the place of a spell whose end does not show, as where the builds after it are still young."""
        patterns, rest = self.patterns, [each for each in taken if each != spell]
        steps = patterns.is_step & (patterns.factor == patterns.factor[spell])
        step, after = (
            np.flatnonzero(steps & (patterns.first == level)).tolist()
            for level in (patterns.first[spell], patterns.last[spell] + 1)
        )
        if patterns.last[spell] <= patterns.first[spell] or not (step and after) or step[0] in rest:
            return spell
        excess, spread = self._excess([*rest, *step])
        is_over = excess.tails(spread)[1][after[0]] <= ALERTS.end_p
        return spell if is_over or not self.is_fault(step[0], rest) else step[0]

    def joined(self, taken: list[int]) -> list[int]:
        """One step in the place of a spell and the step that follows on it, where that leaves no fault in either."""
        patterns = self.patterns
        for spell, step in permutations(taken, 2):
            steps = patterns.is_step & (patterns.factor == patterns.factor[spell])
            whole = np.flatnonzero(steps & (patterns.first == patterns.first[spell])).tolist()
            follows = steps[step] and patterns.first[step] == patterns.last[spell] + 1
            if follows and whole and self.is_fault(spell, taken) and self.is_fault(step, taken):
                both = [each for each in taken if each not in (spell, step, *whole)] + whole
                if min(self._p_value(each, both) for each in (spell, step)) > self.threshold:
                    return both
        return taken

    def ended(self, pattern: int, taken: list[int], fixes: Sequence[Change]) -> Fault:
        """A step ends at the first stated fix or lasting fall after it, unless the claims beyond that stay high."""
        fault = self.fault(pattern, taken)
        for last, fix, fall in self._ends(fault, taken, fixes) if fault.last < 0 else ():
            closed = self.with_end(pattern, last)
            rest = [each for each in taken if each not in (pattern, fall)]
            within = self.fault(closed, [*rest, closed])
            if not self._stays_high(within, self.covers[pattern] - self.covers[closed], [*rest, closed]):
                return replace(within, p_value=min(within.p_value, fault.p_value))
            fault = replace(fault, failed_fix=fix or fault.failed_fix)
        return fault

    def _ends(self, step: Fault, taken: list[int], fixes: Sequence[Change]) -> list[tuple[int, str | None, int | None]]:
        """In order: each last level that the step may have, with the fix's name or the fall's pattern."""
        patterns, table, weights = self.patterns, self.scanner.frame.table, self.fit(taken).weights
        ends: list[tuple[int, str | None, int | None]] = [
            (int(patterns.first[each]) - 1, None, each)
            for each in taken
            if patterns.is_step[each] and patterns.factor[each] == step.factor and self.covers[each] @ weights < 0
        ]
        for fix in fixes:
            factor, share = fix.affected(table)
            if factor == step.factor and table.calendar.step_of(fix.day) <= table.calendar.as_of + 1:
                ends.append((int((share < 1).sum()) - 1, fix.name, None))
        return sorted((end for end in ends if end[0] >= step.first), key=lambda end: end[0])

    def _stays_high(self, fault: Fault, after: Floats, taken: list[int]) -> bool:
        """Whether the levels `after` a fault are clearly above those before it, and nearer to the fault's rate."""
        fit = self.fit(taken)
        before = np.zeros(len(after))
        block = self.design.blocks[fault.factor]
        before[block] = self.design.seen[block] - self.design.starts[fault.factor] < fault.first
        observed = float(after @ self.margins)
        if not observed:
            return False
        # The effects of the levels after it, over those before, each weighted by its claims.
        fitted = self.design.margins(fit.fitted)
        own = self.covers[taken]
        effects = fit.effects - _FAULT_VARIANCE * (own @ fit.weights) @ own  # without the other faults
        expected = float(after @ (fitted * np.exp(ratio(before * fitted, before @ fitted) @ effects - effects)))
        is_clear = gammainc(observed, expected * np.exp(min(fault.error, 1))) < ALERTS.nuisance_p
        return bool(is_clear and observed > expected * np.sqrt(fault.ratio))

    def with_end(self, step: int, last: int) -> int:
        """The place of a new pattern: that step, up to this level."""
        self.patterns = self.patterns.with_end(step, last)
        self.covers = np.vstack([self.covers, self.patterns.covers[-1, self.design.seen]])
        return len(self.covers) - 1

    def _p_value(self, pattern: int, taken: list[int]) -> float:
        excess, spread = self.excess_of(pattern, taken)
        return float(excess.tails(spread)[0][0] * self.patterns.penalty[pattern])

    def excess_of(self, pattern: int, taken: list[int]) -> tuple[Excess, float]:
        excess, spread = self._excess(taken)
        return excess.take([pattern]), spread[pattern] * self._design_effect(pattern)

    def _excess(self, taken: list[int]) -> tuple[Excess, Floats]:
        """Of every pattern; and for each, how much more than chance its factor's single months scatter."""
        fit, patterns, covers = self.fit(taken), self.patterns, self.covers
        variance = ((covers @ fit.precision) * covers).sum(axis=1)
        excess = Excess(covers @ self.margins, covers @ self.design.margins(fit.fitted), variance)
        spread, margin = np.ones(len(covers)), 0.0 if self.claimed.unit is None else ALERTS.overdispersion_score
        has_score = patterns.is_single & (excess.expected >= MINIMUM.expected_for_a_score)
        for own in (patterns.factor == BUILD, patterns.factor == CALENDAR):
            spread[own] = dispersion(excess.score[own & has_score], margin)
        return excess, spread

    def _design_effect(self, pattern: int) -> float:
        if self.claimed.unit is None:
            return 1.0
        where = int(self.patterns.factor[pattern]), self.patterns.covers[pattern]
        inside = np.append(self.scanner.cells_of(*where), False)[self.claimed.cell]
        return design_effect(self.claimed.unit[inside], self.scanner.units_of(*where))
