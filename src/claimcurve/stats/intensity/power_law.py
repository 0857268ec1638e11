"""The power law M(t) = alpha t^beta, by maximum likelihood (Crow 1974) and by least squares on the MCF."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.nonparametric.mcf import Events, poisson_variance, running_variance
from claimcurve.stats.numerics.arrays import Floats, open_at, opens_run, ratio
from claimcurve.stats.numerics.intervals import log_interval

_LOG_BETAS = np.log(np.geomspace(0.01, 100, 25))  # past these, all claims come at one end of the ages
_NO_OPTIMUM = "No beta between 0.01 and 100 fits best: the claims are bunched at one end of the ages."


@dataclass(frozen=True)
class PowerLaw:
    beta: float
    log_alpha: float
    beta_lower: float
    beta_upper: float

    @property
    def alpha(self) -> float:
        return _exp(self.log_alpha)

    @property
    def scale(self) -> float:
        return _exp(-self.log_alpha / self.beta)

    @property
    def trend(self) -> str:
        if self.beta_lower > 1:
            return "wearing_out"
        return "improving" if self.beta_upper < 1 else "constant"


@dataclass(frozen=True)
class Spans:
    """What a fleet's modes share. Ages are logs of shares of `oldest`, so that the unit of time cannot matter.

    The expected number of claims is proportional to the sum of drop × edge^beta. A claim at a point of the axis
    happened in (low, high], or exactly at `high` where the two are equal.
    """

    oldest: float
    log_edge: Floats
    drop: Floats
    log_low: Floats
    log_high: Floats
    exposure: Floats
    units: float

    @classmethod
    def of(cls, fleet: Fleet, exposure: Floats) -> "Spans":
        """`exposure` is the corrected number at risk at each point of `fleet.by_age`."""
        ages = fleet.by_age.points
        if not (ages > 0).any():
            raise NotEstimableError("No unit has been observed past age 0.")
        if fleet.calendar is not None:
            low, high = np.maximum(ages - 0.5, 0), ages + 0.5
            edge, at_risk = high, exposure
        else:
            edge, at_risk = _continuous_exposure(fleet, exposure)
            # A claim at age 0 has no density; it is known only to precede every later age.
            low, high = ages, np.where(ages > 0, ages, edge[0] / 2)
        drop = at_risk - np.append(at_risk[1:], 0)
        oldest = float(edge[-1])
        with np.errstate(divide="ignore"):
            logs = [np.log(values / oldest) for values in (edge[drop != 0], low, high)]
        return cls(oldest, logs[0], drop[drop != 0], logs[1], logs[2], exposure, float(fleet.units.weight.sum()))


def fit_likelihood(events: Events, spans: Spans, confidence: float) -> PowerLaw:
    counts = _claim_counts(events)
    points = np.flatnonzero(counts)
    claims, total = counts[points], counts.sum()
    log_high, width = spans.log_high[points], spans.log_high[points] - spans.log_low[points]

    def moments(beta: float) -> tuple[float, float, float]:
        """The exposure, and the first two derivatives of its log."""
        terms = spans.drop * np.exp(beta * spans.log_edge)
        exposure = max(float(terms.sum()), 1e-300)
        mean = float(terms @ spans.log_edge) / exposure
        return exposure, mean, float(terms @ spans.log_edge**2) / exposure - mean * mean

    def score(log_beta: float) -> float:
        beta = math.exp(log_beta)
        return float(claims @ (log_high + _tilt(width, beta))) - total * moments(beta)[1]

    beta = math.exp(_root(score, _LOG_BETAS[0], _LOG_BETAS[-1]))
    exposure, mean, curvature = moments(beta)
    tilt = _tilt(width, beta)
    information = total * curvature + float(claims @ (tilt * (tilt + np.where(np.isfinite(width), width, 0))))
    if not information > 0:
        raise NotEstimableError(_NO_OPTIMUM)
    influence = np.zeros(len(counts))
    influence[points] = (log_high + tilt - mean) / information
    variance = _variance(events, spans, influence, 1 / information)
    return _power_law(beta, math.log(total / exposure), variance, spans.oldest, confidence)


def fit_least_squares(events: Events, spans: Spans, confidence: float) -> PowerLaw:
    counts = _claim_counts(events)
    ages = events.axis.points
    points = np.flatnonzero((counts > 0) & (ages > 0) & (spans.exposure > 0))
    if len(points) < 2:
        raise NotEstimableError("Least squares needs claims at two or more ages above 0.")
    curve = np.cumsum(ratio(counts, spans.exposure))[points]
    oldest = float(ages[points[-1]])
    log_age = np.log(ages[points] / oldest)

    def slope(log_beta: float) -> float:
        """Has the sign of the gain from a larger beta, with alpha at its best."""
        shape = np.exp(math.exp(log_beta) * log_age)
        return float((curve * shape) @ log_age / (curve @ shape) - (shape * shape) @ log_age / (shape @ shape))

    shapes = np.exp(np.outer(np.exp(_LOG_BETAS), log_age))
    best = int(np.argmax((shapes @ curve) ** 2 / (shapes * shapes).sum(axis=1)))
    beta = math.exp(_root(slope, _LOG_BETAS[max(best - 1, 0)], _LOG_BETAS[min(best + 1, len(_LOG_BETAS) - 1)]))
    shape = np.exp(beta * log_age)
    level = float(curve @ shape / (shape @ shape))

    # Beta moves linearly with the curve, and a claim lifts the curve at every later age.
    direction = shape * (log_age - (shape * shape) @ log_age / (shape @ shape))
    by_point = np.zeros(len(counts))
    by_point[points] = direction / (level * (direction @ direction))
    influence = ratio(np.cumsum(by_point[::-1])[::-1], spans.exposure)
    independent = float(poisson_variance(events, events.weight * influence[events.point])[-1])
    return _power_law(beta, math.log(level), _variance(events, spans, influence, independent), oldest, confidence)


def _continuous_exposure(fleet: Fleet, exposure: Floats) -> tuple[Floats, Floats]:
    """The ages at which the number at risk changes, and that number on the span up to each."""
    axis = fleet.by_age
    units = fleet.units.take(fleet.units.exit > fleet.units.entry)
    edge = np.union1d(axis.points, units.entry)
    edge = edge[edge > 0]
    first, last = np.searchsorted(edge, units.entry, side="right"), np.searchsorted(edge, units.exit)
    correction = ratio(exposure, axis.at_risk)[np.searchsorted(axis.points, edge)]
    return edge, open_at(first, last, units.weight, len(edge)) * correction


def _claim_counts(events: Events) -> Floats:
    counts = events.total(events.weight)
    if np.count_nonzero(counts) < 2:
        raise NotEstimableError("A power law needs claims at two or more ages.")
    return counts


def _tilt(width: Floats, beta: float) -> Floats:
    """d/dbeta of ln(1 - (low/high)^beta): 1/beta for an exact age, and 0 for a span that starts at age 0."""
    scaled = np.clip(beta * width, 1e-300, 700)
    return scaled / np.expm1(scaled) / beta


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    if not function(low) > 0 > function(high):
        raise NotEstimableError(_NO_OPTIMUM)
    return float(brentq(function, low, high, xtol=1e-11))


def _variance(events: Events, spans: Spans, influence: Floats, independent: float) -> float:
    """The sandwich variance of beta, which holds when units differ but runs low where few of them have claims."""
    if events.unit is None or spans.units < MINIMUM.units_for_a_sandwich:
        return independent
    sandwich = float(running_variance(events, influence[events.point])[-1]) * spans.units / (spans.units - 1)
    claimants = np.count_nonzero(opens_run(events.unit))
    return sandwich if claimants >= MINIMUM.claimants_for_a_sandwich_alone else max(sandwich, independent)


def _power_law(beta: float, log_level: float, variance: float, oldest: float, confidence: float) -> PowerLaw:
    _, lower, upper = map(float, log_interval(beta, math.sqrt(variance) / beta, confidence))
    return PowerLaw(beta, log_level - beta * math.log(oldest), lower, upper)


def _exp(value: float) -> float:
    return math.exp(value) if value < 709 else math.inf
