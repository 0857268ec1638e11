"""The generalised renewal equation: failures when a repair at age x leaves a virtual age of `degree` × x.

A degree of 0 is replacement and 1 is minimal repair. Many kinds of user are solved at once: they lie along the last
axes of every array. The method is under "The renewal equation" in docs/methods/policies.md.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.decisions import STATED
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio
from claimcurve.stats.numerics.quadrature import panel_nodes

CumulativeHazard = Callable[[Floats], Floats]
Answer = TypeVar("Answer", float, Floats)

EXACT = STATED.tolerance
_CELLS = (8, 16, 32, 64, 128, 256, 512, 1024, 2048)
_MOST_ENTRIES = 1e7  # of the kernel, over all users: about a gigabyte of working memory
_FITTED_CELLS, _ROUGH_CELLS = _CELLS[:5], (4, 8)  # for a looser tolerance, and for none
_COVER_TAIL = 30.0  # a random cover is followed until its own cumulative hazard is this
_STATE_ORDER = 3
_PROBES = np.logspace(-30, 0, 91)  # shares of the horizon, among which the length of one life is sought
_STEEP_RULE = panel_nodes(np.array([0, 0.3, 1]), 6)
_UNSETTLED = (
    "The expected failures cannot be computed closely enough: they are infinite, or so many and so regular that the "
    "lifetime is nearly fixed."
)


@dataclass(frozen=True)
class FieldState:
    """A unit at some age: its expected failures so far, and the distribution of its virtual age."""

    failures: float
    virtual_ages: Floats  # states × users
    shares: Floats  # weights of a quadrature: they add to 1, but some are negative


def expected_failures(
    hazard: CumulativeHazard,
    cover: float | Distribution,
    degree: float = 0.0,
    *,
    longest: Floats | float = math.inf,
    shares: Floats | float = 1.0,
    tolerance: float = EXACT,
) -> float:
    """The mean failures, over users in these `shares`, within a cover of fixed or random length, cut at `longest`."""
    if not isinstance(cover, Distribution):
        cover = Distribution("fixed", {"value": cover})
    horizon = np.minimum(cover.value_at(_COVER_TAIL), longest)
    if not horizon.any():
        return 0.0
    meshes = _Meshes(hazard, degree, horizon, tolerance, cover.median / horizon.max())
    # First failures need no equation, so they are counted on the finest mesh, and only the later ones have to settle.
    finest = meshes.ages(meshes.cells[-1])
    first, widths = np.diff(-np.expm1(-hazard(finest)), axis=0), np.diff(finest, axis=0)
    in_cover = cover.survival(finest[:-1] + widths / 2)
    counts = []
    for each in meshes:
        own_first, covered, width = (
            values.reshape(len(each.failures), -1, *values.shape[1:]).sum(axis=1)
            for values in (first, in_cover * widths, widths)
        )
        later = (each.failures - own_first) * ratio(covered, width)
        counts.append(float(np.sum(shares * (np.sum(first * in_cover, axis=0) + later.sum(axis=0)))))
        if _settled(counts, tolerance):
            return extrapolated(*counts[-2:])
    raise NotEstimableError(_UNSETTLED)


def state_at(
    hazard: CumulativeHazard,
    age: Floats | float,
    degree: float,
    *,
    shares: Floats | float = 1.0,
    tolerance: float = EXACT,
) -> FieldState:
    age = np.asarray(age, dtype=np.float64)
    if not age.any() or degree == 1:
        failures = float(np.sum(shares * hazard(age)))
        if not np.isfinite(failures):
            raise NotEstimableError("The expected failures are infinite, as no unit can last so long.")
        return FieldState(failures, age[None], np.asarray(shares)[None])
    states, counts, ages = [], [], []
    for each in _Meshes(hazard, degree, age, tolerance):
        virtual_ages, chances = each.final_state()
        states.append((virtual_ages, shares * chances))
        counts.append(float(np.sum(shares * each.failures)))
        ages.append(float(np.sum(shares * chances * (age + virtual_ages))))
        if _settled(counts, tolerance) and _settled(ages, tolerance):
            (coarse_ages, coarse), (fine_ages, fine) = states[-2:]
            weights = np.concatenate([-coarse, 4 * fine]) / 3
            possible = (np.abs(weights) > 1e-30).reshape(len(weights), -1).any(axis=1)
            virtual_ages = np.concatenate([coarse_ages, fine_ages])
            return FieldState(extrapolated(*counts[-2:]), virtual_ages[possible], weights[possible])
    raise NotEstimableError(_UNSETTLED)


def extrapolated(coarse: Answer, fine: Answer) -> Answer:
    """The error falls with the square of the cell width, so two answers cancel it (Richardson)."""
    return (4 * fine - coarse) / 3


@cache
def halving_rule(halvings: int, order: int = 6) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1), in panels that halve towards 0, where a hazard may be infinite."""
    return panel_nodes(np.append(0, 2.0 ** np.arange(-halvings, 1)), order)


