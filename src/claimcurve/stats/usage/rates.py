"""The distribution of usage rates over all units, read or not, chosen by AIC."""

import math
from dataclasses import dataclass

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.thresholds import JUDGEMENT, MINIMUM
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.newton import (
    FINITE_DIFFERENCE_STEP,
    NotConvergedError,
    Optimum,
    error_directions,
    maximise_single,
)
from claimcurve.stats.usage.grid import RatePosterior
from claimcurve.stats.usage.likelihood import FRAILTY, LEVEL, Family, UsageEvidence, UsageLikelihood
from claimcurve.stats.usage.scale_likelihood import LOG_SHAPES

_KOLMOGOROV_1_PERCENT = 1.63
_ROUNDS, _STEPS_IN_A_ROUND = 3, 15  # of EM, stopped early by design: that keeps the histogram near the family
# The least, first and greatest value of each part of a point of `UsageLikelihood`.
_RANGES = np.array([(-20, 0, 20), (-5, 0, 3), (-200, 0, 50), (LOG_SHAPES[0], 0, 3), (-5, 1, 12), (1e-4, 0.3, 50)])
_Found = dict[str, tuple[UsageLikelihood, Optimum]]


@dataclass(frozen=True)
class RateFit:
    distribution: Distribution
    aic: float | None = None  # None where nothing competes
    is_stated: bool = False


@dataclass(frozen=True)
class UsageRates:
    fits: tuple[RateFit, ...]  # the best first
    guess: RatePosterior
    errors: tuple[tuple[Distribution, RatePosterior], ...] = ()  # both, nudged along each independent error
    misfit: float = 0.0  # the share of units by which the distribution misses the readings, where that is material
    unconverged: tuple[str, ...] = ()  # the families that are left out


@np.errstate(all="ignore")
def fit_usage_rates(
    evidence: UsageEvidence, read: Floats, stated: Distribution | None, from_claims_alone: bool
) -> UsageRates:
    """`read` are the rates of the units with a reading. A stated distribution is kept, and only places the others."""
    families = _families(read) if stated is None else {"stated": lambda *_: stated}
    found = _fit_families(evidence, families, {})
    if evidence.beyond.sum() >= MINIMUM.claims_for_a_free_baseline:
        likelihood, optimum = next(iter(found.values()))
        found = _fit_families(likelihood.with_course(optimum.point), families, found)
    likelihood, optimum = next(iter(found.values()))
    misfit = _misfit(likelihood, optimum.point)
    if stated is not None:
        return UsageRates((RateFit(stated, is_stated=True),), likelihood.guess(optimum.point), misfit=misfit)
    fits = tuple(RateFit(each.family(*at.point[:2]), 2 * (2 - float(at.value))) for each, at in found.values())
    point = _follow_readings(likelihood, optimum.point) if misfit and not from_claims_alone else optimum.point
    nudged = [point + FINITE_DIFFERENCE_STEP * error for error in _errors(optimum)]
    errors = tuple((likelihood.family(*near[:2]), likelihood.guess(near)) for near in nudged)
    return UsageRates(
        fits, likelihood.guess(point), errors, misfit, tuple(name for name in families if name not in found)
    )


def _fit_families(evidence: UsageEvidence, families: dict[str, Family], earlier: _Found) -> _Found:
    """Those that converge, the best first. Each starts from its earlier fit, else from the first family's."""
    found: _Found = {}
    for name, family in families.items():
        likelihood = UsageLikelihood(evidence, family, counts_readings=name != "stated")
        near = earlier.get(name) or next(iter(found.values()), None)
        optimum = _maximise(likelihood, near[1].point if near else None, shaped=name not in ("uniform", "stated"))
        if optimum.converged:
            found[name] = likelihood, optimum
    # A uniform has nothing to converge, so by itself it is no evidence of a fit.
    if not found.keys() - {"uniform"}:
        raise NotEstimableError("No distribution of usage rates could be fitted to the readings: check their units.")
    return dict(sorted(found.items(), key=lambda each: -each[1][1].value))


def _misfit(likelihood: UsageLikelihood, point: Floats) -> float:
    """Kolmogorov's distance among the units read, or 0 where it is small or within chance."""
    units, read = likelihood.units_by_rate(point), likelihood.evidence.grid.units.read.sum()
    # Unread units follow the distribution wherever they are put, so the whole gap is due to those read.
    gap = float(np.abs(np.cumsum(units - units.sum() * np.exp(likelihood.log_chances(point)))).max() / read)
    return min(gap, 1.0) if gap > max(JUDGEMENT.tolerated_misfit, _KOLMOGOROV_1_PERCENT / math.sqrt(read)) else 0.0


def _follow_readings(likelihood: UsageLikelihood, point: Floats) -> Floats:
    """Free the chance of each rate cell, by EM, so that a misfit does not misplace the unread units."""
    for _ in range(_ROUNDS):
        for _ in range(_STEPS_IN_A_ROUND):
            units = np.maximum(likelihood.units_by_rate(point), 1e-9)
            likelihood.correction += np.log(units / units.sum()) - likelihood.log_chances(point)
        if not (found := _maximise(likelihood, point, shaped=False)).converged:
            raise NotConvergedError("The usage rates of the units with no reading did not converge.")
        point = found.point
    return point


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


def _maximise(likelihood: UsageLikelihood, near: Floats | None, shaped: bool) -> Optimum:
    lower, start, upper = _RANGES.T.copy()
    claims = likelihood.evidence.beyond.sum()
    held = np.zeros(len(start), dtype=bool)
    held[:LEVEL], held[LEVEL] = not shaped, claims == 0
    if claims < MINIMUM.claims_for_a_usage_power:
        held[LEVEL + 1 :], start[FRAILTY] = True, lower[FRAILTY]
    if near is None:
        start[LEVEL] = likelihood.best_level(start)
    else:
        start = near
    lower[held] = upper[held] = start[held]
    return maximise_single(likelihood, likelihood.hessian, start, lower, upper)


def _errors(optimum: Optimum) -> Floats:
    """Two independent errors of the distribution, each with the working model moving as it tends to with it."""
    if not optimum.free[:LEVEL].all():
        return np.zeros((0, len(optimum.point)))
    directions = error_directions(optimum.hessian, optimum.free)
    return (directions @ np.linalg.qr(directions[:LEVEL].T)[0]).T
