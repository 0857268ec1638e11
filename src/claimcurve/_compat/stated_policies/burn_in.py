"""The burn-in time with the least cost of making a unit and of its warranty (Wang and Da 2008)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.errors import NotEstimableError
from claimcurve.policies.burn_in import BurnInCosts
from claimcurve.policies.lifetime_shape import change_point, landmark_ages, time_survived
from claimcurve.policies.renewal import expected_failures
from claimcurve.policies.search import lowest
from claimcurve.stats.distributions.averaging import finite_mean, nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.quadrature import RunningIntegral

_MOST_HAZARD = 30.0  # no search goes past the age that one unit in e ** 30 survives


@dataclass(frozen=True)
class BestBurnIn:
    time: float
    total_cost: float  # with the set-up cost, even where the time is 0
    cost_without: float

    @property
    def worthwhile(self) -> bool:
        return self.time > 0 and self.total_cost < self.cost_without


@dataclass(frozen=True)
class BurnIn(ABC):
    """A product's costs as a function of its burn-in time. A claim limit is infinite for a free warranty."""

    lifetime: Distribution
    cover: Distribution
    costs: BurnInCosts

    @abstractmethod
    def running_cost(self, time: ArrayLike) -> Floats:
        """Of the time on the bench and the failures there, per unit shipped."""

    @abstractmethod
    def field_failures(self, time: float) -> float: ...

    @abstractmethod
    def claim_cost(self, cost_to_make: float, claim_limit: float) -> float: ...

    def total_cost(self, time: float, claim_limit: float = math.inf, *, set_up: bool = True) -> float:
        if time not in self._failures_after:
            self._failures_after[time] = self.field_failures(time)
        return self._cost(time, self._failures_after[time], claim_limit, set_up=set_up)

    def best(self, claim_limit: float = math.inf) -> BestBurnIn:
        at_once = self.total_cost(0.0, claim_limit)

        def cost(time: float) -> float:
            """A time that loses on its first failures alone needs no count of the later ones."""
            least = self._cost(time, self._chance_of_failure(time), claim_limit)
            return least if least > 1.01 * at_once else self.total_cost(time, claim_limit)

        time, (times, open_ended) = 0.0, self._candidates
        if len(times):
            time = lowest(cost, times, np.array([cost(candidate) for candidate in times]))
            if open_ended and time > times[-2]:
                raise NotEstimableError(
                    "There is no finite optimum: the hazard keeps falling, and a longer burn-in always costs less. "
                    "Check policy.burn_in.cost_per_time and shop_failure_cost."
                )
        return BestBurnIn(time, cost(time), self.total_cost(0.0, claim_limit, set_up=False))

    def _cost(self, time: float, failures: float, claim_limit: float, *, set_up: bool = True) -> float:
        making = self.costs.unit_cost + set_up * self.costs.setup_cost + float(self.running_cost(time))
        return making + self.claim_cost(making, claim_limit) * failures

    def _hazard_after(self, time: float, ages: Floats) -> Floats:
        """The cumulative hazard in the field of a unit that was burnt in for `time`."""
        return np.maximum(self.lifetime.cumulative_hazard(time + ages) - self.lifetime.cumulative_hazard(time), 0)

    def _chance_of_failure(self, time: float) -> float:
        covers, weights = nodes_over(self.cover)
        return float(weights @ -np.expm1(-self._hazard_after(time, covers)))

    @cached_property
    def _failures_after(self) -> dict[float, float]:
        """Both warranties ask for the same times."""
        return {}

    @cached_property
    def _candidates(self) -> tuple[Floats, bool]:
        """Times from 0 to one that no optimum can pass, and whether no such bound was found."""
        ages = landmark_ages(self.lifetime)
        ages = ages[self.lifetime.cumulative_hazard(ages) < _MOST_HAZARD]
        field_cost = self.total_cost(0.0) - self.costs.unit_cost - self.costs.setup_cost
        never_repaid = ages[self.running_cost(ages) >= field_cost]
        bound = min([change_point(self.lifetime), *never_repaid[:1]])
        longest = min(bound, ages[-1])
        if longest == 0:
            return np.empty(0), False
        shortest = 1e-6 * min(longest, self.cover.median)
        return np.append(0.0, np.geomspace(shortest, longest, int(3 * np.log10(longest / shortest)))), bound > longest


@dataclass(frozen=True)
class NonRepairable(BurnIn):
    """A unit that fails, on the bench or in the field, gives way to a new one that is burnt in too."""

    @cached_property
    def _time_survived(self) -> RunningIntegral:
        return time_survived(self.lifetime)

    def running_cost(self, time: ArrayLike) -> Floats:
        bench = self.costs.cost_per_time * self._time_survived.up_to(time)
        return (bench + self.costs.shop_failure_cost * self.lifetime.cdf(time)) / self.lifetime.survival(time)

    def field_failures(self, time: float) -> float:
        return expected_failures(partial(self._hazard_after, time), self.cover)

    def claim_cost(self, cost_to_make: float, claim_limit: float) -> float:
        return min(cost_to_make + self.costs.field_failure_cost, claim_limit)


@dataclass(frozen=True)
class Repairable(BurnIn):
    """Every failure gets a minimal repair."""

    repair_cost: Distribution

    @cached_property
    def _capped_repair_cost(self) -> RunningIntegral:
        return time_survived(self.repair_cost)

    def running_cost(self, time: ArrayLike) -> Floats:
        bench = np.multiply(self.costs.cost_per_time, time)
        return bench + self.costs.shop_failure_cost * self.lifetime.cumulative_hazard(time)

    def field_failures(self, time: float) -> float:
        covers, weights = nodes_over(self.cover)
        failures = finite_mean(self._hazard_after(time, covers), weights)
        if failures is None and time == 0:
            raise NotEstimableError(
                "The expected repairs have no finite value: the hazard grows too fast for so long a cover. "
                "Set policy.burn_in.cover to a shorter or a bounded distribution."
            )
        return math.inf if failures is None else failures

    def claim_cost(self, cost_to_make: float, claim_limit: float) -> float:
        room = claim_limit - self.costs.field_failure_cost
        if room <= 0:
            return claim_limit
        return self.costs.field_failure_cost + float(self._capped_repair_cost.up_to(room))
