"""How much of a unit's age a repair takes away: Weibull lives at Kijima's (1989) virtual ages, with gamma frailty."""

import math
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.numerics.arrays import Floats, Ints, opens_run, sum_by
from claimcurve.stats.numerics.intervals import critical_value
from claimcurve.stats.numerics.newton import maximise

MODELS = REPLACE, MINIMAL, KIJIMA_1, KIJIMA_2 = "replace", "minimal", "kijima_1", "kijima_2"

_DEGREES = (0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 0.78)  # closer near 0, where the likelihood changes fastest
_NO_FRAILTY, _LEAST_FRAILTY = -20.0, -6.0  # logs of its variance; the second is as good as none


@dataclass(frozen=True)
class Histories:
    """Spans between a unit's failures, one unit after another. Each unit's last span ends without one."""

    unit: Ints
    span: Floats
    entry: Floats  # these two go by unit
    weight: Floats


@dataclass(frozen=True)
class RepairFit:
    model: str
    degree: float
    lower: float
    upper: float
    shape: float
    scale: float
    frailty: float
    log_likelihood: float
    aic: float
    converged: bool = True  # at every degree of its profile


def fit_repairs(histories: Histories, confidence: float) -> list[RepairFit]:
    """The likelihood is flat in the degree and may have several maxima, so it is profiled from 0 to 1."""
    likelihood = _Likelihood(histories)
    tried = [(KIJIMA_1, 0.0), (KIJIMA_1, 1.0), *((model, q) for model in (KIJIMA_1, KIJIMA_2) for q in _DEGREES)]
    maxima = dict(zip(tried, likelihood.maxima(tried), strict=True))
    maxima |= {(KIJIMA_2, end): maxima[KIJIMA_1, end] for end in (0.0, 1.0)}

    def profile(model: str) -> Floats:
        return np.array([[q, *maximum] for (name, q), maximum in sorted(maxima.items()) if name == model])

    close_enough = 1e-9 if len(histories.span) < 500 else 0.02  # in log likelihood: exact where that is cheap
    for round_ in range(CONVERGENCE.repair_profile):
        # Parabolas only creep up on a steep side of the maximum, so later rounds take turns with bisection.
        bisects = round_ > 3 and round_ % 2 == 0
        steps = [
            (model, q) for model in (KIJIMA_1, KIJIMA_2) if (q := _next_degree(profile(model), close_enough, bisects))
        ]
        if not (steps := [each for each in steps if each not in maxima]):
            break
        starts = np.array([(own := profile(model))[own[:, 1].argmax(), 2:] for model, _ in steps])
        maxima |= zip(steps, likelihood.maxima(steps, starts), strict=True)

    first = profile(KIJIMA_1)
    found = [likelihood.described(REPLACE, first[0]), likelihood.described(MINIMAL, first[-1])]
    for model in (KIJIMA_1, KIJIMA_2):
        if not (has_converged := np.isfinite((own := profile(model))[:, 1])).any():
            continue
        fit = likelihood.described(model, own[own[:, 1].argmax()], _interval(own, confidence))
        found.append(replace(fit, converged=bool(has_converged.all()) and model not in dict(steps)))
    return [fit for fit in found if math.isfinite(fit.log_likelihood)]


def _next_degree(profile: Floats, close_enough: float, bisects: bool) -> float | None:
    """The next degree to try; None where the parabola through the best and its neighbours promises no gain."""
    middle = int(np.clip(profile[:, 1].argmax(), 1, len(profile) - 2))
    degrees, values = profile[middle - 1 : middle + 2, :2].T
    if not np.isfinite(values).all():
        return None
    curvature, slope, level = np.polyfit(degrees - degrees[1], values - values.max(), 2)
    if curvature >= 0 or level - slope**2 / (4 * curvature) < close_enough:
        return None
    vertex = float(degrees[1] - slope / (2 * curvature))
    if not degrees[0] < vertex < degrees[2]:
        return None
    return float(degrees[1] + degrees[2 * np.diff(degrees).argmax()]) / 2 if bisects else vertex


def _interval(profile: Floats, confidence: float) -> tuple[float, float]:
    """From the least to the greatest degree that the likelihood ratio allows."""
    degrees, distance = profile[:, 0], np.sqrt(2 * np.minimum(profile[:, 1].max() - profile[:, 1], 1e9))
    half_width = critical_value(confidence)
    inside = np.flatnonzero(distance <= half_width)
    ends = ([inside[0], max(inside[0] - 1, 0)], [inside[-1], min(inside[-1] + 1, len(degrees) - 1)])
    lower, upper = (float(np.interp(half_width, distance[pair], degrees[pair])) for pair in ends)
    return lower, upper


