"""The named distributions of usage rates, lifetimes, covers and costs. None takes a negative value."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.stats.distributions.families import FAMILIES, Family
from claimcurve.stats.numerics.arrays import Floats

DISTRIBUTIONS: dict[str, tuple[str, ...]] = {
    name: tuple(field.name for field in fields(family)) for name, family in FAMILIES.items()
}


@dataclass(frozen=True)
class Distribution:
    """A distribution by the name and keys that a scenario uses. Its methods take numbers or arrays."""

    name: str
    parameters: dict[str, float]

    def __post_init__(self) -> None:
        if self.name not in DISTRIBUTIONS or set(self.parameters) != set(DISTRIBUTIONS[self.name]):
            raise ValueError(f"no distribution is named {self.name!r} and has the keys {sorted(self.parameters)}")

    def __hash__(self) -> int:
        return hash((self.name, *sorted(self.parameters.items())))

    @cached_property
    def _family(self) -> Family:
        return FAMILIES[self.name](**self.parameters)

    @np.errstate(all="ignore")
    def cumulative_hazard(self, x: ArrayLike) -> Floats:
        """-ln(survival), accurate far into both tails."""
        return self._family.cumulative_hazard(np.maximum(x, 0.0))

    def survival(self, x: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(x))

    def cdf(self, x: ArrayLike) -> Floats:
        return -np.expm1(-self.cumulative_hazard(x))

    @np.errstate(all="ignore")
    def log_density(self, x: ArrayLike) -> Floats:
        return np.where(np.less(x, 0), -np.inf, self._family.log_density(np.maximum(x, 0.0)))

    @np.errstate(all="ignore")
    def hazard(self, x: ArrayLike) -> Floats:
        """The density over the survival; infinite past the last possible value."""
        return self._family.hazard(np.maximum(x, 0.0))

    @np.errstate(all="ignore")
    def value_at(self, cumulative_hazard: ArrayLike) -> Floats:
        """The inverse of `cumulative_hazard`: a quantile that keeps its digits in the upper tail too."""
        return self._family.value_at(np.asarray(cumulative_hazard, dtype=np.float64))

    @np.errstate(divide="ignore")
    def quantile(self, share: ArrayLike) -> Floats:
        return self.value_at(-np.log1p(-np.asarray(share, dtype=np.float64)))

    @cached_property
    def mean(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._family.expectation())

    @cached_property
    def median(self) -> float:
        return float(self.quantile(0.5))
