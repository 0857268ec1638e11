"""What a warranty costs over any region of age and usage. A region is the age at which it ends, for each rate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.policies.unit.model import Users
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Floats

ARM = 1.5  # how far each arm of the L-shape reaches past the corner
_SIZES = np.geomspace(0.05, 8, 161)

Shape = Callable[[Floats, Floats], Floats]  # from the ages at which a unit reaches the two limits

SHAPES: dict[str, Shape] = {
    "rectangle": np.minimum,
    "strip": np.maximum,
    "l_shape": lambda by_age, by_usage: np.minimum(np.maximum(by_age, by_usage), ARM * np.minimum(by_age, by_usage)),
    "triangle": lambda by_age, by_usage: 1 / (1 / by_age + 1 / by_usage),
}


@dataclass(frozen=True)
class Regions:
    users: Users

    def by_rate(self, end: Floats) -> Floats:
        return self.users.cost(self.users.ends_under(end))

    @cached_property
    def today(self) -> float:
        return float(self.by_rate(self.users.todays_end) @ self.users.shares)

    def size_at_equal_cost(self, end_at: Callable[[Floats], Floats]) -> float:
        """`end_at` takes a column of sizes. NaN where no size costs what today's warranty does."""
        costs = self.by_rate(end_at(_SIZES[:, None])) @ self.users.shares
        return float(np.exp(np.interp(self.today, costs, np.log(_SIZES), left=np.nan, right=np.nan)))

    def best_time_scale(self, median: float) -> Limits:
        """The triangle that costs what today's warranty does, and comes nearest to costing the same for all users."""
        users, (age, usage), found = self.users, self.users.model.contract.limits, []
        typical = min(float(users.model.last_age(age)), usage / median)
        for weight in np.linspace(0, 1, 11):
            end = typical / (1 - weight + weight * users.rates / median)
            if np.isfinite(size := self.size_at_equal_cost(end.__mul__)):
                with np.errstate(divide="ignore"):
                    limits = Limits(*(size * typical * np.array([1, median]) / [1 - weight, weight]))
                found.append((float(np.square(self.by_rate(size * end) - self.today) @ users.shares), limits))
        return min(found, default=(0, Limits(np.nan, np.nan)))[1]