def _settled(answers: list[float], tolerance: float) -> bool:
    """Whether the last two extrapolations agree, and the two before came close, so that it is no coincidence."""
    if len(answers) < 3:
        return len(answers) == 2 and tolerance > EXACT and not abs(answers[1] - answers[0]) > tolerance * answers[1]
    early, late, last = [answers[0], *map(extrapolated, answers, answers[1:])][-3:]
    return abs(last - late) <= tolerance * abs(last) and abs(late - early) <= 50 * tolerance * abs(last)


class Renewals:
    """The equation on one mesh of ages, edges × users. A cell may have no width.

    Whoever has failed by t had a last failure at some x, and has lasted since: F(t) = ∫ lasting(x, t) dM(x).
    """

    def __init__(
        self, hazard: CumulativeHazard, degree: float, ages: Floats, tolerance: float, lives: float = 1
    ) -> None:
        """`lives` is about how many of them the mesh spans."""
        self._hazard, self._degree, self._ages = hazard, degree, ages
        halvings, order = (12, 6) if tolerance <= EXACT else (3, 3)
        self._last_rule = halving_rule(halvings + int(np.log2(lives)), order)
        self._when_new = None if degree else hazard(np.zeros_like(ages[0]))
        self._lasting, at_edges = self._kernel(tolerance), hazard(ages)
        self._unfailed = np.exp(-at_edges)
        self.failures = -np.expm1(-at_edges[1:])  # expected in each cell, and spread evenly over it
        for cell, row in enumerate(self._lasting):
            earlier = np.einsum("i...,i...->...", row[:cell], self.failures[:cell])
            self.failures[cell] = (self.failures[cell] - earlier) / row[cell]

    def final_state(self) -> tuple[Floats, Floats]:
        """Virtual ages and their chances, by the time since the last failure, or since sale if there was none."""
        ages, widths = self._ages, np.diff(self._ages, axis=0)
        parts = [(ages[-1:], np.ones_like(self.failures[-1:]))]
        for cells, rule in (
            (slice(-1), panel_nodes(np.array([0, 1]), _STATE_ORDER)),
            (slice(-1, None), self._last_rule),
        ):
            nodes, weights = (self._along(each)[:, None] for each in rule)
            parts += zip(
                ages[-1] - ages[1:][cells] + nodes * widths[cells], weights * self.failures[cells], strict=True
            )
        since, expected = map(np.concatenate, zip(*parts, strict=True))
        left = self._degree * (ages[-1] - since)
        return left + since, expected * self._chance(left, self._hazard(left), since)

    def quiet_spells(self, costs: Floats) -> tuple[Floats, Floats]:
        """Edges × edges: the chance of no failure from one to the other, and the cost after the second on that event.

        `costs` are of a failure in each cell.
        """
        cells = len(self.failures)
        # By the cell of the last failure, after a row for none: the chance of no other by each edge.
        survival = np.ones((cells + 1, *self._unfailed.shape))
        survival[0] = self._unfailed
        row, column = np.tril_indices(cells)
        survival[column + 1, row + 1] = self._lasting[row, column]
        drops, worth = -np.diff(survival, axis=1), np.zeros_like(self.failures)
        for cell in reversed(range(cells)):
            later = np.einsum("i...,i...->...", drops[cell + 1, cell + 1 :], worth[cell + 1 :])
            worth[cell] = (costs[cell] + later) / self._lasting[cell, cell]
        after = np.flip(np.cumulative_sum(np.flip(drops * worth, 1), axis=1, include_initial=True), 1)
        reached = np.concatenate([np.ones_like(worth[:1]), self.failures])[:, None]
        return np.minimum(np.cumsum(reached * survival, axis=0), 1), np.cumsum(reached * after, axis=0)

    def _kernel(self, tolerance: float) -> Floats:
        """Rows × cells: the mean chance of lasting from a failure in the cell to the end of the row's cell."""
        ages, cells = self._ages, len(self._ages) - 1
        points = np.repeat(ages, 2, axis=0)
        points = (points[:-1] + points[1:]) / 2  # each cell's edges and middle
        row, point = np.nonzero(np.arange(len(points)) <= 2 * np.arange(cells)[:, None])
        left, by_then = self._after_repair(points, point)
        chances = self._chance(left, by_then, ages[row + 1] - points[point])
        at_points = np.zeros((cells, len(points), *chances.shape[1:]))
        at_points[row, point] = chances
        start, middle, end = at_points[:, :-1:2], at_points[:, 1::2], at_points[:, 2::2]
        lasting, own = (start + 4 * middle + end) / 6, np.arange(cells)
        lasting[own, own] = last = self._cell_means(own, own, self._last_rule)
        if not np.all(last > 0):
            raise NotEstimableError(_UNSETTLED)
        # Simpson's rule errs by the fourth power of the fall in log survival within a cell.
        fall = np.square(np.log(np.maximum(end, 1e-300) / np.maximum(start, 1e-300)))
        row, cell = np.nonzero((end * fall * fall > 50 * tolerance * last[:, None]).reshape(cells, cells, -1).any(-1))
        if len(row):
            lasting[row, cell] = self._cell_means(row, cell, _STEEP_RULE)
        return lasting

    def _cell_means(self, row: Ints, cell: Ints, rule: tuple[Floats, Floats]) -> Floats:
        (nodes, weights), ages = rule, self._ages
        before_end = self._along(nodes)[:, None] * (ages[cell + 1] - ages[cell])
        left, by_then = self._after_repair(ages[cell + 1] - before_end)
        chances = self._chance(left, by_then, ages[row + 1] - ages[cell + 1] + before_end)
        return (weights @ chances.reshape(len(weights), -1)).reshape(chances.shape[1:])

    def _after_repair(self, ages: Floats, chosen: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """The virtual age that a repair at each chosen age leaves, and the hazard up to that."""
        if self._when_new is not None:
            return np.zeros(1), self._when_new
        left = self._degree * ages
        return left[chosen], self._hazard(left)[chosen]

    @np.errstate(invalid="ignore")
    def _chance(self, virtual_age: Floats, hazard_by_then: Floats, time: Floats) -> Floats:
        """Of no failure for a time. Past the end of a bounded life, inf - inf gives 0."""
        return np.exp(np.fmax(hazard_by_then - self._hazard(virtual_age + time), -np.inf))

    def _along(self, values: Floats) -> Floats:
        return values.reshape(-1, *[1] * (self._ages.ndim - 1))


class _Meshes:
    """Ever finer meshes. They are cubic from 0, and geometric after a few lives, when failures come evenly."""

    def __init__(
        self, hazard: CumulativeHazard, degree: float, horizon: Floats, tolerance: float, cover: float = 1
    ) -> None:
        """`cover` is its typical length, as a share of the horizon."""
        self._hazard, self._degree, self._horizon, self._tolerance = hazard, degree, horizon, tolerance
        hazards = np.minimum(hazard(np.multiply.outer(_PROBES, horizon)), 1e3).reshape(len(_PROBES), -1)
        self._lives = 1 / float(np.interp(1.0, hazards[:, hazards.shape[1] // 2], _PROBES))
        self._stretch = np.log1p(np.cbrt(max(self._lives, 1 / cover)))
        cells = _CELLS if tolerance <= EXACT else _FITTED_CELLS if math.isfinite(tolerance) else _ROUGH_CELLS
        self.cells = [each for each in cells if each**2 * hazards.shape[1] <= _MOST_ENTRIES]

    def ages(self, cells: int) -> Floats:
        shares = (np.expm1(np.arange(cells + 1) / cells * self._stretch) / np.expm1(self._stretch)) ** 3
        return np.multiply.outer(shares, self._horizon)

    def __iter__(self) -> Iterator[Renewals]:
        return (Renewals(self._hazard, self._degree, self.ages(n), self._tolerance, self._lives) for n in self.cells)
