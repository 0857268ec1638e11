"""The distribution of usage rates over all units, read or not, chosen by AIC."""

import math
from dataclasses import dataclass

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.arrays import Floats
from claimcurve.stats.distributions import Distribution
from claimcurve.stats.grid import Guess
from claimcurve.stats.newton import Optimum, error_directions, maximise_one
from claimcurve.stats.product_model import NUDGE
from claimcurve.stats.scale_likelihood import LOG_SHAPES
from claimcurve.stats.usage_likelihood import FRAILTY, LEVEL, Family, UsageEvidence, UsageLikelihood

_CLAIMS_FOR_A_TREND = 10  # with fewer, the working model has claims in proportion to usage
# The least, first and greatest value of each part of a point of `UsageLikelihood`.
_RANGES = np.array([(-20, 0, 20), (-5, 0, 3), (-200, 0, 50), (LOG_SHAPES[0], 0, 3), (-5, 1, 12), (1e-4, 0.3, 50)])


@dataclass(frozen=True)
class RateFit:
    distribution: Distribution
    aic: float | None = None  # None where nothing competes
    is_stated: bool = False


@dataclass(frozen=True)
class UsageRates:
    fits: tuple[RateFit, ...]  # the best first
    guess: Guess
    errors: tuple[tuple[Distribution, Guess], ...] = ()  # both, nudged along each independent error


@np.errstate(all="ignore")
def fit_usage_rates(evidence: UsageEvidence, read: Floats, stated: Distribution | None) -> UsageRates:
    """`read` are the rates of the units with a reading. A stated distribution is kept, and only places the others."""
    if stated is not None:
        likelihood = UsageLikelihood(evidence, lambda *_: stated, counts_readings=False)
        return UsageRates(
            (RateFit(stated, is_stated=True),), likelihood.guess(_climb(likelihood, None, shaped=False).point)
        )
    found: list[tuple[UsageLikelihood, Optimum]] = []
    for name, family in _families(read).items():
        likelihood = UsageLikelihood(evidence, family)
        top = _climb(likelihood, found[0][1].point if found else None, shaped=name != "uniform")
        if top.converged:
            found.append((likelihood, top))
    if not found:
        raise NotEstimableError("No distribution of usage rates could be fitted to the readings: state [usage_rate].")
    found.sort(key=lambda each: -each[1].value)
    fits = tuple(RateFit(each.family(*top.point[:2]), 2 * (2 - float(top.value))) for each, top in found)
    likelihood, top = found[0]
    nudged = [top.point + NUDGE * error for error in _errors(top)]
    errors = tuple((likelihood.family(*point[:2]), likelihood.guess(point)) for point in nudged)
    return UsageRates(fits, likelihood.guess(top.point), errors)


def _families(read: Floats) -> dict[str, Family]:
    """Each from a place and a log width, scaled so that (0, 0) is near the readings in all of them."""
    logs = np.log(read)
    centre, spread = float(logs.mean()), float(logs.std())

    def lognormal(place: float, width: float) -> Distribution:
        return Distribution(
            "lognormal", {"median": math.exp(centre + spread * place), "sigma": spread * math.exp(width)}
        )

    def gamma(place: float, width: float) -> Distribution:
        sigma = spread * math.exp(width)
        shape = 1 / sigma**2 + 0.5 / (1 + sigma)
        return Distribution("gamma", {"shape": shape, "scale": math.exp(centre + spread * place + 0.5 / shape) / shape})

    def weibull(place: float, width: float) -> Distribution:
        shape = 1.1 / (spread * math.exp(width))
        return Distribution("weibull", {"shape": shape, "scale": math.exp(centre + spread * place + 0.55 / shape)})

    uniform = Distribution("uniform", {"low": float(read.min()) * (1 - 1e-12), "high": float(read.max()) * (1 + 1e-12)})
    return {"lognormal": lognormal, "gamma": gamma, "weibull": weibull, "uniform": lambda *_: uniform}


def _climb(likelihood: UsageLikelihood, near: Floats | None, shaped: bool) -> Optimum:
    lower, start, upper = _RANGES.T.copy()
    claims = likelihood.evidence.beyond.sum()
    held = np.zeros(len(start), dtype=bool)
    held[:LEVEL], held[LEVEL] = not shaped, claims == 0
    if claims < _CLAIMS_FOR_A_TREND:
        held[LEVEL + 1 :], start[FRAILTY] = True, lower[FRAILTY]
    start[LEVEL] = likelihood.best_level(start)
    start = start if near is None else near
    return maximise_one(likelihood, start, np.where(held, start, lower), np.where(held, start, upper))


def _errors(top: Optimum) -> Floats:
    """Two independent errors of the distribution, each with the working model moving as it tends to with it."""
    if not top.free[:LEVEL].all():
        return np.zeros((0, len(top.point)))
    directions = error_directions(top.hessian, top.free)
    return (directions @ np.linalg.qr(directions[:LEVEL].T)[0]).T
