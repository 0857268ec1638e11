"""The generalised renewal equation: failures when a repair at age x leaves a virtual age of `degree` × x.

A degree of 0 is replacement and 1 is minimal repair. The method is under "The renewal equation" in
docs/methods/policies.md.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from claimcurve.errors import NotEstimableError
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats, Ints
from claimcurve.stats.numerics.quadrature import panel_nodes

CumulativeHazard = Callable[[Floats], Floats]

_CELLS = (8, 16, 32, 64, 128, 256, 512, 1024, 2048)
_TOLERANCE = 2e-5  # between two extrapolated answers in a row
_COVER_TAIL = 30.0  # a random cover is followed until its own cumulative hazard is this
_STATE_ORDER = 3
_STEEP_RULE = panel_nodes(np.array([0, 0.3, 1]), 6)
_UNSETTLED = (
    "The expected failures cannot be computed to four digits: they are infinite, or so many and so regular that the "
    "lifetime is nearly fixed."
)


@dataclass(frozen=True)
class FieldState:
    """A unit at some age: its expected failures so far, and the distribution of its virtual age."""

    failures: float
    virtual_ages: Floats
    shares: Floats  # weights of a quadrature: they add to 1, but some are negative


def expected_failures(hazard: CumulativeHazard, cover: float | Distribution, degree: float = 0.0) -> float:
    """The expected failures within a cover of fixed or random length."""
    if not isinstance(cover, Distribution):
        cover = Distribution("fixed", {"value": cover})
    horizon = float(cover.value_at(_COVER_TAIL))
    if horizon == 0:
        return 0.0
    equation = _Equation(hazard, degree, horizon, cover.median)
    # First failures need no equation, so they are counted on the finest mesh, and only the later ones have to settle.
    finest = equation.mesh(_CELLS[-1])
    first = np.diff(equation.failed_by(finest))
    in_cover = cover.survival((finest[:-1] + finest[1:]) / 2)
    counts = []
    for cells in _CELLS:
        ages = equation.mesh(cells)
        later = equation.increments(ages) - first.reshape(cells, -1).sum(axis=1)
        time_in_cover = (in_cover * np.diff(finest)).reshape(cells, -1).sum(axis=1)
        counts.append(float(first @ in_cover + later @ (time_in_cover / np.diff(ages))))
        if _settled(counts):
            return _extrapolated(counts)
    raise NotEstimableError(_UNSETTLED)


def state_at(hazard: CumulativeHazard, age: float, degree: float) -> FieldState:
    if age == 0 or degree == 1:
        failures = float(hazard(np.array(age)))
        if not np.isfinite(failures):
            raise NotEstimableError("The expected failures are infinite, as no unit can last so long.")
        return FieldState(failures, np.array([age]), np.ones(1))
    equation, states = _Equation(hazard, degree, age, age), []
    for cells in _CELLS:
        states.append(equation.final_state(equation.mesh(cells)))
        counts = [state.failures for state in states]
        if _settled(counts) and _settled([age + float(state.shares @ state.virtual_ages) for state in states]):
            coarse, fine = states[-2:]
            shares = np.append(-coarse.shares, 4 * fine.shares) / 3
            return FieldState(_extrapolated(counts), np.append(coarse.virtual_ages, fine.virtual_ages), shares)
    raise NotEstimableError(_UNSETTLED)


def _extrapolated(answers: list[float]) -> float:
    """The error falls with the square of the cell width, so the last two answers cancel it."""
    return (4 * answers[-1] - answers[-2]) / 3


def _settled(answers: list[float]) -> bool:
    """Whether the last two extrapolations agree, and the two before came close, so that it is no coincidence."""
    if len(answers) < 4:
        return False
    early, late, last = (_extrapolated(answers[:end]) for end in (-2, -1, None))
    return abs(last - late) <= _TOLERANCE * abs(last) and abs(late - early) <= 50 * _TOLERANCE * abs(last)


class _Equation:
    """Whoever has failed by t had a last failure at some x, and has lasted since: F(t) = ∫ lasting(x, t) dM(x)."""

    def __init__(self, hazard: CumulativeHazard, degree: float, horizon: float, typical_cover: float) -> None:
        self._hazard, self._degree, self._horizon = hazard, degree, horizon
        probes = horizon * np.logspace(-30, 0, 241)
        typical_life = float(np.interp(1.0, np.minimum(hazard(probes), 1e3), probes))
        self._stretch = np.log1p(np.cbrt(horizon / min(typical_life, typical_cover)))
        # A rule on (0, 1) whose panels halve towards 0 until they are far shorter than a life.
        halvings = 12 + int(np.log2(horizon / typical_life))
        self._graded_rule = panel_nodes(np.append(0, 2.0 ** np.arange(-halvings, 1)), 6)

    def mesh(self, cells: int) -> Floats:
        """Cubic from 0, where the hazard may be infinite; geometric after a few lives, when failures come evenly."""
        return self._horizon * (np.expm1(np.linspace(0, self._stretch, cells + 1)) / np.expm1(self._stretch)) ** 3

    def failed_by(self, ages: Floats) -> Floats:
        return -np.expm1(-self._hazard(ages))

    def increments(self, ages: Floats) -> Floats:
        """The expected failures in each cell, taken to be spread evenly over it."""
        cells = len(ages) - 1
        points = np.interp(np.arange(2 * cells + 1) / 2, np.arange(cells + 1), ages)  # each cell's edges and middle
        row, point = np.nonzero(points <= ages[1:, None])
        at_points = np.zeros((cells, len(points)))
        left = self._degree * points
        at_points[row, point] = self._lasting(left[point], self._hazard(left)[point], ages[row + 1] - points[point])
        start, middle, end = at_points[:, :-1:2], at_points[:, 1::2], at_points[:, 2::2]
        lasting = np.tril(start + 4 * middle + end) / 6

        # Simpson's rule fails where survival falls fast within a cell, and worst in the cell that ends at t.
        row, cell = np.nonzero(np.tril((end > 1.2 * start) & (end > 1e-10), -1))
        lasting[row, cell] = self._cell_means(ages, row, cell, _STEEP_RULE)
        np.fill_diagonal(lasting, self._cell_means(ages, np.arange(cells), np.arange(cells), self._graded_rule))
        if not np.all(np.diag(lasting) > 0):
            raise NotEstimableError(_UNSETTLED)
        return solve_triangular(lasting, self.failed_by(ages[1:]), lower=True, check_finite=False)

    def final_state(self, ages: Floats) -> FieldState:
        """The equation's last row node by node: by the time since the last failure, or since sale if there was none."""
        increments, (nodes, weights) = self.increments(ages), self._graded_rule
        earlier, widths = panel_nodes(ages[:-1], _STATE_ORDER)
        densities = np.repeat((increments / np.diff(ages))[:-1], _STATE_ORDER)
        since = np.concatenate([ages[-1:], ages[-1] - earlier, (ages[-1] - ages[-2]) * nodes])
        expected = np.concatenate([[1.0], widths * densities, increments[-1] * weights])
        left = self._degree * (ages[-1] - since)
        shares = expected * self._lasting(left, self._hazard(left), since)
        possible = np.abs(shares) > 1e-30
        return FieldState(float(increments.sum()), (left + since)[possible], shares[possible])

    def _cell_means(self, ages: Floats, row: Ints, cell: Ints, rule: tuple[Floats, Floats]) -> Floats:
        """The mean chance of lasting from a failure in each cell to the end of its row's cell."""
        nodes, weights = rule
        before_end = np.diff(ages)[cell, None] * nodes
        left = self._degree * (ages[cell + 1, None] - before_end) if self._degree else np.zeros(1)
        since = (ages[row + 1] - ages[cell + 1])[:, None] + before_end
        return self._lasting(left, self._hazard(left), since) @ weights

    @np.errstate(invalid="ignore")
    def _lasting(self, virtual_age: Floats, hazard_by_then: Floats, time: Floats) -> Floats:
        """The chance of no failure for a time. Past the end of a bounded life, inf - inf gives 0."""
        return np.exp(np.fmax(hazard_by_then - self._hazard(virtual_age + time), -np.inf))
