"""The price and pro-rata period that earn the most after a free period (Jayaraman 2008, chapter 4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from claimcurve.errors import NotEstimableError
from claimcurve.policies.lifetime_shape import Life, landmark_ages
from claimcurve.policies.renewal import state_at
from claimcurve.policies.search import lowest
from claimcurve.policies.unit.model import Users
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.numerics.quadrature import RunningIntegral

_MOST_HAZARD = 600.0  # past this, the survival at the end of the free period underflows


@dataclass(frozen=True)
class Demand:
    """Sales are scale × price ** -price_elasticity × (period + period_offset) ** period_elasticity."""

    scale: float
    price_elasticity: float  # above 1
    period_elasticity: float
    period_offset: float

    def sales(self, price: Floats | float, period: ArrayLike) -> Floats:
        appeal = xlogy(self.period_elasticity, np.add(period, self.period_offset))
        return self.scale * np.exp(appeal - self.price_elasticity * np.log(price))


@dataclass(frozen=True)
class Repair:
    cost: float
    degree: float  # 0 is as good as new, and 1 as bad as old


@dataclass(frozen=True)
class Offer:
    price: float
    period: float
    profit_rate: float


@dataclass(frozen=True)
class SalesCycle:
    """From one sale to the first failure after the free period, when the customer buys again."""

    expected_failures: float  # in the free period
    unit_cost: float
    length: float
    wait: RunningIntegral  # of the survival of the wait, from the end of the free period to that failure

    def share_paid(self, period: ArrayLike) -> Floats:
        """The mean share of the price that is left after the pro-rata rebate."""
        return ratio(self.wait.up_to(period), np.asarray(period), otherwise=1.0)

    def margin(self, price: Floats | float, period: ArrayLike) -> Floats:
        return price * self.share_paid(period) - self.unit_cost

    def profit_rate(self, demand: Demand, price: Floats | float, period: ArrayLike) -> Floats:
        return demand.sales(price, period) * self.margin(price, period) / self.length

    def best_price(self, demand: Demand, period: ArrayLike) -> Floats:
        return demand.price_elasticity / (demand.price_elasticity - 1) * self.unit_cost / self.share_paid(period)


def cycle_of(
    users: Users, free_period: float, production_cost: float, repair: Repair | None, waits: Floats | None = None
) -> SalesCycle:
    """With no `repair`, repairs cost and do what they do today. With `waits`, the wait is followed over just those.

    The usage limit may end the free period, and a mode keeps any cover of its own.
    """
    free = users.end_of(users.model.last_age(free_period), users.model.contract.limits.usage)
    is_renewed = repair is not None and repair.degree == 0  # by a new unit, which has a frailty of its own
    frailties, weights = (np.ones((1, 1)),) * 2 if is_renewed else users.frailties

    def hazard(ages: Floats) -> Floats:
        if is_renewed:
            return users.first_hazard(users.alike(ages))
        return frailties * sum((each.first_hazard if repair else each.failures)(ages) for each in users.components)

    degree, shares = repair.degree if repair else 1, weights * users.shares
    state = state_at(hazard, free[None], degree, shares=shares, tolerance=users.tolerance)
    so_far = hazard(state.virtual_ages)
    if np.median(so_far.max(axis=0)) > _MOST_HAZARD:
        raise NotEstimableError(
            "The free period is so long that a repaired unit fails again at once. Check its unit, and the lifetime's."
        )

    def wait_survival(times: Floats) -> Floats:
        survival = so_far - hazard(times[..., None, None, None] + state.virtual_ages)
        return np.tensordot(np.exp(survival, out=survival), state.shares, 3)

    in_cover, in_free_period = (
        users.cost(ends) @ users.shares for ends in (users.ends(free_period), users.alike(free))
    )
    repairs = repair.cost * state.failures + np.nan_to_num(in_cover - in_free_period) if repair else in_cover
    wait = RunningIntegral(wait_survival, _wait_edges(users.life, state.virtual_ages.max()) if waits is None else waits)
    length = free @ users.shares + wait.at_edges[-1]
    return SalesCycle(state.failures, float(production_cost + repairs), float(length), wait)


def best_offer(cycle: SalesCycle, demand: Demand) -> Offer:
    """A period of 0 means that no pro-rata cover pays."""
    growth = demand.period_elasticity - demand.price_elasticity
    if growth > 0 or (growth == 0 and demand.period_offset == 0):
        raise NotEstimableError(
            "There is no finite optimum: a longer pro-rata period at a higher price always earns more, because "
            "policy.pro_rata.demand.period_elasticity is not below price_elasticity."
        )

    def loss(period: ArrayLike, share_paid: Floats) -> Floats:
        """Falls as the profit at the best price rises. It is at most about 1, whatever the units."""
        appeal = xlogy(demand.period_elasticity, np.add(period, demand.period_offset) / cycle.length)
        return -np.exp(appeal / demand.price_elasticity) * share_paid

    periods = cycle.wait.edges
    on_grid = loss(periods, ratio(cycle.wait.at_edges, periods, otherwise=1.0))
    period = lowest(lambda period: float(loss(period, cycle.share_paid(period))), periods, on_grid)
    price = float(cycle.best_price(demand, period))
    with np.errstate(over="ignore"):
        profit_rate = float(cycle.profit_rate(demand, price, period))
    if not 0 < profit_rate < np.inf:
        raise NotEstimableError("The profit is too small or too large to compute. Check policy.pro_rata.demand.")
    return Offer(price, period, profit_rate)


def _wait_edges(lifetime: Life, oldest: float) -> Floats:
    """Close enough for the newest unit and for the oldest, and so for those between."""
    new, old = lifetime.landmarks, landmark_ages(lifetime, oldest)
    shortest = 1e-7 * min(lifetime.median, old[-1])
    geometric = np.exp(np.arange(np.log(shortest), np.log(max(new[-1], old[-1]))))
    # Every fourth landmark from the last, back to where hardly any unit has failed.
    edges = np.unique(np.concatenate([[0.0], geometric, new[:-72:-4], old[:-72:-4]]))
    return edges[np.diff(edges, append=np.inf) > 1e-3 * edges]  # twins would leave a search no room between them
