"""The joint likelihood of usage rates and claims, over the units with a reading and those without.

Claims follow one working model, Λ = exp(level) × rate ** power × age ** shape times a gamma frailty, and times a fixed
baseline correction (`course`) from a first fit. It serves only to tell how much more likely a heavy user is to have
claimed, and so to have been read (Lawless, Hu and Cao 1995).
A point is the distribution's two parameters, then level, ln shape, power and the frailty's variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import sparse

from claimcurve.stats.constants.priors import USAGE
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by
from claimcurve.stats.usage.age_cells import ClaimAges
from claimcurve.stats.usage.baseline_correction import baseline_correction
from claimcurve.stats.usage.grid import Grid, RatePosterior
from claimcurve.stats.usage.rate_cells import RateCells
from claimcurve.stats.usage.scale_likelihood import age_jets, power_rises

LEVEL, LOG_SHAPE, POWER, FRAILTY = 2, 3, 4, 5
Family = Callable[[float, float], Distribution]

_LEAST_LOG_CHANCE = -300.0
_STEP = 1e-4  # for a central difference


@dataclass(frozen=True)
class UnreadGroups:
    """Unread units alike in class and count of claims are a kind; those alike in their ceiling too are a group."""

    kind_class: Ints
    kind_claims: Floats
    possible: Flags  # kinds × rates
    kind: Ints  # of each group
    top_cell: Ints  # of each group: any faster, and its last claim would have been out of cover
    units: Floats  # in each group


@dataclass(frozen=True)
class UsageEvidence:
    grid: Grid
    cells: RateCells
    groups: UnreadGroups
    read_claims: Floats  # classes × rates
    by_age: ClaimAges  # of all claims
    beyond: Floats  # the units with more than 0, 1, 2, … claims
    course: Floats  # ages × rates: a factor on the intensity
    log_course: Floats  # classes × rates: ln of its mean over the class's claims


class UsageLikelihood:
    """For one family of distributions. Parts that depend on few parameters are remembered between calls."""

    def __init__(self, evidence: UsageEvidence, family: Family, counts_readings: bool = True) -> None:
        self.evidence = evidence
        self.family = family
        self.correction = np.zeros(len(evidence.cells.rates))  # to the log chance of each rate cell
        self._log_rates = np.log(evidence.cells.rates) - evidence.cells.centre
        self._of_kind = sparse.eye_array(len(evidence.grid.classes.units), format="csr")[:, evidence.groups.kind_class]
        read_by_rate = evidence.grid.units.read.sum(axis=0) * counts_readings
        # A cached method would form a cycle, and keep the whole fleet in memory until the collector came by.
        self._rate_terms = cache(partial(_rate_terms, evidence.cells, family, read_by_rate))
        self._age_terms = cache(partial(_age_terms, evidence))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and the gradient, which is that of complete data with the unread units spread by their chances."""
        evidence, groups = self.evidence, self.evidence.groups
        read_value, read_slopes, _, chance_slopes = self._rate_terms(point[0], point[1])
        _, growth, by_age = self._age_terms(point[LOG_SHAPE])
        expected, log_damping, weights, log_scale = self._weights(point)
        unread, totals = self._spread(weights)

        read, frailty = evidence.grid.units.read, point[FRAILTY]
        units = read + self._of_kind @ unread
        claims = evidence.read_claims + self._of_kind @ (unread * groups.kind_claims[:, None])
        repeats, prior_score = np.arange(len(evidence.beyond)), (point[POWER] - USAGE.power) / USAGE.power_sd
        value = (
            read_value
            + groups.units @ (np.log(totals) + log_scale[groups.kind])
            + evidence.beyond @ (point[LEVEL] + np.log1p(frailty * repeats))
            + by_age[0]
            + point[POWER] * (evidence.read_claims.sum(axis=0) @ self._log_rates)
            - np.vdot(read / frailty + evidence.read_claims, log_damping)
            - prior_score**2 / 2
        )
        fitted = (units + frailty * claims) * expected / (1 + frailty * expected)
        gradient = [
            *(read_slopes + chance_slopes @ unread.sum(axis=0)),
            claims.sum() - fitted.sum(),
            np.exp(point[LOG_SHAPE]) * (by_age[1] - np.vdot(fitted, growth)),
            (claims - fitted).sum(axis=0) @ self._log_rates - prior_score / USAGE.power_sd,
            (np.vdot(units, log_damping) / frailty - fitted.sum()) / frailty
            + evidence.beyond @ (repeats / (1 + frailty * repeats)),
        ]
        return float(value), np.array(gradient)

    def guess(self, point: Floats) -> RatePosterior:
        groups = self.evidence.groups
        possible = np.arange(len(self._log_rates)) <= groups.top_cell[:, None]
        shares = np.maximum(self._weights(point)[2][groups.kind], 1e-200) * possible
        return RatePosterior(shares / shares.sum(axis=1, keepdims=True), np.exp(self._log_tilts(point))[groups.kind])

    def with_course(self, point: Floats) -> UsageEvidence:
        """The evidence, with the baseline correction that the claims suggest beside a fit that had none."""
        grid, guess = self.evidence.grid, self.guess(point)
        by_age = power_rises(grid.ages, np.exp(np.array(point[LOG_SHAPE])))[0]
        expected = grid.exposure(grid.units.spread(guess)) * np.outer(by_age, self._by_rate(point))
        course = baseline_correction(grid.claims.spread(guess), expected, self._log_rates)
        weights = grid.classes.at_risk * by_age
        means = ratio(weights @ course, weights.sum(axis=1, keepdims=True), 1.0)
        return replace(self.evidence, course=course, log_course=np.log(means))

    def units_by_rate(self, point: Floats) -> Floats:
        """Read or not."""
        return self.evidence.grid.units.read.sum(axis=0) + self._spread(self._weights(point)[2])[0].sum(axis=0)

    def log_chances(self, point: Floats) -> Floats:
        """Of each rate cell."""
        return self._rate_terms(point[0], point[1])[2] + self.correction

    def best_level(self, point: Floats) -> float:
        """Were every unit at the central rate."""
        exposure = self._age_terms(point[LOG_SHAPE])[0][:, np.abs(self._log_rates).argmin()]
        total = max(float(self.evidence.grid.classes.units @ exposure), 1e-9)
        return float(np.log(max(self.evidence.beyond.sum(), 1e-30) / total))

    def _weights(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Λ and ln(1 + vΛ) by class and rate; each kind's likelihood by rate, as shares of its largest, and ln that."""
        groups, frailty = self.evidence.groups, point[FRAILTY]
        expected = self._age_terms(point[LOG_SHAPE])[0] * self._by_rate(point)
        log_damping = np.log1p(frailty * expected)
        count = groups.kind_claims[:, None]
        logs = count * self._log_tilts(point) - (1 / frailty + count) * log_damping[groups.kind_class]
        logs = np.where(groups.possible, logs + self.log_chances(point), -np.inf)
        largest = logs.max(axis=1)
        return expected, log_damping, np.exp(logs - largest[:, None]), largest

    def _by_rate(self, point: Floats) -> Floats:
        return np.exp(point[LEVEL] + point[POWER] * self._log_rates)

    def _log_tilts(self, point: Floats) -> Floats:
        """Kinds × rates: what one claim adds to the log likelihood."""
        return point[POWER] * self._log_rates + self.evidence.log_course[self.evidence.groups.kind_class]

    def _spread(self, weights: Floats) -> tuple[Floats, Floats]:
        """The unread units by kind and rate, and each group's sum of weights up to its ceiling."""
        groups = self.evidence.groups
        totals = np.maximum(np.cumsum(weights, axis=1)[groups.kind, groups.top_cell], 1e-290)
        at_top = np.zeros(weights.shape)
        at_top[groups.kind, groups.top_cell] = groups.units / totals
        return weights * np.cumsum(at_top[:, ::-1], axis=1)[:, ::-1], totals


def _rate_terms(
    cells: RateCells, family: Family, read_by_rate: Floats, first: float, second: float
) -> tuple[float, Floats, Floats, Floats]:
    """The log likelihood of the rates read and the log chance of each cell, each with its two slopes."""
    shifts = [(0.0, 0.0), (_STEP, 0.0), (0.0, _STEP), (-_STEP, 0.0), (0.0, -_STEP)]
    near = [family(first + one, second + other) for one, other in shifts]
    read = np.flatnonzero(read_by_rate)
    value = np.array([each.log_density(cells.pairs[:, read]) for each in near]).mean(axis=1) @ read_by_rate[read]
    edges = np.exp(cells.log_edges)
    edges[0] = 0
    hazard = np.array([each.cumulative_hazard(edges) for each in near])
    hazard[:, -1] = np.inf
    chances = np.fmax(np.log(-np.expm1(hazard[:, :-1] - hazard[:, 1:])) - hazard[:, :-1], _LEAST_LOG_CHANCE)
    return value[0], (value[1:3] - value[3:]) / (2 * _STEP), chances[0], (chances[1:3] - chances[3:]) / (2 * _STEP)


def _age_terms(evidence: UsageEvidence, log_shape: float) -> tuple[Floats, Floats, Floats]:
    """By class and rate, the exposure in age ** shape and its log's slope; and the jets of the claims' ages."""
    grid, shape = evidence.grid, np.exp(np.array(log_shape))
    exposure, slope = grid.expected(power_rises(grid.ages, shape)[:2, :, None] * evidence.course)
    return exposure, slope / np.maximum(exposure, 1e-300), age_jets(evidence.by_age, grid.ages, shape)


def units_beyond(claims_of_unit: Ints, weight: Floats) -> Floats:
    """The units with more than 0, 1, 2, … claims."""
    return np.cumsum(sum_by(claims_of_unit, weight, 1)[:0:-1])[::-1]
