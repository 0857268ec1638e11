"""The take-up of a recall: a share of the units comes in, each after a time, and the rest never do."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_YEARS = 5  # within which the take-up is counted; hardly any owner comes later
_MOST_EFFECTIVE_UNITS = 500  # the likelihood is tempered to so many, as no real campaign keeps closely to one curve
_PERIODS = 8  # into which the time so far is cut: enough to show a curve's shape, and few enough to smooth mailings

# The grid of the posterior: the final share, and the curve's scale in days and its shape.
_SHARES = (np.arange(200) + 0.5) / 200
_SCALES, _SHAPES = np.geomspace(15, 1500, 41), np.array([0.6, 0.8, 1.0, 1.25, 1.6])
# The priors rule until repairs come in. That of the share is a beta distribution with a mean of 70%.
_PRIOR_ALPHA, _PRIOR_BETA = 3.0, 1.3
_PRIOR_SCALE = 180  # days, for most owners who come do so within half a year; its log has a standard deviation of 1
_PRIOR_LOG_SHAPE_VARIANCE = 0.125  # about a shape of 1, at which owners come at a constant rate
# A log-logistic curve with these factors has about the median and the slope of the Weibull of the same grid point.
_LOG_LOGISTIC_SPEED, _LOG_LOGISTIC_SHAPE = 1.4, 1.5
_BINOMIAL_SDS = 2  # that the bounds allow for chance in which of the remaining units come


@dataclass(frozen=True)
class TakeUp:
    """As shares of the units concerned."""

    mean: float
    lower: float
    upper: float
    flow: Floats  # the share that comes in on each day after as_of


def take_up(units: float, waits: Ints, elapsed: int, confidence: float, stated: float | None = None) -> TakeUp:
    """`waits` are the days from the start to each repair so far. `elapsed` is below 0 before the start."""
    done, so_far = min(len(waits) / units, 1), max(elapsed, 0)
    edges = np.linspace(0, so_far + (elapsed >= 0), _PERIODS + 1)
    days = np.arange(edges[-1], max(365.25 * _YEARS, so_far + 366))
    scale, shape = (each.reshape(-1, 1) for each in np.meshgrid(_SCALES, _SHAPES))
    past, ahead = (_arrival_cdfs(each, scale, shape) / _arrival_cdfs(days[-1:], scale, shape) for each in (edges, days))
    scale, shape = np.tile(scale, (2, 1)), np.tile(shape, (2, 1))

    came = sum_by(np.clip(np.searchsorted(edges, waits, side="right") - 1, 0, _PERIODS - 1), None, _PERIODS)
    share = _SHARES[:, None]
    log_likelihood = np.log(np.maximum(np.diff(past), 1e-300)) @ came + len(waits) * np.log(share)
    log_likelihood = log_likelihood + units * (1 - done) * np.log1p(-share * past[:, -1])
    log_prior = (_PRIOR_ALPHA - 1) * np.log(share) + (_PRIOR_BETA - 1) * np.log1p(-share)
    log_prior = log_prior - (np.log(scale / _PRIOR_SCALE) ** 2 + np.log(shape) ** 2 / _PRIOR_LOG_SHAPE_VARIANCE).T / 2
    posterior = softmax(log_likelihood * min(1, _MOST_EFFECTIVE_UNITS / units) + log_prior)
    to_come = (1 - done) * share * (1 - past[:, -1]) / (1 - share * past[:, -1])

    flow = np.diff(ratio((posterior * to_come).sum(axis=0), 1 - past[:, -1]) @ ahead)
    flow = np.pad(ratio(flow, flow.sum(), 1 / len(flow)), (max(-elapsed - 1, 0), 0))
    if stated is not None:
        final = max(stated, done)
        return TakeUp(final, final, final, flow * (final - done))
    order, mean = np.argsort(to_come, axis=None), float(np.vdot(posterior, to_come))
    tails = np.interp(
        [(1 - confidence) / 2, (1 + confidence) / 2], np.cumsum(posterior.flat[order]), to_come.flat[order]
    )
    lower, upper = np.hypot(tails - mean, _BINOMIAL_SDS * np.sqrt(mean * max(1 - done - mean, 0) / units))
    return TakeUp(done + mean, done + max(mean - lower, 0), min(done + mean + upper, 1), flow * mean)


def _arrival_cdfs(days: Floats, scale: Floats, shape: Floats) -> Floats:
    """Curves × days: the Weibull ones, and then the log-logistic, whose stragglers take longer."""
    odds = (_LOG_LOGISTIC_SPEED * days / scale) ** (_LOG_LOGISTIC_SHAPE * shape)
    return np.vstack([-np.expm1(-((days / scale) ** shape)), 1 - 1 / (1 + odds)])
