"""The formulas behind each named distribution. `Distribution` is the way to use them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.power_sums import invert_power_sum
from claimcurve.stats.numerics.quadrature import SCORE_EDGES, hazard_at_score, normal_nodes

_LN_2 = float(np.log(2))


@dataclass(frozen=True)
class Family(ABC):
    """A family gives its hazard or its log density; each follows from the other."""

    @abstractmethod
    def cumulative_hazard(self, x: Floats) -> Floats: ...

    @abstractmethod
    def value_at(self, total: Floats) -> Floats:
        """The value at which the cumulative hazard reaches `total`."""

    def hazard(self, x: Floats) -> Floats:
        total = self.cumulative_hazard(x)
        return np.where(np.isinf(total), np.inf, np.exp(self.log_density(x) + total))

    def log_density(self, x: Floats) -> Floats:
        total = self.cumulative_hazard(x)
        return np.where(np.isinf(total), -np.inf, np.log(self.hazard(x)) - total)

    def expectation(self) -> float:
        scores, weights = normal_nodes(SCORE_EDGES)
        return float(weights @ self.value_at(hazard_at_score(scores)))


@dataclass(frozen=True)
class Fixed(Family):
    value: float

    def cumulative_hazard(self, x: Floats) -> Floats:
        return np.where(x < self.value, 0.0, np.inf)

    def log_density(self, x: Floats) -> Floats:
        """Of the point mass: 0 at the value."""
        return np.where(x == self.value, 0.0, -np.inf)

    def value_at(self, total: Floats) -> Floats:
        return np.full(total.shape, float(self.value))

    def expectation(self) -> float:
        return self.value


@dataclass(frozen=True)
class Uniform(Family):
    low: float
    high: float

    def cumulative_hazard(self, x: Floats) -> Floats:
        return -np.log1p(-np.clip((x - self.low) / (self.high - self.low), 0, 1))

    def log_density(self, x: Floats) -> Floats:
        return np.where((x >= self.low) & (x <= self.high), -np.log(self.high - self.low), -np.inf)

    def value_at(self, total: Floats) -> Floats:
        return self.low - (self.high - self.low) * np.expm1(-total)

    def expectation(self) -> float:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class Exponential(Family):
    mean: float

    def cumulative_hazard(self, x: Floats) -> Floats:
        return x / self.mean

    def hazard(self, x: Floats) -> Floats:
        return np.full(np.shape(x), 1 / self.mean)

    def value_at(self, total: Floats) -> Floats:
        return self.mean * total

    def expectation(self) -> float:
        return self.mean


@dataclass(frozen=True)
class Gamma(Family):
    shape: float
    scale: float

    def cumulative_hazard(self, x: Floats) -> Floats:
        shape, scaled = np.broadcast_arrays(self.shape, x / self.scale)
        total = np.array(-np.log1p(-special.gammainc(shape, scaled)))
        late = total > 5
        total[late] = -np.log(special.gammaincc(shape[late], scaled[late]))
        if (far := (total > 600) & np.isfinite(scaled)).any():
            total[far] = self._far_tail(shape[far], scaled[far])
        return total

    @staticmethod
    def _far_tail(shape: Floats, scaled: Floats) -> Floats:
        """Legendre's continued fraction, for where the survival itself underflows."""
        rest = np.zeros_like(scaled)
        for k in range(12, 0, -1):
            rest = k * (k - shape) / (scaled + 2 * k + 1 - shape - rest)
        return scaled - shape * np.log(scaled) + special.gammaln(shape) + np.log(scaled + 1 - shape - rest)

    def log_density(self, x: Floats) -> Floats:
        scaled = x / self.scale
        return special.xlogy(self.shape - 1, scaled) - scaled - special.gammaln(self.shape) - np.log(self.scale)

    def value_at(self, total: Floats) -> Floats:
        low, high = special.gammaincinv(self.shape, -np.expm1(-total)), special.gammainccinv(self.shape, np.exp(-total))
        return self.scale * np.where(total < _LN_2, low, high)

    def expectation(self) -> float:
        return self.shape * self.scale


