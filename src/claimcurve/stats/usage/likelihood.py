"""The joint likelihood of usage rates and claims, over the units with a reading and those without.

Claims follow one working model, Λ = exp(level) × rate ** power × age ** shape times a gamma frailty, and times a fixed
baseline correction (`course`) from a first fit. It serves only to tell how much more likely a heavy user is to have
claimed, and so to have been read (Lawless, Hu and Cao 1995).
A point is the distribution's two parameters, then level, ln shape, power and the frailty's variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from claimcurve.stats.constants.priors import USAGE
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, distinct, ratio, sum_by
from claimcurve.stats.usage.age_cells import ClaimAges
from claimcurve.stats.usage.baseline_correction import baseline_correction
from claimcurve.stats.usage.grid import Grid, RatePosterior
from claimcurve.stats.usage.rate_cells import RateCells
from claimcurve.stats.usage.scale_likelihood import age_jets, power_rises

LEVEL, LOG_SHAPE, POWER, FRAILTY = 2, 3, 4, 5
Family = Callable[[float, float], Distribution]

_LEAST_LOG_CHANCE = -300.0
_STEP = 1e-4  # for central differences in the distribution's two parameters, which are taken at these neighbours
_NEIGHBOURS = _STEP * np.array([(0, 0), (1, 0), (0, 1), (1, 1), (-1, 0), (0, -1), (-1, -1)])


@dataclass(frozen=True)
class UnreadGroups:
    """Unread units alike in class and count of claims are a kind; those alike in their ceiling too are a group."""

    kind_class: Ints
    kind_claims: Floats
    possible: Flags  # kinds × rates
    kind: Ints  # of each group
    top_cell: Ints  # of each group: any faster, and its last claim would have been out of cover
    units: Floats  # in each group

    @cached_property
    def _capped(self) -> tuple[Ints, Ints, Ints]:
        """The groups whose ceiling is below the last cell, their kinds, and each one's place among those."""
        groups = np.flatnonzero(self.top_cell < self.possible.shape[1] - 1)
        return groups, *distinct(self.kind[groups])

    def up_to_ceilings(self, values: Floats) -> Floats:
        """From … × kinds × rates to each group's sum over the rates that it may have."""
        (groups, kinds, place), sums = self._capped, values.sum(axis=-1)[..., self.kind]
        if len(groups):
            sums[..., groups] = np.cumsum(values[..., kinds, :], axis=-1)[..., place, self.top_cell[groups]]
        return sums

    def by_rate(self, amounts: Floats) -> Floats:
        """Kinds × rates: the sum of the amounts of the groups that may have each rate."""
        (groups, kinds, place), (size, cells) = self._capped, self.possible.shape
        uncapped = sum_by(self.kind, np.where(self.top_cell == cells - 1, amounts, 0), size)
        sums = np.repeat(uncapped[:, None], cells, axis=1)
        if len(groups):
            at_top = np.zeros((len(kinds), cells))
            at_top[place, self.top_cell[groups]] = amounts[groups]
            sums[kinds] += np.cumsum(at_top[:, ::-1], axis=1)[:, ::-1]
        return sums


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

    @cached_property
    def log_rates(self) -> Floats:
        return np.log(self.cells.rates) - self.cells.centre

    @cached_property
    def grid_with_course(self) -> Grid:
        return replace(self.grid, cover=self.grid.cover * self.course)

    @cached_property
    def to_classes(self) -> sparse.csr_array:
        """From unread units by kind to each class's units, and below those to its claims."""
        classes, own, claims = len(self.read_claims), self.groups.kind_class, self.groups.kind_claims
        places = np.append(own, classes + own), np.tile(np.arange(len(own)), 2)
        return sparse.csr_array((np.append(np.ones(len(own)), claims), places), (2 * classes, len(own)))

    @cached_property
    def kinds_course(self) -> Floats:
        """Kinds × rates: what the course adds to the log likelihood of a kind's claims."""
        groups = self.groups
        return np.where(groups.possible, groups.kind_claims[:, None] * self.log_course[groups.kind_class], -np.inf)


class _Smooth(NamedTuple):
    """With its derivatives by the distribution's two parameters, whose axes come first."""

    value: Floats
    slopes: Floats
    curvatures: Floats

    @classmethod
    def of(cls, at_neighbours: Floats) -> "_Smooth":
        value, ahead, behind = at_neighbours[0], at_neighbours[1:4], at_neighbours[4:]
        first, second, along_both = (ahead + behind - 2 * value) / _STEP**2
        across = (along_both - first - second) / 2
        return cls(value, (ahead - behind)[:2] / (2 * _STEP), np.array([[first, across], [across, second]]))


class _AgeTerms(NamedTuple):
    """Derivatives are by ln shape."""

    exposure: Floats  # classes × rates, in age ** shape
    growth: Floats  # the slope of its log
    bend: Floats  # and the curvature
    of_claims: Floats  # the log likelihood of the claims' ages, with its slope and curvature


