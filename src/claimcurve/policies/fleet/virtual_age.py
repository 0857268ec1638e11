"""Failures on an even grid of ages, where a repair at age x leaves the virtual age degree × x (Kijima 1989)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from claimcurve.policies.fleet.unit import Unit, running
from claimcurve.stats.numerics.arrays import Floats, ratio

CELLS = 48
EDGES = np.linspace(0, 1, CELLS + 1)


@dataclass(frozen=True)
class Course:
    """A state is the cell of the last failure, after one for none. Leading axes are those of the hazard."""

    survival: Floats  # … × states × edges: of no further failure by that edge
    reached: Floats  # … × states: the chance of a failure in that cell

    @classmethod
    def of(
        cls,
        hazard: Callable[[Floats], Floats],
        degree: float,
        counted: Floats | float = 1.0,
        times: Floats | float = 1.0,
    ) -> "Course":
        """`hazard` is cumulative, over virtual ages as shares of the grid, and is taken so many `times`.

        Only a `counted` share of each cell is at risk.
        """
        failed_at = np.append(0, (EDGES[1:] + EDGES[:-1]) / 2)[:, None]
        rises = np.diff(hazard(np.maximum(EDGES, failed_at) - (1 - degree) * failed_at)) * counted
        survival = np.exp(-times * running(rises))
        drops, reached = survival[..., :-1] - survival[..., 1:], np.zeros(survival.shape[:-1])
        reached[..., 0] = 1
        for cell in range(CELLS):
            first = np.vecdot(reached[..., : cell + 1], drops[..., : cell + 1, cell])
            reached[..., cell + 1] = first / np.maximum(1 - drops[..., cell + 1, cell], 1e-3)
        return cls(survival, reached)

    def cost_after(self, costs: Floats) -> Floats:
        """… × states × edges: the cost from that edge on, where no failure has come between the state and it."""
        drops, worth = -np.diff(self.survival), np.zeros((*self.reached.shape[:-1], CELLS))
        for cell in reversed(range(CELLS)):
            later = np.vecdot(drops[..., cell + 1, cell + 1 :], worth[..., cell + 1 :])
            worth[..., cell] = (costs[..., cell] + later) / np.maximum(1 - drops[..., cell + 1, cell], 1e-3)
        tail = np.cumsum((drops * worth[..., None, :])[..., ::-1], axis=-1)[..., ::-1]
        return np.concatenate([tail, np.zeros((*tail.shape[:-1], 1))], axis=-1)


def weibull_levels(unit: Unit, place: int, degree: float, shape: float) -> Floats:
    """By rate, the hazard of a new part at age 1 that gives the mode's claims within its cover, under such repairs."""
    ends = np.minimum(unit.ends()[place], unit.edges[-1])
    claims, (frailties, weights) = unit.at(unit.so_far[place], ends), unit.frailties()
    trials = np.geomspace(1e-3, 3e3, 40)
    counts = Course.of(lambda ages: ages**shape, degree, times=trials[:, None, None]).reached[:, 1:].sum(axis=1)
    means = np.exp(np.interp(np.log(trials[:, None] * frailties), np.log(trials), np.log(counts))) @ weights
    factor = np.interp(np.log(np.maximum(claims, 1e-300)), np.log(means[4:]), np.log(trials / means)[4:])
    return ratio(claims * np.exp(factor), ends**shape)


def first_hazards(unit: Unit) -> Floats:
    """Modes × rates × edges: the cumulative hazard of a first failure. Under minimal repair that is the mean claims."""
    hazards = unit.so_far.copy()
    for place, repairs in enumerate(unit.repairs):
        if repairs:
            hazards[place] = (
                weibull_levels(unit, place, repairs.degree, repairs.shape)[:, None] * unit.edges**repairs.shape
            )
    return hazards


def renewals(survival: Floats) -> Floats:
    """Failures in each cell where each is met with a new unit, whose survival to each edge is given."""
    drops = -np.diff(survival)
    # A unit that is new in the middle of a cell fails within it half as often.
    stays = 1 - drops[..., :1] / 2
    later = np.ascontiguousarray(((drops[..., :-1] + drops[..., 1:]) / 2 / stays)[..., ::-1])
    failures = np.ascontiguousarray(drops / stays)
    for cell in range(1, failures.shape[-1]):
        failures[..., cell] += np.vecdot(failures[..., :cell], later[..., -cell:])
    return failures