@dataclass(frozen=True)
class Weibull(Family):
    shape: float
    scale: float

    def cumulative_hazard(self, x: Floats) -> Floats:
        return (x / self.scale) ** self.shape

    def hazard(self, x: Floats) -> Floats:
        return self.shape / self.scale * (x / self.scale) ** (self.shape - 1)

    def log_density(self, x: Floats) -> Floats:
        scaled = x / self.scale
        return np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, scaled) - scaled**self.shape

    def value_at(self, total: Floats) -> Floats:
        return self.scale * total ** (1 / self.shape)

    def expectation(self) -> float:
        return self.scale * special.gamma(1 + 1 / self.shape)


@dataclass(frozen=True)
class Lognormal(Family):
    median: float
    sigma: float

    def cumulative_hazard(self, x: Floats) -> Floats:
        return hazard_at_score(np.log(x / self.median) / self.sigma)

    def log_density(self, x: Floats) -> Floats:
        score = np.log(x / self.median) / self.sigma
        return np.where(x > 0, -(score**2) / 2 - np.log(x * self.sigma * np.sqrt(2 * np.pi)), -np.inf)

    def value_at(self, total: Floats) -> Floats:
        return self.median * np.exp(-self.sigma * special.ndtri_exp(-total))

    def expectation(self) -> float:
        return self.median * np.exp(self.sigma**2 / 2)


@dataclass(frozen=True)
class Beta(Family):
    a: float
    b: float
    low: float
    high: float

    def cumulative_hazard(self, x: Floats) -> Floats:
        place = np.clip((x - self.low) / (self.high - self.low), 0, 1)
        below = special.betainc(self.a, self.b, place)
        return np.where(below < 0.5, -np.log1p(-below), -np.log(special.betainc(self.b, self.a, 1 - place)))

    def log_density(self, x: Floats) -> Floats:
        place = (x - self.low) / (self.high - self.low)
        inside = special.xlogy(self.a - 1, place) + special.xlog1py(self.b - 1, -place) - special.betaln(self.a, self.b)
        return np.where((place >= 0) & (place <= 1), inside - np.log(self.high - self.low), -np.inf)

    def value_at(self, total: Floats) -> Floats:
        low = special.betaincinv(self.a, self.b, -np.expm1(-total))
        high = 1 - special.betaincinv(self.b, self.a, np.exp(-total))
        return self.low + (self.high - self.low) * np.where(total < _LN_2, low, high)

    def expectation(self) -> float:
        return self.low + (self.high - self.low) * self.a / (self.a + self.b)


@dataclass(frozen=True)
class WeibullExtension(Family):
    rate: float
    scale: float
    shape: float

    def cumulative_hazard(self, x: Floats) -> Floats:
        return self.rate * self.scale * np.expm1((x / self.scale) ** self.shape)

    def hazard(self, x: Floats) -> Floats:
        scaled = x / self.scale
        return self.rate * self.shape * scaled ** (self.shape - 1) * np.exp(scaled**self.shape)

    def value_at(self, total: Floats) -> Floats:
        return self.scale * np.log1p(total / (self.rate * self.scale)) ** (1 / self.shape)


@dataclass(frozen=True)
class Bathtub(Family):
    early_shape: float
    early_scale: float
    wear_shape: float
    wear_scale: float

    @property
    def _parts(self) -> tuple[Weibull, Weibull]:
        return Weibull(self.early_shape, self.early_scale), Weibull(self.wear_shape, self.wear_scale)

    def cumulative_hazard(self, x: Floats) -> Floats:
        early, wear = self._parts
        return early.cumulative_hazard(x) + wear.cumulative_hazard(x)

    def hazard(self, x: Floats) -> Floats:
        early, wear = self._parts
        return early.hazard(x) + wear.hazard(x)

    def value_at(self, total: Floats) -> Floats:
        return invert_power_sum(total, [(part.scale, part.shape) for part in self._parts])


FAMILIES: dict[str, type[Family]] = {
    "fixed": Fixed,
    "uniform": Uniform,
    "exponential": Exponential,
    "gamma": Gamma,
    "weibull": Weibull,
    "lognormal": Lognormal,
    "beta": Beta,
    "weibull_extension": WeibullExtension,
    "bathtub": Bathtub,
}
