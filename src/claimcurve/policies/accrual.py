"""What to accrue when a unit is sold: the whole expected cost of its base cover."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.policies.pricer import finite_ends
from claimcurve.policies.unit.model import Component, UnitModel
from claimcurve.stats.accounts.payments import added
from claimcurve.stats.failure.inflation import Inflation
from claimcurve.stats.fleet import Units
from claimcurve.stats.numerics.arrays import Floats, sum_by
from claimcurve.stats.numerics.uncertain import Uncertain


@dataclass(frozen=True)
class Accrual:
    """Of units that are built now, and sold on as_of under the base limits of any rows of `Units`."""

    unit: UnitModel
    inflation: Inflation
    steps_in_year: float

    def by_age(self, sold: Units) -> Floats:
        """The sum of their costs by `weight`, at each step of age and at the prices of that day."""
        flows = []
        for component in self.unit.population.components:
            ages, usages = self._limits(component, sold)
            for usage in np.unique(usages):  # limits of age only cut one curve short, so any number of them is cheap
                age, weight = ages[usages == usage], sold.weight[usages == usage]
                cost = self._by_age(component, float(age.max()), float(usage))
                last = np.minimum(age, len(cost) - 1).astype(np.int64)
                flows.append(cost * np.cumsum(sum_by(last, weight, len(cost))[::-1])[::-1])
        flow = added(np.zeros(1), *flows)
        return flow * self.inflation.level(np.arange(len(flow)) / self.steps_in_year)

    def at_todays_prices(self, sold: Units, mixes: Floats) -> Uncertain:
        """With its error, for each row of `mixes`, which weighs the rows of `sold`."""
        users = self.unit.population
        limits = (self._limits(component, sold) for component in users.components)
        ends = np.array([users.end_of(self.unit.last_age(age)[:, None], usage[:, None]) for age, usage in limits])
        return users.uncertain(lambda each: mixes @ (each.cost(ends) @ each.shares))

    def _limits(self, component: Component, sold: Units) -> tuple[Floats, Floats]:
        cover = self.unit.contract.cover_of(component.mode, sold)
        return cover.base_age, cover.base_usage

    def _by_age(self, component: Component, age: float, usage: float) -> Floats:
        users = self.unit.population
        ends = users.end_of(self.unit.last_age(age), usage)
        if np.isinf(age):
            finite_ends(users, age, usage)
        longest = ends[users.shares > self.unit.precision.negligible_share].max()
        if np.isinf(longest):
            raise NotEstimableError("Cover never ends, so its claims have no finite number: set an age limit.")
        # The last step takes what is left of the few users who stay in cover for longest.
        steps = np.append(np.arange(np.ceil(longest) + 1), np.inf)
        return np.diff(component.cost(np.clip(steps[:, None] - 0.5, 0, ends)) @ users.shares)