class _Completed(NamedTuple):
    """The data at one point, with the unread units spread over the rates by their chances."""

    weights: Floats  # kinds × rates: the likelihood, as a share of the kind's largest
    log_scale: Floats  # ln that largest
    totals: Floats  # each group's sum of weights
    unread: Floats  # kinds × rates
    units: Floats  # this and the rest are classes × rates
    claims: Floats
    log_damping: Floats  # ln(1 + vΛ)
    damped: Floats  # Λ / (1 + vΛ)
    fitted: Floats  # the claims that are expected, given what those made say of the frailties


class UsageLikelihood:
    """For one family of distributions. Parts that depend on few parameters are remembered between calls."""

    def __init__(self, evidence: UsageEvidence, family: Family, counts_readings: bool = True) -> None:
        self.evidence = evidence
        self.family = family
        self.correction = np.zeros(len(evidence.cells.rates))  # to the log chance of each rate cell
        self._log_rates = evidence.log_rates
        read_by_rate = evidence.grid.units.read.sum(axis=0) * counts_readings
        # A cached method would form a cycle, and keep the whole fleet in memory until the collector came by.
        self._rate_terms = lru_cache(1)(partial(_rate_terms, evidence.cells, family, read_by_rate))
        self._age_terms = lru_cache(1)(partial(_age_terms, evidence))
        self._latest: tuple[bytes, _Completed] | None = None

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and the gradient, which is that of the completed data."""
        evidence, groups, data, frailty = self.evidence, self.evidence.groups, self._completed(point), point[FRAILTY]
        (of_read, chances), ages = self._rate_terms(point[0], point[1]), self._age_terms(point[LOG_SHAPE])
        repeats, prior_score = np.arange(len(evidence.beyond)), (point[POWER] - USAGE.power) / USAGE.power_sd
        value = (
            of_read.value
            + groups.units @ (np.log(data.totals) + data.log_scale[groups.kind])
            + evidence.beyond @ (point[LEVEL] + np.log1p(frailty * repeats))
            + ages.of_claims[0]
            + point[POWER] * (evidence.read_claims.sum(axis=0) @ self._log_rates)
            - np.vdot(evidence.grid.units.read, data.log_damping) / frailty
            - np.vdot(evidence.read_claims, data.log_damping)
            - prior_score**2 / 2
        )
        residuals = (data.claims - data.fitted).sum(axis=0)
        gradient = [
            *(of_read.slopes + chances.slopes @ data.unread.sum(axis=0)),
            residuals.sum(),
            ages.of_claims[1] - np.vdot(data.fitted, ages.growth),
            residuals @ self._log_rates - prior_score / USAGE.power_sd,
            (np.vdot(data.units, data.log_damping) / frailty - data.fitted.sum()) / frailty
            + evidence.beyond @ (repeats / (1 + frailty * repeats)),
        ]
        return float(value), np.array(gradient)

    def hessian(self, point: Floats) -> Floats:
        """That of the completed data, and the variance of the unread units' scores over their rates (Louis 1982)."""
        data = self._completed(point)
        return self._hessian_if_read(point, data) + self._variance_of_scores(point, data)

    def guess(self, point: Floats) -> RatePosterior:
        evidence, groups = self.evidence, self.evidence.groups
        possible = np.arange(len(self._log_rates)) <= groups.top_cell[:, None]
        shares = np.maximum(self._completed(point).weights[groups.kind], 1e-200) * possible
        tilt = np.exp(point[POWER] * self._log_rates + evidence.log_course)[groups.kind_class[groups.kind]]
        return RatePosterior(shares / shares.sum(axis=1, keepdims=True), tilt)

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
        return self.evidence.grid.units.read.sum(axis=0) + self._completed(point).unread.sum(axis=0)

    def log_chances(self, point: Floats) -> Floats:
        """Of each rate cell."""
        return self._rate_terms(point[0], point[1])[1].value + self.correction

    def best_level(self, point: Floats) -> float:
        """Were every unit at the central rate."""
        exposure = self._age_terms(point[LOG_SHAPE]).exposure[:, np.abs(self._log_rates).argmin()]
        total = max(float(self.evidence.grid.classes.units @ exposure), 1e-9)
        return float(np.log(max(self.evidence.beyond.sum(), 1e-30) / total))

    def _by_rate(self, point: Floats) -> Floats:
        return np.exp(point[LEVEL] + point[POWER] * self._log_rates)

    def _completed(self, point: Floats) -> _Completed:
        key = point.tobytes() + self.correction.tobytes()
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._complete(point)
        return self._latest[1]

    def _complete(self, point: Floats) -> _Completed:
        evidence, groups, frailty = self.evidence, self.evidence.groups, point[FRAILTY]
        expected = self._age_terms(point[LOG_SHAPE]).exposure * self._by_rate(point)
        log_damping, count = np.log1p(frailty * expected), groups.kind_claims[:, None]
        logs = evidence.kinds_course + (self.log_chances(point) - log_damping / frailty)[groups.kind_class]
        logs += count * (point[POWER] * self._log_rates - log_damping)[groups.kind_class]
        log_scale = logs.max(axis=1)
        weights = np.exp(logs - log_scale[:, None])
        totals = np.maximum(groups.up_to_ceilings(weights), 1e-290)
        unread = weights * groups.by_rate(groups.units / totals)

        units, claims = (evidence.to_classes @ unread).reshape(2, *expected.shape)
        units, claims = units + evidence.grid.units.read, claims + evidence.read_claims
        damped = expected / (1 + frailty * expected)
        fitted = (units + frailty * claims) * damped
        return _Completed(weights, log_scale, totals, unread, units, claims, log_damping, damped, fitted)

    def _hessian_if_read(self, point: Floats, data: _Completed) -> Floats:
        (of_read, chances), ages = self._rate_terms(point[0], point[1]), self._age_terms(point[LOG_SHAPE])
        frailty, repeats = point[FRAILTY], np.arange(len(self.evidence.beyond))
        slopes = np.empty((3, *ages.growth.shape))  # of ln Λ, by level, ln shape and power
        slopes[0], slopes[1], slopes[2] = 1, ages.growth, self._log_rates
        slopes, of_mean = slopes.reshape(3, -1), slice(LEVEL, FRAILTY)
        by_mean, by_frailty = data.fitted * (1 - frailty * data.damped), (data.claims - data.fitted) * data.damped

        hessian = np.zeros((len(point), len(point)))
        hessian[:LEVEL, :LEVEL] = of_read.curvatures + chances.curvatures @ data.unread.sum(axis=0)
        hessian[of_mean, of_mean] = -(slopes * by_mean.ravel()) @ slopes.T
        hessian[LOG_SHAPE, LOG_SHAPE] += ages.of_claims[2] - np.vdot(data.fitted, ages.bend)
        hessian[POWER, POWER] -= 1 / USAGE.power_sd**2
        hessian[FRAILTY, of_mean] = hessian[of_mean, FRAILTY] = -(slopes @ by_frailty.ravel())
        hessian[FRAILTY, FRAILTY] = (
            (np.vdot(data.units, data.damped - 2 * data.log_damping / frailty) + data.fitted.sum()) / frailty**2
            - by_frailty.sum() / frailty
            - self.evidence.beyond @ np.square(repeats / (1 + frailty * repeats))
        )
        return hessian

    def _variance_of_scores(self, point: Floats, data: _Completed) -> Floats:
        """Summed over the unread units. A term that is the same at every rate adds none, and is left out."""
        groups, frailty = self.evidence.groups, point[FRAILTY]
        own, count = groups.kind_class, groups.kind_claims[:, None]
        scores = np.empty((len(point), *data.weights.shape))
        scores[:LEVEL] = self._rate_terms(point[0], point[1])[1].slopes[:, None]
        scores[LEVEL] = -(1 + frailty * count) * data.damped[own]
        scores[LOG_SHAPE] = scores[LEVEL] * self._age_terms(point[LOG_SHAPE]).growth[own]
        scores[POWER] = (count + scores[LEVEL]) * self._log_rates
        scores[FRAILTY] = (data.log_damping / frailty**2)[own] + scores[LEVEL] / frailty
        means = groups.up_to_ceilings(scores * data.weights) / data.totals
        scores = scores.reshape(len(point), -1)
        return (scores * data.unread.ravel()) @ scores.T - (means * groups.units) @ means.T


