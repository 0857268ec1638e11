"""The burn-in time with the least cost of making a unit and of its warranty (Wang and Da 2008).

The bench runs a unit as its owner will, and frail units fail there first.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.policies.lifetime_shape import Life, change_point
from claimcurve.policies.renewal import expected_failures, halving_rule
from claimcurve.policies.search import lowest
from claimcurve.policies.unit.model import Users
from claimcurve.stats.distributions.averaging import finite_mean, nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats

_MOST_HAZARD = 30.0  # no search goes past the age that one unit in e ** 30 survives
_BENCH_RULE = halving_rule(12)


@dataclass(frozen=True)
class BurnInCosts:
    unit_cost: float
    setup_cost: float
    cost_per_time: float
    shop_failure_cost: float
    field_failure_cost: float


@dataclass(frozen=True)
class BurnInPlan(ABC):
    """A unit's costs as a function of its time on the bench."""

    users: Users
    costs: BurnInCosts
    cover: Distribution | None = None  # of its length, in place of the age limit

    @property
    @abstractmethod
    def life(self) -> Life:
        """Whose hazard must fall for burn-in to help."""

    @abstractmethod
    def running_cost(self, time: Floats | float) -> Floats:
        """Of the time on the bench and the failures there, per unit shipped."""

    @abstractmethod
    def field_cost(self, time: float, cost_to_make: float, hopeless: float = math.inf) -> float:
        """Where it is plainly above `hopeless`, any figure above that will do."""

    def total_cost(self, time: float, *, set_up: bool = True, hopeless: float = math.inf) -> float:
        making = self.costs.unit_cost + set_up * self.costs.setup_cost + float(self.running_cost(time))
        return making + self.field_cost(time, making, hopeless - making)

    def best_time(self, oldest: float = math.inf) -> float:
        """Once the set-up is paid for, and no later than the `oldest` age observed."""
        at_once, life = self.total_cost(0.0), replace(self.life, furthest=oldest)
        if math.isinf(at_once):
            raise NotEstimableError(
                "The expected repairs have no finite value: the hazard grows too fast for so long a cover. "
                "Set policy.burn_in.cover to a shorter or a bounded distribution."
            )
        ages = life.landmarks
        ages = ages[life.cumulative_hazard(ages) < _MOST_HAZARD]
        never_repaid = ages[self.running_cost(ages) >= at_once - self.costs.unit_cost - self.costs.setup_cost]
        bound = min([change_point(life), *never_repaid[:1]])
        if (longest := min(bound, ages[-1])) == 0:
            return 0.0
        shortest = 1e-6 * min(longest, self.cover.median if self.cover else np.median(self.users.todays_end))
        times = np.append(0.0, np.geomspace(shortest, longest, int(3 * np.log10(longest / shortest))))

        @cache
        def cost(time: float) -> float:
            return self.total_cost(time, hopeless=1.01 * at_once)

        time = lowest(cost, times, np.array([cost(each) for each in times]))
        if bound > longest and time > times[-2]:
            raise NotEstimableError(
                "There is no finite optimum: the hazard keeps falling, and a longer burn-in always costs less. "
                "Check policy.burn_in.cost_per_time and shop_failure_cost."
            )
        # A table is exact only at its ages, and a trifle of a saving may come from between them.
        return time if cost(time) < (1 - self.users.tolerance**2) * at_once else 0.0

    def _ends(self) -> tuple[Floats, Floats]:
        """With an axis for the lengths of cover, and their chances."""
        lengths, chances = nodes_over(self.cover) if self.cover else (self.users.model.contract.limits[:1], np.ones(1))
        return self.users.ends(np.reshape(lengths, (-1, 1))), chances


@dataclass(frozen=True)
class Repaired(BurnInPlan):
    """Every failure is repaired, at the cost that the users' model pays for a claim."""

    @property
    def life(self) -> Life:
        return self.users.model.few_users.life_under_repair

    def running_cost(self, time: Floats | float) -> Floats:
        bench = np.multiply(self.costs.cost_per_time, time)
        return bench + self.costs.shop_failure_cost * self.users.life_under_repair.cumulative_hazard(time)

    @np.errstate(invalid="ignore")
    def field_cost(self, time: float, cost_to_make: float, hopeless: float = math.inf) -> float:
        users, (ends, chances) = self.users, self._ends()
        cost = finite_mean((users.cost(time + ends) - users.cost(users.alike(time))) @ users.shares, chances)
        return math.inf if cost is None else cost


@dataclass(frozen=True)
class Replaced(BurnInPlan):
    """A unit that fails, on the bench or in the field, gives way to a new one that is burnt in too."""

    claim_limit: float = math.inf

    @property
    def life(self) -> Life:
        return self.users.life

    def running_cost(self, time: Floats | float) -> Floats:
        (nodes, weights), hazard = _BENCH_RULE, self.life.cumulative_hazard(time)
        bench = self.costs.cost_per_time * (self.life.survival(np.multiply.outer(time, nodes)) @ weights) * time
        return bench * np.exp(hazard) + self.costs.shop_failure_cost * np.expm1(hazard)

    def field_cost(self, time: float, cost_to_make: float, hopeless: float = math.inf) -> float:
        users, (ends, chances) = self.users, self._ends()
        each, passed = (
            min(cost_to_make + self.costs.field_failure_cost, self.claim_limit),
            users.first_hazard(users.alike(time)),
        )

        def hazard(ages: Floats) -> Floats:
            covered = np.array([np.minimum(ages, end[-1]) for end in ends])
            return np.maximum(users.first_hazard(time + covered) - passed, 0)

        # A time that loses on its first failures alone needs no count of the later ones.
        if (least := each * float(chances @ -np.expm1(-hazard(ends.max(axis=0))) @ users.shares)) > hopeless:
            return least
        terms = {"longest": ends[:, -1].max(axis=0), "shares": users.shares, "tolerance": users.tolerance}
        return each * expected_failures(hazard, self.cover or math.inf, **terms)
