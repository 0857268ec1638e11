"""The generalised renewal equation: failures when a repair at age x leaves a virtual age of `degree` × x.

A degree of 0 is replacement and 1 is minimal repair. The method is under "The renewal equation" in
docs/methods/policies.md.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from claimcurve.errors import NotEstimableError
from claimcurve.stats.arrays import Floats
from claimcurve.stats.distributions import Distribution
from claimcurve.stats.quadrature import panel_nodes

CumulativeHazard = Callable[[Floats], Floats]

_CELLS = (16, 32, 64, 128, 256, 512, 1024, 2048)
_TOLERANCE = 2e-5  # between two extrapolated answers in a row; the later is several times closer to the truth
_COVER_TAIL = 30.0  # a random cover is followed until its own cumulative hazard is this
_STATE_ORDER = 4
_GRADED_NODES, _GRADED_WEIGHTS = panel_nodes(np.append(0, 2.0 ** np.arange(-15, 1)), 6)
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
    counts = []
    for ages, increments in _finer_solutions(hazard, horizon, cover.median, degree):
        nodes, weights = panel_nodes(ages, 8)
        in_cover = (weights * cover.survival(nodes)).reshape(len(increments), -1).sum(axis=1) / np.diff(ages)
        counts.append(float(increments @ in_cover))
        if _settled(counts):
            return _extrapolated(counts)
    raise NotEstimableError(_UNSETTLED)


def state_at(hazard: CumulativeHazard, age: float, degree: float) -> FieldState:
    if age == 0 or degree == 1:
        failures = float(hazard(np.array(age)))
        if not np.isfinite(failures):
            raise NotEstimableError(_UNSETTLED)
        return FieldState(failures, np.array([age]), np.ones(1))
    states = []
    for ages, increments in _finer_solutions(hazard, age, age, degree):
        states.append(_final_state(hazard, ages, increments, degree))
        counts = [state.failures for state in states]
        if _settled(counts) and _settled([float(state.shares @ state.virtual_ages) for state in states]):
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


def _finer_solutions(
    hazard: CumulativeHazard, horizon: float, typical_cover: float, degree: float
) -> Iterator[tuple[Floats, Floats]]:
    """The edges of the cells and the expected failures in each, with twice as many cells each time."""
    probes = horizon * np.logspace(-12, 0, 97)
    typical_life = float(np.interp(1.0, np.minimum(hazard(probes), 1e3), probes))
    stretch = np.log1p(np.cbrt(horizon / min(typical_life, typical_cover)))
    for cells in _CELLS:
        # Cubic from 0, where the hazard may be infinite; geometric after a few lives, when failures come evenly.
        ages = horizon * (np.expm1(np.linspace(0, stretch, cells + 1)) / np.expm1(stretch)) ** 3
        yield ages, _increments(hazard, ages, degree)


@np.errstate(invalid="ignore")
def _increments(hazard: CumulativeHazard, ages: Floats, degree: float) -> Floats:
    """Whoever has failed by t had a last failure at some x, and has lasted since: F(t) = ∫ lasting(x, t) dM(x)."""
    cells = len(ages) - 1
    points = np.interp(np.arange(2 * cells + 1) / 2, np.arange(cells + 1), ages)  # each cell's edges and middle
    since = ages[1:, None] - points
    row, point = np.nonzero(since >= 0)
    gathered = np.full(since.shape, np.inf)
    gathered[row, point] = hazard(degree * points[point] + since[row, point]) - hazard(degree * points)[point]
    at_points = _survival(gathered)
    start, middle, end = at_points[:, :-1:2], at_points[:, 1::2], at_points[:, 2::2]
    lasting = np.tril(start + 4 * middle + end) / 6

    # Simpson's rule fails where survival falls fast within a cell, as it may in the cell that ends at t.
    steep = np.tril((end > 1.2 * start) & (end > 1e-10)) | np.eye(cells, dtype=bool)
    row, cell = np.nonzero(steep)
    before_end = np.diff(ages)[cell, None] * _GRADED_NODES
    left = degree * (ages[cell + 1, None] - before_end)
    gathered = hazard(left + (ages[row + 1] - ages[cell + 1])[:, None] + before_end) - (hazard(left) if degree else 0)
    lasting[row, cell] = _survival(gathered) @ _GRADED_WEIGHTS
    if not np.all(np.diag(lasting) > 0):
        raise NotEstimableError(_UNSETTLED)
    return solve_triangular(lasting, -np.expm1(-hazard(ages[1:])), lower=True, check_finite=False)


def _survival(gathered: Floats) -> Floats:
    """Past the end of a bounded life, the hazard gathered is inf - inf, and the survival 0."""
    return np.exp(-np.fmin(gathered, np.inf))


@np.errstate(invalid="ignore")
def _final_state(hazard: CumulativeHazard, ages: Floats, increments: Floats, degree: float) -> FieldState:
    """The last row of the equation node by node: by the age of the last failure, and at 0 for units with none."""
    failed, widths = panel_nodes(ages[:-1], _STATE_ORDER)
    expected = widths * np.repeat(increments / np.diff(ages), _STATE_ORDER)[: len(widths)]
    failed = np.concatenate([[0.0], failed, ages[-1] - (ages[-1] - ages[-2]) * _GRADED_NODES])
    expected = np.concatenate([[1.0], expected, increments[-1] * _GRADED_WEIGHTS])
    virtual_ages = ages[-1] - (1 - degree) * failed
    shares = expected * _survival(hazard(virtual_ages) - hazard(degree * failed))
    possible = np.abs(shares) > 1e-30
    return FieldState(float(increments.sum()), virtual_ages[possible], shares[possible])
