"""A unit whose claims are a formula, with no error: all units alike, and every repair minimal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from claimcurve.policies.unit.model import Component, UnitModel, Users
from claimcurve.stats.constants.decisions import STATED, UNIT
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Floats


class Formula(NamedTuple):
    name: str
    claims: Callable[[Floats, Floats], Floats]  # by each age, at each usage rate
    cost: float = np.nan  # of a claim


@dataclass(frozen=True, kw_only=True)
class ClosedFormUnit(UnitModel):
    precision = STATED

    modes: tuple[Formula, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(mode.name for mode in self.modes)

    def users(self, rates: Floats, shares: Floats) -> Users:
        def component(mode: Formula) -> Component:
            cost = self.payment(np.array(mode.cost), UNIT.cost_spread)

            def claims(ages: Floats) -> Floats:
                return mode.claims(ages + np.zeros_like(rates), rates)

            return Component(mode.name, claims, claims, lambda ages: cost * claims(ages), claims)

        return Users(self, rates, shares, tuple(map(component, self.modes)), self.precision.tolerance)

    def of_mode(self, name: str) -> Users:
        return replace(self.population, components=(self.population.components[self.names.index(name)],))

    def users_under(self, corners: Sequence[Limits]) -> Users:
        return self.sample([Limits(one.age, other.usage) for one in corners for other in corners])
