"""A unit whose claims are a formula, with no error: all units alike, and every repair minimal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from claimcurve.policies.renewal import EXACT
from claimcurve.policies.unit.model import Component, UnitModel, Users
from claimcurve.stats.contract import Limits
from claimcurve.stats.failure.unit_curve import USUAL_COST_SPREAD
from claimcurve.stats.numerics.arrays import Floats


class Formula(NamedTuple):
    name: str
    claims: Callable[[Floats, Floats], Floats]  # by each age, at each usage rate
    cost: float = np.nan  # of a claim


@dataclass(frozen=True, kw_only=True)
class ClosedFormUnit(UnitModel):
    tolerance, negligible_share, order = EXACT, 1e-9, 5

    modes: tuple[Formula, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(mode.name for mode in self.modes)

    def users(self, rates: Floats, shares: Floats, only: str | None = None) -> Users:
        def component(mode: Formula) -> Component:
            cost = self.payment(np.array(mode.cost), USUAL_COST_SPREAD)

            def claims(ages: Floats) -> Floats:
                return mode.claims(ages + np.zeros_like(rates), rates)

            return Component(mode.name, claims, claims, lambda ages: cost * claims(ages), claims)

        components = tuple(component(mode) for mode in self.modes if only in (None, mode.name))
        return Users(self, rates, shares, components, self.tolerance)

    def users_under(self, corners: Sequence[Limits]) -> Users:
        return self.sample([Limits(one.age, other.usage) for one in corners for other in corners])
