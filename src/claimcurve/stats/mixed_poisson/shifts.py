"""Finds the rare, large steps and spikes that a Gaussian prior would smear over their neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import wrightomega

from claimcurve.stats.constants.priors import RATES
from claimcurve.stats.mixed_poisson.design import Likelihood
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints

NEGLIGIBLE = 0.01  # a probability that is not worth carrying
_MOST_SHIFTS = 8  # more would be a drift, which the other terms take
_ALIKE = 0.5  # the correlation above which two candidates are one shift, of uncertain date
_TINY = 1e-12


@dataclass(frozen=True)
class Candidates:
    """Rare, large departures: each marks some of one factor's levels with 1, and is either absent or of any size."""

    names: Sequence[tuple[str, int]]  # the kind, and the level at which it begins
    patterns: Floats  # all levels × candidates
    log_odds: Floats  # the prior odds against each

    @cached_property
    def is_spike(self) -> Flags:
        return self.patterns.sum(axis=0) == 1

    @cached_property
    def kinds(self) -> Ints:
        return np.unique([kind for kind, _ in self.names], return_inverse=True)[1]


@dataclass(frozen=True)
class Shift:
    kind: str
    level: int
    size: float
    chance: float  # that it is a shift, and not a part of a drift
    root: Floats  # all levels × the places where it may lie; times its transpose, its prior covariance


@dataclass(frozen=True)
class _Counts:
    """The events under each candidate, or those outside it where they are fewer, since the level is free."""

    observed: Floats
    fitted: Floats
    sign: Floats  # -1 for those outside

    @classmethod
    def under(cls, patterns: Floats, likelihood: Likelihood) -> "_Counts":
        by_level = np.array([likelihood.observed, np.diag(likelihood.information)])
        inside = by_level @ patterns
        outside = by_level[:, likelihood.design.blocks[0]].sum(axis=1, keepdims=True) - inside
        is_inside = inside[1] <= outside[1]
        observed, fitted = np.maximum(np.where(is_inside, inside, outside), _TINY)
        return cls(observed, fitted, np.where(is_inside, 1.0, -1.0))

    def log_bayes_factor(self, score: Floats, information: Floats, prior_variance: Floats) -> Floats:
        """A normal likelihood puts 5 events for 0.5 expected six standard errors out, where they are under four.

        So the counts' own normal term is taken out of the score, which leaves what all else says of their log rate,
        and they are put back as Poisson counts.
        """
        mean = self.observed / self.fitted - 1 - self.sign * score / information
        variance = np.maximum(1 / information - 1 / self.fitted, _TINY)
        without, with_shift = poisson_lognormal(
            self.observed, self.fitted, mean, np.array([variance, variance + prior_variance])
        )
        return with_shift - without


def poisson_lognormal(observed: Floats, expected: Floats, mean: Floats, variance: Floats) -> Floats:
    """The log likelihood of a count whose mean is `expected` × exp(x), with x normal, but for a term in the two counts
    alone. By Laplace's method."""
    scale = np.log(variance * expected)
    curvature = np.maximum(wrightomega(scale + mean + variance * observed), 1e-300)
    mode = np.log(curvature) - scale
    return observed * mode - (curvature + (mode - mean) ** 2 / 2) / variance - np.log1p(curvature) / 2


def likely_shifts(
    candidates: Candidates, likelihood: Likelihood, weights: Floats, precision: Floats
) -> tuple[list[Shift], float]:
    """Takes the likeliest shift while one beats its odds. Its prior is spread over the places where it may lie."""
    patterns = candidates.patterns[likelihood.design.seen]
    counts, is_spike = _Counts.under(patterns, likelihood), candidates.is_spike
    score, weighted = patterns.T @ weights, precision @ patterns
    information, kinds = np.einsum("lc,lc->c", patterns, weighted), candidates.kinds
    odds, found, total = candidates.log_odds.copy(), [], 0.0
    taken = np.zeros((0, len(odds)))  # what each shift so far has explained of the candidates' shared information
    for _ in range(_MOST_SHIFTS * bool(len(odds))):
        information = np.maximum(information, _TINY)
        variance = np.clip(np.square(score / information), RATES.shift_sd**2, RATES.largest_shift_sd**2)
        normal = (score**2 * variance / (1 + variance * information) - np.log1p(variance * information)) / 2
        direction = is_spike * np.log(2 * np.where(score > 0, RATES.spike_rises, 1 - RATES.spike_rises))
        # Real counts run dry more often than Poisson's do, so that likelihood may only take evidence away.
        gain = np.minimum(normal, counts.log_bayes_factor(score, information, variance) + direction) - odds
        best = int(gain.argmax())
        shared = patterns[:, best] @ weighted - taken[:, best] @ taken
        alike = (np.abs(shared) > _ALIKE * np.sqrt(information * information[best])) & (kinds == kinds[best])
        chance = np.exp(gain - gain[best]) * (alike | (np.arange(len(odds)) == best))
        if gain[best] + np.log(chance.sum()) <= 0:
            break
        places, posterior_precision = np.flatnonzero(chance > NEGLIGIBLE), information[best] + 1 / variance[best]
        root = candidates.patterns[:, places] * np.sqrt(variance[best] * chance[places] / chance[places].sum())
        found.append(Shift(*candidates.names[best], float(score[best] / posterior_precision), 1.0, root))
        # The evidence that this adds to is the normal likelihood's, so the gain must be that likelihood's too.
        total += normal[best] - odds[best] + np.log(chance.sum())
        score, information = score - shared * found[-1].size, information - shared**2 / posterior_precision
        taken = np.vstack([taken, shared / np.sqrt(posterior_precision)])
        odds[best] = np.inf
    return found, total
