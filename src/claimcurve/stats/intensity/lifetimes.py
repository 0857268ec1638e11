"""Lifetime distributions whose hazard is the intensity of all claims, as it is under minimal repair."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats, Ints
from claimcurve.stats.numerics.newton import maximise
from claimcurve.stats.usage.age_cells import ClaimAges
from claimcurve.stats.usage.scale_likelihood import LOG_SHAPES

_STEP = 1e-4
_LOG_TOTALS = (-25.0, 12.0)


@dataclass(frozen=True)
class LifetimeFit:
    distribution: Distribution
    log_likelihood: float
    at_boundary: bool
    converged: bool

    @property
    def aic(self) -> float:
        return 2 * (len(self.distribution.parameters) - self.log_likelihood)


@dataclass(frozen=True)
class _Evidence:
    ages: Floats  # the edges of the cells, then the low and the high ends of the claims' spans
    at_risk: Floats
    claims: Floats

    def log_likelihood(self, distribution: Distribution) -> float:
        hazard, cells = distribution.cumulative_hazard(self.ages), len(self.at_risk)
        (low, high), (early, late) = self.ages[cells + 1 :].reshape(2, -1), hazard[cells + 1 :].reshape(2, -1)
        return float(self.claims @ np.log((late - early) / (high - low)) - self.at_risk @ np.diff(hazard[: cells + 1]))


@np.errstate(all="ignore")
def fit_lifetimes(edges: Floats, at_risk: Floats, by_age: ClaimAges) -> list[LifetimeFit]:
    """`at_risk` and `by_age` go by age cell. Every fit starts from the Weibull's.

    A point holds logs of shapes and of the cumulative hazard at the oldest age, which the data fix best.
    """
    seen, oldest = by_age.claims > 0, float(edges[-1])
    evidence = _Evidence(np.concatenate([edges, by_age.low[seen], by_age.high[seen]]), at_risk, by_age.claims[seen])
    fit = partial(_fit, evidence, oldest)
    total = math.log(by_age.claims.sum() * oldest / (at_risk @ np.diff(edges)))
    exponential = fit(_exponential, [(total, *_LOG_TOTALS)])
    weibull = fit(partial(_shaped, "weibull"), [(total, *_LOG_TOTALS), (0, *LOG_SHAPES)])
    shape = math.log(weibull.distribution.parameters["shape"])
    total = float(np.log(weibull.distribution.cumulative_hazard(oldest)))
    level = (total, *_LOG_TOTALS)
    early, wear = (min(shape, 0) - 0.3, LOG_SHAPES[0], 0), (max(shape, 0) + 0.3, 0, LOG_SHAPES[1])
    return [
        exponential,
        weibull,
        fit(partial(_shaped, "gamma"), [level, (shape, LOG_SHAPES[0], 2 * LOG_SHAPES[1])]),
        fit(_lognormal, [level, (math.log(max(1 - total / 3, 0.7)) - shape, -4, 4)]),
        fit(_weibull_extension, [level, (shape - 0.2, *LOG_SHAPES), (0.5, 1e-4, 30)]),
        fit(_bathtub, [level, (0.4, 2 * _STEP, 1 - 2 * _STEP), early, wear]),
    ]


def _fit(evidence: _Evidence, oldest: float, family: Callable[..., Distribution], ranges: list[tuple]) -> LifetimeFit:
    """`ranges` gives the first, least and greatest value of each part of a point."""
    start, lower, upper = np.array(ranges, dtype=np.float64).T
    steps = _STEP * np.eye(len(start))

    def at(point: Floats) -> float:
        return evidence.log_likelihood(family(oldest, *point))

    def objective(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        point, value = points[0], at(points[0])
        ahead, behind = (np.array([at(point + sign * step) for step in steps / 2]) for sign in (1, -1))
        hessian = np.diag(ahead + behind - 2 * value)
        for one, other in zip(*np.triu_indices(len(point), 1), strict=True):
            both = at(point + (steps[one] + steps[other]) / 2)
            hessian[one, other] = hessian[other, one] = both - ahead[one] - ahead[other] + value
        return np.array([value]), (ahead - behind)[None] / _STEP, hessian[None] * (2 / _STEP) ** 2

    top = maximise(objective, start[None], lower, upper, tolerance=1e-4, steps=40)
    found = family(oldest, *top.point[0])
    parameters = {key: float(value) for key, value in found.parameters.items()}
    converged = bool(top.converged[0]) and all(0 < value < math.inf for value in parameters.values())
    return LifetimeFit(Distribution(found.name, parameters), float(top.value[0]), not top.free.all(), converged)


def _exponential(oldest: float, total: float) -> Distribution:
    return Distribution("exponential", {"mean": oldest * np.exp(-total)})


def _shaped(name: str, oldest: float, total: float, shape: float) -> Distribution:
    reach = Distribution(name, {"shape": np.exp(shape), "scale": 1.0}).value_at(np.exp(total))
    return Distribution(name, {"shape": np.exp(shape), "scale": float(oldest / reach)})


def _lognormal(oldest: float, total: float, sigma: float) -> Distribution:
    reach = Distribution("lognormal", {"median": 1.0, "sigma": np.exp(sigma)}).value_at(np.exp(total))
    return Distribution("lognormal", {"median": float(oldest / reach), "sigma": np.exp(sigma)})


def _weibull_extension(oldest: float, total: float, shape: float, bend: float) -> Distribution:
    """`bend` is (oldest / scale) ** shape; toward 0 the distribution becomes a Weibull."""
    scale = oldest * bend ** -np.exp(-shape)
    parameters = {"rate": np.exp(total) / np.expm1(bend) / scale, "scale": scale, "shape": np.exp(shape)}
    return Distribution("weibull_extension", parameters)


def _bathtub(oldest: float, total: float, early_share: float, early: float, wear: float) -> Distribution:
    parameters: dict[str, float] = {}
    for name, share, shape in (("early", early_share, np.exp(early)), ("wear", 1 - early_share, np.exp(wear))):
        parameters |= {f"{name}_shape": shape, f"{name}_scale": oldest * np.exp(-(total + np.log(share)) / shape)}
    return Distribution("bathtub", parameters)