class _Likelihood:
    """In the logs of the baseline's level, its shape and the frailty's variance. Ages are shares of the oldest."""

    def __init__(self, histories: Histories) -> None:
        unit, self.weight = histories.unit, histories.weight
        self.oldest = float((sum_by(unit, histories.span, 1) + histories.entry).max())
        self.span, self.entry = histories.span / self.oldest, histories.entry[unit] / self.oldest
        self.unit, self.rank = unit, np.arange(len(unit)) - np.flatnonzero(opens_run(unit))[unit]
        self.fails = np.where(np.diff(unit, append=-1) == 0, self.weight[unit], 0)
        self.counts, self.by_rank = sum_by(unit, None, 1) - 1, sum_by(self.rank, self.fails, 1)
        self.has_frailty = self.weight.sum() >= MINIMUM.units_for_frailty

    def maxima(self, models: list[tuple[str, float]], starts: Floats | None = None) -> Floats:
        """For each model and degree, the log likelihood and then the parameters."""
        before = np.array([self._virtual_ages(*each) for each in models])
        logs = np.log(np.maximum([before, before + self.span], 1e-300))
        if starts is None:
            level = math.log(self.fails.sum() / (self.weight[self.unit] @ self.span))
            starts = np.tile([level, 0.0, -1.0], (len(models), 1))
        frailty = (_LEAST_FRAILTY, 3.5) if self.has_frailty else (_NO_FRAILTY, _NO_FRAILTY)
        lower, upper = [-30, -3, frailty[0]], [150, 3.2, frailty[1]]  # shapes of 0.05 to 25; a frailty up to 33
        maximum = maximise(
            lambda points, rows: self._at(points, logs[:, rows]), starts, lower, upper, *CONVERGENCE.repairs
        )
        value = np.where(maximum.converged, maximum.value - self.fails.sum() * math.log(self.oldest), -np.inf)
        return np.column_stack([value, maximum.point])

    def described(self, model: str, maximum: Floats, bounds: tuple[float, float] | None = None) -> RepairFit:
        degree, value, level, log_shape, log_frailty = maximum.tolist()
        shape, parameters = math.exp(log_shape), 2 + bool(self.has_frailty) + (bounds is not None)
        frailty = (log_frailty > _LEAST_FRAILTY) * math.exp(log_frailty) if self.has_frailty else math.nan
        lower, upper = bounds or (math.nan, math.nan)
        scale = self.oldest * math.exp(min(-level / shape, 600))
        return RepairFit(model, degree, lower, upper, shape, scale, frailty, value, 2 * parameters - 2 * value)

    def _virtual_ages(self, model: str, degree: float) -> Floats:
        """At the start of each span. A unit that enters late is taken not to have failed before."""
        ages, kept, back = degree * (self.span + self.entry * (self.rank == 0)), degree if model == KIJIMA_2 else 1.0, 1
        # Each round doubles the number of earlier spans that a sum takes in.
        while back <= self.rank.max():
            ages[back:] += kept**back * ages[:-back] * (self.rank[back:] >= back)
            back *= 2
        return np.where(self.rank == 0, self.entry, np.roll(ages, 1))

    def _at(self, points: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
        level, shape, frailty = (np.exp(points[:, [column]]) for column in range(3))
        scaled = shape * logs
        powers = np.exp(np.maximum(scaled, -200))
        slopes, unit = powers * scaled, (np.arange(len(points))[:, None] * len(self.weight) + self.unit).ravel()
        hazard, slope, curvature = (
            level * sum_by(unit, (each[1] - each[0]).ravel(), 0).reshape(len(points), -1)
            for each in (powers, slopes, slopes * (1 + scaled))
        )
        damping, log_damping = 1 / (1 + frailty * hazard), np.log1p(frailty * hazard) / frailty
        mean = (1 + self.counts * frailty) * damping  # of a unit's frailty, given its history
        variance, drift = frailty * mean * damping, frailty * (self.counts - hazard) * damping**2
        ranks, failures = frailty * np.arange(len(self.by_rank)), self.fails.sum()
        at_failures, weight = scaled[1] @ self.fails, self.weight
        value = failures * points[:, :2].sum(axis=1) + at_failures - logs[1] @ self.fails
        value += np.log1p(ranks) @ self.by_rank - ((1 + self.counts * frailty) * log_damping) @ weight
        gradient = [
            failures - (mean * hazard) @ weight,
            failures + at_failures - (mean * slope) @ weight,
            (ranks / (1 + ranks)) @ self.by_rank + (log_damping - mean * hazard) @ weight,
        ]
        across = (variance * hazard - mean) * slope @ weight, -drift * hazard @ weight, -drift * slope @ weight
        of_frailty = (ranks / (1 + ranks) ** 2) @ self.by_rank + ((damping - drift) * hazard - log_damping) @ weight
        hessian = [
            [(variance * hazard - mean) * hazard @ weight, across[0], across[1]],
            [across[0], at_failures + (variance * slope**2 - mean * curvature) @ weight, across[2]],
            [across[1], across[2], of_frailty],
        ]
        return value, np.transpose(gradient), np.transpose(hessian, (2, 0, 1))
