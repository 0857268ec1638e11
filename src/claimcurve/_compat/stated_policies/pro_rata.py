"""The sales cycle of a stated lifetime."""

from claimcurve.policies.pro_rata import Repair, SalesCycle, cycle_of
from claimcurve.policies.unit.closed_form import ClosedFormUnit, Formula
from claimcurve.stats.contract import Contract
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.labels import ALL


def sales_cycle(lifetime: Distribution, free_period: float, production_cost: float, repair: Repair) -> SalesCycle:
    life = Formula(ALL, lambda ages, _: lifetime.cumulative_hazard(ages))
    unit = ClosedFormUnit(modes=(life,), contract=Contract(), usage_rate=None)
    return cycle_of(unit.few_users, free_period, production_cost, repair)