def _rate_terms(
    cells: RateCells, family: Family, read_by_rate: Floats, first: float, second: float
) -> tuple[_Smooth, _Smooth]:
    """The log likelihood of the rates read, and the log chance of each cell."""
    each = [family(first + one, second + other) for one, other in _NEIGHBOURS.tolist()]
    columns: dict[str, Any] = {key: np.array([[own.parameters[key]] for own in each]) for key in each[0].parameters}
    near, read = Distribution(each[0].name, columns), np.flatnonzero(read_by_rate)
    value = near.log_density(cells.pairs[:, None, read]).mean(axis=0) @ read_by_rate[read]
    edges = np.exp(cells.log_edges)
    edges[0] = 0
    hazard = near.cumulative_hazard(edges)
    hazard[:, -1] = np.inf
    chances = np.fmax(np.log(-np.expm1(hazard[:, :-1] - hazard[:, 1:])) - hazard[:, :-1], _LEAST_LOG_CHANCE)
    return _Smooth.of(value), _Smooth.of(chances)


def _age_terms(evidence: UsageEvidence, log_shape: float) -> _AgeTerms:
    grid, shape = evidence.grid_with_course, np.exp(np.array(log_shape))
    by_log_shape = np.array([[1, 0, 0], [0, shape, 0], [0, shape, shape**2]])  # from derivatives by the shape
    rises = by_log_shape @ power_rises(grid.ages, shape)
    exposure, slope, curvature = grid.expected_by_age(rises)
    divisor = np.maximum(exposure, 1e-300)
    growth, of_claims = slope / divisor, by_log_shape @ age_jets(evidence.by_age, grid.ages, shape)
    return _AgeTerms(exposure, growth, curvature / divisor - growth**2, of_claims)


def units_beyond(claims_of_unit: Ints, weight: Floats) -> Floats:
    """The units with more than 0, 1, 2, … claims."""
    return np.cumsum(sum_by(claims_of_unit, weight, 1)[:0:-1])[::-1]
