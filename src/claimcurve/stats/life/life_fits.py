"""Life distributions by maximum likelihood (Meeker and Escobar 1998): of a first failure, and under minimal repair.

A point holds the log of the cumulative hazard at the oldest age, which the data fix best, and then the shapes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from claimcurve.stats.constants.convergence import CONVERGENCE, Stop
from claimcurve.stats.distributions.distribution import DISTRIBUTIONS, Distribution
from claimcurve.stats.life.first_failures import Lives
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.newton import by_differences, error_directions, maximise
from claimcurve.stats.usage.age_cells import EXACT_AGE, ClaimAges
from claimcurve.stats.usage.scale_likelihood import LOG_SHAPES

LIMITED = "limited_failure_population"

_LEVELS = (-30.0, 60.0)  # wider than any fleet's, and within what a float can hold
# Steps for the derivatives: the larger where exact ages cost digits, the smaller where a bound lies near 0.
_STEP_FOR_LIVES, _STEP_FOR_INTENSITIES = 1e-3, 5e-5
_ALONG_AN_ERROR = 1e-4  # of a standard error, for the delta method


@dataclass(frozen=True)
class LimitedPopulation:
    """Only a share of the units can fail at all (Meeker 1987)."""

    susceptible: Distribution
    share: float
    name = LIMITED

    @property
    def parameters(self) -> dict[str, float]:
        return self.susceptible.parameters | {"share": self.share}

    def cumulative_hazard(self, age: ArrayLike) -> Floats:
        return -np.log1p(-self.share * self.susceptible.cdf(age))

    def quantile(self, share: float) -> Floats:
        return self.susceptible.quantile(share / self.share)


def _scaled(name: str, scale: str, oldest: float, level: Any, log_shape: Any = 0) -> Distribution:
    """Of a family with the key `scale`, and at most one other."""
    shapes: Any = dict.fromkeys(DISTRIBUTIONS[name], np.exp(log_shape))
    at_level = Distribution(name, shapes | {scale: 1.0}).value_at(np.exp(level))
    return Distribution(name, shapes | {scale: oldest / at_level})


def _weibull_extension(oldest: float, level: Any, log_shape: Any, exponent: Any) -> Distribution:
    """`exponent` is (oldest / scale) ** shape; toward 0 the distribution becomes a Weibull."""
    scale = oldest * exponent ** -np.exp(-log_shape)
    parameters = {"rate": np.exp(level) / np.expm1(exponent) / scale, "scale": scale, "shape": np.exp(log_shape)}
    return Distribution("weibull_extension", parameters)


def _bathtub(oldest: float, level: Any, early_share: Any, early: Any, wear: Any) -> Distribution:
    parameters: dict[str, float] = {}
    for name, share, shape in (("early", early_share, np.exp(early)), ("wear", 1 - early_share, np.exp(wear))):
        parameters |= {f"{name}_shape": shape, f"{name}_scale": oldest * np.exp(-(level + np.log(share)) / shape)}
    return Distribution("bathtub", parameters)


def _limited(oldest: float, level: Any, log_shape: Any, log_odds: Any) -> LimitedPopulation:
    return LimitedPopulation(_weibull(oldest, level, log_shape), expit(log_odds))


_weibull = partial(_scaled, "weibull", "scale")
# Each family's life at a point, whose parts may be arrays, and the ranges of the parts after the level.
# At the end of a range the family has become a simpler one, or all failures come at one age.
FAMILIES: dict[str, tuple[Callable[..., Any], list[tuple[float, float]]]] = {
    "exponential": (partial(_scaled, "exponential", "mean"), []),
    "weibull": (_weibull, [LOG_SHAPES]),
    "gamma": (partial(_scaled, "gamma", "scale"), [(LOG_SHAPES[0], 2 * LOG_SHAPES[1])]),
    "lognormal": (partial(_scaled, "lognormal", "median"), [(-4, 4)]),
    "weibull_extension": (_weibull_extension, [LOG_SHAPES, (1e-4, 30)]),
    "bathtub": (_bathtub, [(2e-4, 1 - 2e-4), (LOG_SHAPES[0], 0), (0, LOG_SHAPES[1])]),
    LIMITED: (_limited, [LOG_SHAPES, (-14, 5)]),
}


@dataclass(frozen=True)
class LifetimeFit:
    distribution: Any  # a `Distribution`, or a `LimitedPopulation`
    log_likelihood: float
    at_boundary: bool
    converged: bool
    neighbours: Any = None  # the same, with arrays of parameters: a short step along each independent error

    @property
    def aic(self) -> float:
        return 2 * (len(self.distribution.parameters) - self.log_likelihood)

    @np.errstate(all="ignore")
    def life(self, share: float) -> tuple[float, float]:
        """The age by which this share has failed, and the error of its log; NaN where so many never fail."""
        age = self.distribution.quantile(share)
        return float(age), float(np.linalg.norm(np.log(self.neighbours.quantile(share) / age)) / _ALONG_AN_ERROR)


@dataclass(frozen=True)
class _Sample:
    ages: Floats
    oldest: float
    log_likelihood: Callable[[Floats], Floats]  # of the cumulative hazard at those ages
    rate: float  # failures per unit of age, were the hazard constant
    step: float
    stop: Stop

    def fits(self, names: Sequence[str]) -> list[LifetimeFit]:
        """Each family starts near the Weibull's fit. The starts change only how soon a maximum is found."""
        crude = math.log(self.rate * self.oldest)
        weibull, (level, shape) = self._fit("weibull", [[crude, 0]])
        failed = np.clip(-np.expm1(-np.exp(crude)), 1e-9, 0.99)
        starts = {
            "exponential": [[crude]],
            "gamma": [[level, shape]],
            "lognormal": [[level, math.log(max(1 - level / 3, 0.7)) - shape]],
            "weibull_extension": [[level, shape - 0.2, 0.5]],
            "bathtub": [[level, 0.4, min(shape, 0) - 0.3, max(shape, 0) + 0.3]],
            # It may have two maxima: where half of those that can fail have done so, and where nearly all have.
            LIMITED: [
                [math.log(-math.log1p(-seen)), shape + more, logit(min(failed / seen, 0.99))]
                for seen, more in ((0.5, 0.1), (0.97, 0.6))
            ],
        }
        return [weibull if name == "weibull" else self._fit(name, starts[name])[0] for name in names]

    @np.errstate(all="ignore")
    def _fit(self, name: str, starts: list[list[float]]) -> tuple[LifetimeFit, Floats]:
        family, ranges = FAMILIES[name]
        life_at, (lower, upper) = partial(family, self.oldest), np.transpose([_LEVELS, *ranges])

        def likelihood(points: Floats) -> Floats:
            return self.log_likelihood(life_at(*np.moveaxis(points, -1, 0)[..., None]).cumulative_hazard(self.ages))

        found = maximise(by_differences(likelihood, self.step), np.array(starts, float), lower, upper, *self.stop)
        best = found.row(int(np.where(found.converged, found.value, -np.inf).argmax()))
        life, errors = life_at(*best.point), error_directions(best.hessian, best.free)
        converged = bool(best.converged) and all(0 < value < math.inf for value in life.parameters.values())
        neighbours = life_at(*best.point[:, None] + _ALONG_AN_ERROR * errors)
        return LifetimeFit(life, float(best.value), not best.free.all(), converged, neighbours), best.point


