"""The cost of serving a warranty by repairs and at most one replacement (Jayaraman 2008, chapter 5).

A new unit starts every mode afresh, and has a frailty of its own. A new part stays in its unit, and so keeps that.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from claimcurve.policies.renewal import EXACT, Renewals, expected_failures, extrapolated
from claimcurve.policies.unit import model as unit  # not its names, since `Users` is an old name of this module
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.numerics.quadrature import unit_rule

_CELLS_EXACT, _CELLS_FITTED, _CELLS_ROUGH = 32, 6, 4  # before a window, within it and after it
_CELLS_OF_FRAILTY = 12


class Corner(NamedTuple):
    """A unit leaves a region when it reaches either limit. A limit that does not apply is infinite."""

    age: float
    usage: float


class Window(NamedTuple):
    """The first failure after `opens` and by `closes` is met with a new unit."""

    opens: Corner
    closes: Corner


@dataclass(frozen=True)
class Prorated:
    """A repair in region i costs factor × costs[i] × the shares of that region's age and usage that are used up."""

    factor: float
    costs: tuple[float, ...]
    inner_corners: tuple[Corner, ...]  # the last region is the warranty


@dataclass(frozen=True)
class RepairOrReplace:
    """Means per unit sold. A repair costs what the users' model pays for a claim, unless it is `prorated`."""

    users: unit.Users
    replace_cost: float
    prorated: Prorated | None = None
    is_of_part: bool = False  # then the users' model is of that part alone

    def all_repairs(self) -> float:
        return float(self._new_unit_repairs(np.zeros_like(self.users.rates)) @ self.users.shares)

    def all_replacements(self) -> float:
        """Their number, where every failure is met with a new unit."""
        users = replace(self.users, frailty=0) if self.is_of_part else self.users
        frailties, weights = self.users.frailties if self.is_of_part else (1.0, 1.0)
        longest, shares = self.longest + 0 * frailties, weights * users.shares

        def hazard(ages: Floats) -> Floats:
            return frailties * users.first_hazard(np.array([np.minimum(ages, end) for end in self._ends]))

        return expected_failures(hazard, math.inf, longest=longest, shares=shares, tolerance=users.tolerance)

    def with_window(self, window: Window) -> Floats:
        """What it adds to the cost of always repairing, and the number of replacements."""
        opens, closes = (self.leave(*corner) for corner in window)
        stages = list(pairwise([np.zeros_like(opens), opens, np.maximum(opens, closes), self.longest]))

        def on_mesh(cells: int) -> Floats:
            # Closer at both ends, where a power of age has a cusp.
            shares = (1 - np.cos(np.linspace(0, np.pi, cells + 1)))[1:, None] / 2
            ages = np.vstack([0 * opens, *(low + shares * (high - low) for low, high in stages)])
            return self.tables(ages, slice(cells, cells + 1))[:, 0, 2 * cells] @ self.users.shares

        if math.isinf(self.users.tolerance):
            return on_mesh(_CELLS_ROUGH)
        cells = _CELLS_EXACT if self.users.tolerance <= EXACT else _CELLS_FITTED
        return extrapolated(on_mesh(cells), on_mesh(2 * cells)) * bool((closes > opens).any())

    def leave(self, age: Floats | float, usage: Floats | float) -> Floats:
        """The age at which each user passes a corner. The warranty's own reaches to the end of its cover."""
        users = self.users
        own = users.end_of(np.where(age < users.model.contract.limits.age, age, math.inf), usage)
        return np.minimum(own, users.todays_end)

    @cached_property
    def longest(self) -> Floats:
        """Of the modes' covers."""
        return self._ends.max(axis=0)

    def tables(self, ages: Floats, opening: slice) -> Floats:
        """The extra cost and the replacements, each `opening` edges × closing edges × users, on this mesh of ages."""
        frailties, weights = self.users.frailties
        # The chance of no failure in the window, and the cost after it on that event.
        quiet, after = np.ones(1), np.zeros(1)
        for component, end in zip(self.users.components, self._ends, strict=True):
            own_quiet, own_after = self._quiet_spells(component, np.minimum(ages, end)[:, None], opening, frailties)
            quiet, after = quiet * own_quiet, after * own_quiet + own_after * quiet
        first = np.arange(len(ages))[opening]
        is_open = (np.arange(len(ages)) >= first[:, None])[..., None]
        repairs = self._new_unit_repairs(ages)[:, None] * self._kept_frailty(ages)
        failing, after = -np.diff(quiet, axis=1) * weights, np.sum(weights * after, axis=2)
        prices = self.replace_cost + (repairs[1:] + repairs[:-1]) / 2
        rises = [np.sum(each, axis=2) * is_open[:, :-1] for each in (failing * prices, failing)]
        paid, replacements = np.cumulative_sum(np.array(rises), axis=2, include_initial=True)
        return np.array([(paid + after - after[np.arange(len(first)), first, None]) * is_open, replacements])

    @cached_property
    def _ends(self) -> Floats:
        return self.users.ends()

    def _quiet_spells(
        self, own: unit.Component, ages: Floats, opening: slice, frailties: Floats
    ) -> tuple[Floats, Floats]:
        """Opening edges × closing edges × frailties × users."""
        failures, left = own.failures(ages), self._repairs(own, ages, ages[-1], np.zeros(1))
        if own.degree == 1:
            quiet = np.exp(-frailties * np.maximum(failures - failures[opening, None], 0))
            return quiet, quiet * frailties * left
        renewals = Renewals(lambda at: frailties * own.first_hazard(at), own.degree, ages, self.users.tolerance)
        quiet, after = renewals.quiet_spells(ratio(-np.diff(left, axis=0), np.diff(failures, axis=0)))
        return quiet[opening], after[opening]

    def _kept_frailty(self, born: Floats) -> Floats | float:
        """Edges × frailties × users: the later repairs of a part that was new then, over their mean."""
        if not self.is_of_part:
            return 1.0
        (frailties, weights), [own] = self.users.frailties, self.users.components
        if own.degree == 1:
            return frailties
        # Good repairs help most where failures are many, so those rise more slowly than the frailty.
        ages = np.linspace(0, 1, _CELLS_OF_FRAILTY + 1)[:, None, None] * self.longest
        renewals = Renewals(lambda at: frailties * own.first_hazard(at), own.degree, ages, math.inf)
        counts = np.cumsum(renewals.failures, axis=0)
        factors = np.concatenate(
            [frailties + 0 * counts[:1], ratio(counts, np.sum(weights * counts, 1, keepdims=True))]
        )
        left = (1 - ratio(born, self.longest)) * _CELLS_OF_FRAILTY
        nearness = np.maximum(1 - np.abs(left[:, None] - np.arange(len(factors))[:, None]), 0)
        return np.asarray(np.einsum("ecu,cfu->efu", nearness, factors))

    def _new_unit_repairs(self, born: Floats) -> Floats:
        """Under the cover that is left."""
        pairs = zip(self.users.components, self._ends, strict=True)
        return np.sum([self._repairs(own, born, np.maximum(end, born), born) for own, end in pairs], axis=0)

    def _repairs(self, own: unit.Component, since: Floats, until: Floats, born: Floats) -> Floats:
        """Their cost between two ages, for a unit that was new at the age `born`."""
        if self.prorated is None:
            return own.cost(until - born) - own.cost(since - born)
        inner, cost = self.prorated.inner_corners, np.zeros(1)
        cuts = [since, *(np.clip(self.leave(*corner), since, until) for corner in inner), until + 0 * since]
        nodes, weights = (each.reshape(-1, *[1] * since.ndim) for each in unit_rule(10))
        corners = (*inner, Corner(*self.users.model.contract.limits))
        for (low, high), corner, price in zip(pairwise(cuts), corners, self.prorated.costs, strict=True):
            # ∫ age² dΛ by parts. Squaring the nodes smooths the cusp of a new unit's claims.
            ages, claims = low + (high - low) * nodes**2, own.claims(low - born)
            inside = 4 * (high - low) * np.sum(weights * nodes * ages * (own.claims(ages - born) - claims), axis=0)
            squares = high**2 * (own.claims(high - born) - claims) - inside
            cost = cost + self.prorated.factor * price * self.users.rates / (corner.age * corner.usage) * squares
        return cost
