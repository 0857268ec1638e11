"""What a warranty costs over any region of age and usage."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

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

    def ends(self, shape: str, limits: Limits, size: Floats | float = 1.0) -> Floats:
        """Under a shape on these limits, made so many times as large."""
        users, (age, usage) = self.users, limits
        end = size * SHAPES[shape](users.model.last_age(age), usage / users.rates)
        return users.ends_under(end, size * age, size * usage)

    @cached_property
    def today(self) -> Floats:
        """By rate."""
        return self.users.cost(self.users.ends())

    def size_at_equal_cost(self, ends_at: Callable[[Floats], Floats]) -> float:
        """`ends_at` takes a column of sizes. NaN where no size costs what today's warranty does."""
        extra = (self.users.cost(ends_at(_SIZES[:, None])) - self.today) @ self.users.shares
        return float(np.exp(np.interp(0, extra, np.log(_SIZES), left=np.nan, right=np.nan)))

    @np.errstate(divide="ignore")
    def best_time_scale(self, median: float) -> tuple[Limits, float]:
        """The triangle, and its size, that costs what today's warranty does and most nearly the same for all users."""
        users, (age, usage), found = self.users, self.users.model.contract.limits, []
        for weight in np.linspace(0, 1, 11):
            limits = Limits(*(min(age, usage / median) * np.array([1, median]) / [1 - weight, weight]))
            if np.isfinite(size := self.size_at_equal_cost(partial(self.ends, "triangle", limits))):
                costs = users.cost(self.ends("triangle", limits, size))
                found.append((np.square(costs - self.today @ users.shares) @ users.shares, limits, size))
        return min(found, default=(0, Limits(), np.nan))[1:]
