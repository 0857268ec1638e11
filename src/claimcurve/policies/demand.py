"""The demand that a history of offers shows."""

from dataclasses import dataclass

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.policies.pro_rata import Demand
from claimcurve.stats.numerics.arrays import Floats

DEMAND_KEYS = ("scale", "price_elasticity", "period_elasticity")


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
