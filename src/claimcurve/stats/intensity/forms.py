"""How fast claims come at age t for a unit with usage rate r."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.stats.numerics.arrays import Floats

# Each form, with the keys of its parameters.
FORMS: dict[str, tuple[str, ...]] = {
    "age_only": ("shape", "a0"),
    "inverse": ("shape", "a0", "a1"),
    "exponential": ("shape", "a0", "a1"),
    "power": ("shape", "a0", "a1", "r0"),
    "eyring": ("shape", "a0", "a1"),
    "linear_scale": ("shape", "a0", "a1"),
    "linear": ("theta",),
    "quadratic": ("theta",),
    "usage_squared": ("theta",),
}
_SCALES: dict[str, Callable[[dict[str, Any], Floats], Floats]] = {
    "age_only": lambda p, r: np.full(r.shape, float(p["a0"])),
    "inverse": lambda p, r: p["a0"] + p["a1"] / r,
    "exponential": lambda p, r: p["a0"] * np.exp(p["a1"] / r),
    "power": lambda p, r: p["a0"] * (p["r0"] / r) ** p["a1"],
    "eyring": lambda p, r: p["a0"] / r * np.exp(p["a1"] / r),
    "linear_scale": lambda p, r: p["a0"] / (1 + p["a1"] * r),
}


@dataclass(frozen=True)
class Intensity:
    """A Poisson process of claims given the usage rate. Ages and rates broadcast against each other."""

    form: str
    parameters: dict[str, Any]  # numbers, but `theta` is a list of four

    def __post_init__(self) -> None:
        if self.form not in FORMS or set(self.parameters) != set(FORMS[self.form]):
            raise ValueError(f"no intensity has the form {self.form!r} and the keys {sorted(self.parameters)}")

    @property
    def depends_on_usage(self) -> bool:
        if "theta" not in self.parameters:
            return self.form == "eyring" or self.parameters.get("a1", 0) != 0
        _, by_rate, wear, wear_by_rate = self.parameters["theta"]
        return bool(by_rate or wear_by_rate or (self.form == "usage_squared" and wear))

    @np.errstate(divide="ignore", over="ignore")
    def cumulative(self, t: ArrayLike, r: ArrayLike) -> Floats:
        """Λ(t | r): the claims expected by age t."""
        age, rate = np.asarray(t, dtype=np.float64), np.asarray(r, dtype=np.float64)
        if self.form in _SCALES:
            return (age / _SCALES[self.form](self.parameters, rate)) ** self.parameters["shape"]
        steady, wear, power = self._polynomial(rate)
        return age * (steady + wear / (power + 1) * age**power)

    @np.errstate(divide="ignore", over="ignore")
    def rate(self, t: ArrayLike, r: ArrayLike) -> Floats:
        """λ(t | r): claims per unit of age."""
        age, rate = np.asarray(t, dtype=np.float64), np.asarray(r, dtype=np.float64)
        if self.form in _SCALES:
            scale, shape = _SCALES[self.form](self.parameters, rate), self.parameters["shape"]
            return shape * (age / scale) ** (shape - 1) / scale
        steady, wear, power = self._polynomial(rate)
        return steady + wear * age**power

    @np.errstate(divide="ignore", over="ignore")
    def terms(self, t: Floats, r: Floats) -> list[tuple[Floats, float]]:
        """Λ(t | r) as a sum of powers of age: each term's value, and its power."""
        if self.form in _SCALES:
            return [(self.cumulative(t, r), self.parameters["shape"])]
        steady, wear, power = self._polynomial(r)
        return [(steady * t, 1), (wear / (power + 1) * t ** (power + 1), power + 1)]

    def _polynomial(self, r: Floats) -> tuple[Floats, Floats, int]:
        """λ = steady + wear × t ** power."""
        theta = self.parameters["theta"]
        wear = (theta[2] * r**2 if self.form == "usage_squared" else theta[2]) + theta[3] * r
        return theta[0] + theta[1] * r, wear, 1 if self.form == "linear" else 2


@dataclass(frozen=True)
class TimeScale:
    """The first failure of a group is Weibull in (1 - epsilon) × age + epsilon × usage."""

    epsilon: float
    scale: float
    shape: float


@dataclass(frozen=True)
class Variant:
    """A neighbour of a fitted intensity. `reach` × the change that it makes to a figure is one source of its error."""

    intensity: Intensity
    reach: float
