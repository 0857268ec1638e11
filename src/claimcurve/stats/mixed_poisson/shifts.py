"""Finds the rare, large steps and spikes that a Gaussian prior would smear over their neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from claimcurve.stats.constants.priors import RATES
from claimcurve.stats.mixed_poisson.design import Design
from claimcurve.stats.numerics.arrays import Floats

NEGLIGIBLE = 0.01  # a probability that is not worth carrying
_MOST_SHIFTS = 8  # more would be a drift, which the other terms take
_ALIKE = 0.5  # the correlation above which two candidates are one shift, of uncertain date


@dataclass(frozen=True)
class Candidates:
    """Rare, large departures: each is a pattern over one factor's levels, and is either absent or of any size."""

    names: Sequence[tuple[str, int]]  # the kind, and the level at which it begins
    patterns: Floats  # all levels × candidates
    log_odds: Floats  # the prior odds against each


@dataclass(frozen=True)
class Shift:
    kind: str
    level: int
    size: float
    chance: float  # that it is a shift, and not a part of a drift
    root: Floats  # all levels × the places where it may lie; times its transpose, its prior covariance


def likely_shifts(
    candidates: Candidates, design: Design, weights: Floats, precision: Floats
) -> tuple[list[Shift], float]:
    """Takes the likeliest shift while one beats its odds. Its prior is spread over the places where it may lie."""
    patterns = candidates.patterns[design.seen]
    score, weighted = patterns.T @ weights, precision @ patterns
    information, kinds = (patterns * weighted).sum(axis=0), np.array([kind for kind, _ in candidates.names])
    odds, found, total = candidates.log_odds.copy(), [], 0.0
    taken = np.zeros((0, len(odds)))  # what each shift so far has explained of the candidates' shared information
    for _ in range(_MOST_SHIFTS * bool(len(odds))):
        information = np.maximum(information, 1e-12)
        variance = np.clip(np.square(score / information), RATES.shift_sd**2, RATES.largest_shift_sd**2)
        gain = (score**2 * variance / (1 + variance * information) - np.log1p(variance * information)) / 2 - odds
        best = int(gain.argmax())
        shared = patterns[:, best] @ weighted - taken[:, best] @ taken
        alike = (np.abs(shared) > _ALIKE * np.sqrt(information * information[best])) & (kinds == kinds[best])
        chance = np.exp(gain - gain[best]) * (alike | (np.arange(len(odds)) == best))
        if (evidence := gain[best] + np.log(chance.sum())) <= 0:
            break
        places, posterior_precision = np.flatnonzero(chance > NEGLIGIBLE), information[best] + 1 / variance[best]
        root = candidates.patterns[:, places] * np.sqrt(variance[best] * chance[places] / chance[places].sum())
        found.append(Shift(*candidates.names[best], float(score[best] / posterior_precision), 1.0, root))
        score, information = score - shared * found[-1].size, information - shared**2 / posterior_precision
        taken, total = np.vstack([taken, shared / np.sqrt(posterior_precision)]), total + evidence
        odds[best] = np.inf
    return found, total
