"""The take-up of a recall: a share of the units comes in, each after a time, and the rest never do."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_YEARS = 5  # within which the take-up is counted
_MOST_SAY = 500  # units; no real campaign keeps to one curve so closely that more would tell more
_SHARES = (np.arange(200) + 0.5) / 200
_SCALES, _SHAPES = np.geomspace(15, 1500, 41), np.array([0.6, 0.8, 1.0, 1.25, 1.6])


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
    edges = np.linspace(0, so_far + (elapsed >= 0), 9)
    days = np.arange(edges[-1], max(365.25 * _YEARS, so_far + 366))
    scale, shape = (each.reshape(-1, 1) for each in np.meshgrid(_SCALES, _SHAPES))
    past, ahead = (_come_by(each, scale, shape) / _come_by(days[-1:], scale, shape) for each in (edges, days))
    scale, shape = np.tile(scale, (2, 1)), np.tile(shape, (2, 1))

    came = sum_by(np.clip(np.searchsorted(edges, waits, side="right") - 1, 0, 7), None, 8)
    share = _SHARES[:, None]
    fit = np.log(np.maximum(np.diff(past), 1e-300)) @ came + len(waits) * np.log(share)
    fit = fit + units * (1 - done) * np.log1p(-share * past[:, -1])
    # Beforehand: about seven in ten come in, most of them within half a year.
    prior = (
        2 * np.log(share) + 0.3 * np.log1p(-share) - (np.log(scale / 180) ** 2 / 2 + np.log(shape) ** 2 / 0.25)[:, 0]
    )
    chance = softmax(fit * min(1, _MOST_SAY / units) + prior)
    to_come = (1 - done) * share * (1 - past[:, -1]) / (1 - share * past[:, -1])

    flow = np.diff(ratio((chance * to_come).sum(axis=0), 1 - past[:, -1]) @ ahead)
    flow = np.pad(ratio(flow, flow.sum(), 1 / len(flow)), (max(-elapsed - 1, 0), 0))
    if stated is not None:
        final = max(stated, done)
        return TakeUp(final, final, final, flow * (final - done))
    order, mean = np.argsort(to_come, axis=None), float(np.vdot(chance, to_come))
    tails = np.interp([(1 - confidence) / 2, (1 + confidence) / 2], np.cumsum(chance.flat[order]), to_come.flat[order])
    lower, upper = np.hypot(tails - mean, 2 * np.sqrt(mean * max(1 - done - mean, 0) / units))
    return TakeUp(done + mean, done + max(mean - lower, 0), min(done + mean + upper, 1), flow * mean)


def _come_by(days: Floats, scale: Floats, shape: Floats) -> Floats:
    """Curves × days: the Weibull ones, and then the log-logistic, whose stragglers take longer."""
    return np.vstack([-np.expm1(-((days / scale) ** shape)), 1 - 1 / (1 + (1.4 * days / scale) ** (1.5 * shape))])
