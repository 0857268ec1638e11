"""Burn-in for a fitted unit. The bench runs it as its owner will, and frail units fail there first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.policies.burn_in import BurnInCosts
from claimcurve.policies.fleet.unit import Unit
from claimcurve.policies.fleet.virtual_age import EDGES, renewals
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Floats, ratio


@dataclass(frozen=True)
class FleetBurnIn:
    """Each cost is per unit sold, without the set-up, for an array of times."""

    unit: Unit
    costs: BurnInCosts
    hazards: Floats  # of a first failure, as `first_hazards` gives them
    covers: tuple[Floats, Floats] | None = None  # stated lengths of cover and their chances, in place of the warranty

    def repairable(self, times: Floats, claim_costs: Floats) -> Floats:
        """`claim_costs` go by mode and band."""
        unit, spent, start = self.unit, self.unit.spent(claim_costs), times[:, None] + 0 * self.unit.rates
        field = sum(chance * unit.total_at(spent, ends[:, None] + start) for ends, chance in self._ends)
        field = field - unit.at(spent.sum(axis=0), start)
        bench = self.costs.shop_failure_cost * unit.at(unit.so_far.sum(axis=0), start)
        return self.costs.unit_cost + self.costs.cost_per_time * times + (bench + field) @ unit.shares

    def replaced(self, times: Floats, setup_cost: Floats, claim_limit: float) -> Floats:
        """A unit that fails, on the bench or in the field, gives way to a new one that is burnt in too."""
        unit, costs = self.unit, self.costs
        total, start = self.hazards.sum(axis=0), times[:, None] + 0 * unit.rates
        on_bench = unit.survival(unit.at(total, np.linspace(0, 1, 9)[:, None, None] ** 2 * start))
        waited = np.trapezoid(on_bench @ unit.shares, np.linspace(0, 1, 9) ** 2, axis=0) * times
        passed = on_bench[-1] @ unit.shares
        making = costs.unit_cost + ratio(
            costs.cost_per_time * waited + costs.shop_failure_cost * (1 - passed), passed, np.inf
        )

        longest = np.max([ends.max(axis=0) for ends, _ in self._ends], axis=0)
        ages = EDGES[:, None, None] * longest
        shortest = self._ends[-1][0][:, None, None]
        alive = unit.survival(unit.total_at(self.hazards, np.minimum(ages, shortest) + start))
        failures = renewals(np.moveaxis(ratio(alive, on_bench[-1]), 0, -1))
        counted = sum(
            p * np.clip((e.max(axis=0) / longest)[:, None] * (len(EDGES) - 1) - np.arange(len(EDGES) - 1), 0, 1)
            for e, p in self._ends
        )
        each = np.minimum(making + setup_cost + costs.field_failure_cost, claim_limit)
        return making + each * ((failures * counted).sum(axis=-1) @ unit.shares)

    @cached_property
    def _ends(self) -> list[tuple[Floats, float]]:
        """Modes × rates, each with its chance; the longest comes last."""
        unit = self.unit
        if self.covers is None:
            return [(np.minimum(unit.ends(), unit.edges[-1]), 1.0)]
        usage = unit.contract.limits.usage
        return [
            (unit.ends(Limits(min(age, unit.edges[-1]), usage)), chance)
            for age, chance in zip(*self.covers, strict=True)
        ]