def fit_lifetimes(edges: Floats, at_risk: Floats, by_age: ClaimAges) -> list[LifetimeFit]:
    """Under minimal repair, where the hazard is the intensity of all claims. `at_risk` and `by_age` go by age cell."""
    seen = by_age.take(np.flatnonzero(by_age.claims > 0))

    def log_likelihood(hazard: Floats) -> Floats:
        at_edges, early, late = np.split(hazard, [len(edges), len(edges) + len(seen.claims)], axis=-1)
        return np.log((late - early) / (seen.high - seen.low)) @ seen.claims - np.diff(at_edges) @ at_risk

    ages, rate = np.concatenate([edges, seen.low, seen.high]), seen.claims.sum() / (at_risk @ np.diff(edges))
    sample = _Sample(ages, float(edges[-1]), log_likelihood, rate, _STEP_FOR_INTENSITIES, CONVERGENCE.lifetime)
    return sample.fits([name for name in FAMILIES if name != LIMITED])


def fit_lives(lives: Lives) -> list[LifetimeFit]:
    """Of first failures, which may be censored, truncated or found at inspections."""
    is_exact = lives.after == lives.by
    # An exact age is a span so short that its chance, over its width, is the density.
    after, by = lives.after * (1 - EXACT_AGE * is_exact), lives.by * (1 + EXACT_AGE * is_exact)
    ages, place = np.unique(np.concatenate([after, by, lives.edges]), return_inverse=True)
    low, high, edges = np.split(place, [len(after), 2 * len(after)])
    widths = lives.failures[is_exact] @ np.log((by - after)[is_exact])

    def log_likelihood(hazard: Floats) -> Floats:
        rise = (hazard[..., high] - hazard[..., low]) / lives.steps
        failing = np.log(np.maximum(np.where(is_exact, rise, -np.expm1(-rise)), 1e-300)) @ lives.failures
        return failing - np.diff(hazard[..., edges]) @ lives.surviving - widths

    exposure = lives.surviving @ np.diff(lives.edges) + lives.failures @ (lives.by - lives.after) / 2
    rate, oldest = lives.failures.sum() / max(exposure, 1e-300), float(max(lives.edges[-1], lives.by.max()))
    sample = _Sample(ages, oldest, log_likelihood, rate, _STEP_FOR_LIVES, CONVERGENCE.part_life)
    return sample.fits(["weibull", "lognormal", "exponential", LIMITED])
