"""The sales cycle of a fitted unit, and the demand that a history of offers shows."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.policies.fleet.unit import Unit
from claimcurve.policies.fleet.virtual_age import EDGES, Course
from claimcurve.policies.pro_rata import Demand, Repair, SalesCycle
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.numerics.quadrature import RunningIntegral

DEMAND_KEYS = ("scale", "price_elasticity", "period_elasticity")
_WAITS = np.append(0, np.geomspace(1e-4, 200, 40))  # as multiples of the oldest age followed
_EVERY = 3  # of the usage rates, which are enough for so smooth a mean


def fleet_cycle(unit: Unit, hazard: Floats, free_period: float, production_cost: float, repair: Repair) -> SalesCycle:
    """`hazard` is that of a first failure, by rate and edge. The usage limit may end the free period."""
    rows = np.arange(len(unit.rates))[::_EVERY]
    shares, free = (
        unit.shares[rows] / unit.shares[rows].sum(),
        unit.end_of(Limits(free_period, unit.contract.limits.usage))[rows],
    )
    frailties, weights = unit.frailties()
    if repair.degree == 0:  # a new unit has a frailty of its own
        hazard, frailties, weights = -np.log(np.maximum(unit.survival(hazard), 1e-300)), np.ones(1), np.ones(1)
    # Past the table's end, the hazard is held level.
    edges = np.append(unit.edges, 1e4 * unit.edges[-1])
    table = np.column_stack([hazard, hazard[:, -1] + np.diff(hazard)[:, -1] * np.diff(edges)[-1] / np.diff(edges)[-2]])[
        rows
    ]

    def at(ages: Floats) -> Floats:
        return np.array([np.interp(own, edges, row) for own, row in zip(ages, table, strict=True)])

    waits, frailty = _WAITS * unit.edges[-1], frailties[:, None, None, None]
    if repair.degree == 1:
        so_far = frailty[..., 0] * at(free[:, None] + waits)
        failures, waiting = so_far[..., 0], np.exp(so_far[..., :1] - so_far)
    else:
        course = Course.of(lambda ages: at(free[:, None, None] * ages), repair.degree, times=frailty)
        ages = free[:, None] * (1 - (1 - repair.degree) * np.append(0, (EDGES[1:] + EDGES[:-1]) / 2))
        so_far, states = at(ages[..., None] + waits), course.reached * course.survival[..., -1]
        failures = course.reached[..., 1:].sum(axis=-1)
        waiting = (
            ratio(states, states.sum(-1, keepdims=True))[..., None, :] @ np.exp(frailty * (so_far[..., :1] - so_far))
        )[..., 0, :]
    count, survival = float(weights @ failures @ shares), weights @ (shares @ waiting)
    wait = RunningIntegral(partial(_between, waits, np.log(np.maximum(survival, 1e-300))), waits)
    return SalesCycle(count, production_cost + repair.cost * count, float(free @ shares + wait.at_edges[-1]), wait)


def _between(waits: Floats, log_survival: Floats, at: Floats) -> Floats:
    return np.exp(np.interp(at, waits, log_survival))


@dataclass(frozen=True)
class DemandFit:
    demand: Demand
    errors: Floats  # rows that are one standard error each, in the log of the scale and in the two elasticities
    freedom: int

    def moved(self, error: Floats) -> Demand:
        demand = self.demand
        elasticities = demand.price_elasticity + error[1], demand.period_elasticity + error[2]
        return Demand(demand.scale * np.exp(error[0]), *elasticities, demand.period_offset)


def fit_demand(price: Floats, period: Floats, sales: Floats, offset: float, stated: dict[str, float]) -> DemandFit:
    """Least squares on the log of sales, for those of `DEMAND_KEYS` that are not `stated`."""
    columns = np.column_stack([np.ones(len(price)), -np.log(price), np.log(period + offset)])
    is_free = np.array([key not in stated for key in DEMAND_KEYS])
    for name, key, values in (("price", DEMAND_KEYS[1], price), ("period", DEMAND_KEYS[2], period)):
        if key not in stated and np.ptp(values) == 0:
            raise NotEstimableError(f"The {name} never varied in policy.pro_rata.history, so state demand.{key}.")
    if np.linalg.matrix_rank(columns[:, is_free], tol=1e-6) < is_free.sum():
        raise NotEstimableError(
            "In policy.pro_rata.history, price and period always moved together. State one elasticity."
        )
    if (freedom := len(price) - int(is_free.sum())) < 2:
        raise NotEstimableError(f"policy.pro_rata.history needs at least {is_free.sum() + 2} entries.")
    values = np.array([np.log(stated.get("scale", 1)), *(stated.get(key, 0) for key in DEMAND_KEYS[1:])])
    values[is_free], [squares] = np.linalg.lstsq(columns[:, is_free], np.log(sales) - columns @ values)[:2]
    errors = np.zeros((is_free.sum(), 3))
    errors[:, is_free] = np.linalg.inv(np.linalg.qr(columns[:, is_free], mode="r")).T * np.sqrt(squares / freedom)
    return DemandFit(Demand(float(np.exp(values[0])), float(values[1]), float(values[2]), offset), errors, freedom)
