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
from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.distributions.distribution import DISTRIBUTIONS, Distribution
from claimcurve.stats.life.first_failures import Lives
from claimcurve.stats.numerics.arrays import Floats, Ints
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
        """The age by which this share has failed, and the error of its log; NaN where so many never fail.

        The error is NaN too where the data do not fix the parameters.
        """
        age = self.distribution.quantile(share)
        if self.neighbours is None:
            return float(age), math.nan
        return float(age), float(np.linalg.norm(np.log(self.neighbours.quantile(share) / age)) / _ALONG_AN_ERROR)


@dataclass(frozen=True)
class _Samples:
    """One or more samples on the same ages, which are fitted together."""

    ages: Floats
    oldest: float
    log_likelihood: Callable[[Floats, Ints], Floats]  # of rows × points × ages of cumulative hazard, and their samples
    rates: Floats  # by sample: failures per unit of age, were the hazard constant
    step: float
    stop: Stop

    def fits(self, names: Sequence[str]) -> list[list[LifetimeFit]]:
        """By sample. Each family starts near the Weibull's fit, which changes only how soon a maximum is found."""
        crude = np.log(self.rates * self.oldest)
        weibull, (level, shape) = self._fit("weibull", [[crude, 0]])
        failed = np.clip(-np.expm1(-np.exp(crude)), 1e-9, 0.99)
        starts: dict[str, list[list[Any]]] = {
            "exponential": [[crude]],
            "gamma": [[level, shape]],
            "lognormal": [[level, np.log(np.maximum(1 - level / 3, 0.7)) - shape]],
            "weibull_extension": [[level, shape - 0.2, 0.5]],
            "bathtub": [[level, 0.4, np.minimum(shape, 0) - 0.3, np.maximum(shape, 0) + 0.3]],
            # It may have two maxima: where half of those that can fail have done so, and where nearly all have.
            LIMITED: [
                [math.log(-math.log1p(-seen)), shape + more, logit(np.minimum(failed / seen, 0.99))]
                for seen, more in ((0.5, 0.1), (0.97, 0.6))
            ],
        }
        by_family = [weibull if name == "weibull" else self._fit(name, starts[name])[0] for name in names]
        return [list(fits) for fits in zip(*by_family, strict=True)]

    @np.errstate(all="ignore")
    def _fit(self, name: str, starts: list[list[Any]]) -> tuple[list[LifetimeFit], Floats]:
        """Each sample's fit from the best of its starts, and parameters × samples."""
        (family, ranges), size = FAMILIES[name], len(self.rates)
        life_at, (lower, upper) = partial(family, self.oldest), np.transpose([_LEVELS, *ranges])

        def likelihood(points: Floats, rows: Ints) -> Floats:
            hazard = life_at(*np.moveaxis(points, -1, 0)[..., None]).cumulative_hazard(self.ages)
            return self.log_likelihood(hazard, rows % size)

        points = np.vstack([np.column_stack(np.broadcast_arrays(*start)) for start in starts])
        found = maximise(by_differences(likelihood, self.step), points, lower, upper, *self.stop)
        rows = np.where(found.converged, found.value, -np.inf).reshape(-1, size).argmax(axis=0) * size + np.arange(size)
        fits = []
        for best, errors in zip(map(found.row, rows), error_directions(found.hessian, found.free)[rows], strict=True):
            is_fixed = np.linalg.norm(errors, axis=0).max() <= JUDGEMENT.longest_error
            life, neighbours = life_at(*best.point), life_at(*best.point[:, None] + _ALONG_AN_ERROR * errors)
            converged = bool(best.converged) and all(0 < value < math.inf for value in life.parameters.values())
            fits.append(
                LifetimeFit(life, float(best.value), not best.free.all(), converged, neighbours if is_fixed else None)
            )
        return fits, found.point[rows].T


def fit_lifetimes(edges: Floats, at_risk: Floats, by_age: ClaimAges) -> list[LifetimeFit]:
    """Under minimal repair, where the hazard is the intensity of all claims. `at_risk` and `by_age` go by age cell."""
    seen = by_age.take(np.flatnonzero(by_age.claims > 0))

    def log_likelihood(hazard: Floats, _: Ints) -> Floats:
        at_edges, early, late = np.split(hazard, [len(edges), len(edges) + len(seen.claims)], axis=-1)
        return np.log((late - early) / (seen.high - seen.low)) @ seen.claims - np.diff(at_edges) @ at_risk

    ages, rate = np.concatenate([edges, seen.low, seen.high]), seen.claims.sum() / (at_risk @ np.diff(edges))
    sample = _Samples(ages, float(edges[-1]), log_likelihood, rate[None], _STEP_FOR_INTENSITIES, CONVERGENCE.lifetime)
    return sample.fits([name for name in FAMILIES if name != LIMITED])[0]


def fit_lives(modes: Sequence[Lives]) -> list[list[LifetimeFit]]:
    """Of first failures, which may be censored, truncated or found at inspections. The modes have the same edges."""
    spans = np.hstack([[each.after, each.by, each.steps] for each in modes])
    (after, by, steps), span = np.unique(spans, axis=1, return_inverse=True)
    mode = np.repeat(np.arange(len(modes)), [len(each.by) for each in modes])
    failures, surviving = np.zeros((len(modes), len(by))), np.array([each.surviving for each in modes])
    np.add.at(failures, (mode, span.ravel()), np.concatenate([each.failures for each in modes]))
    exposure = surviving @ np.diff(modes[0].edges) + failures @ (by - after) / 2
    rates, oldest = failures.sum(axis=1) / np.maximum(exposure, 1e-300), float(max(modes[0].edges[-1], by.max()))

    is_exact = after == by
    # An exact age is a span so short that its chance, over its width, is the density.
    after, by = after * (1 - EXACT_AGE * is_exact), by * (1 + EXACT_AGE * is_exact)
    ages, place = np.unique(np.concatenate([after, by, modes[0].edges]), return_inverse=True)
    low, high, edges = np.split(place, [len(after), 2 * len(after)])
    widths = failures[:, is_exact] @ np.log((by - after)[is_exact])

    def log_likelihood(hazard: Floats, rows: Ints) -> Floats:
        rise = (hazard.take(high, axis=-1) - hazard.take(low, axis=-1)) / steps
        failing = np.log(np.maximum(np.where(is_exact, rise, -np.expm1(-rise)), 1e-300)) @ failures[rows, :, None]
        return (failing - np.diff(hazard.take(edges, axis=-1)) @ surviving[rows, :, None])[..., 0] - widths[rows, None]

    samples = _Samples(ages, oldest, log_likelihood, rates, _STEP_FOR_LIVES, CONVERGENCE.part_life)
    return samples.fits(["weibull", "lognormal", "exponential", LIMITED])
