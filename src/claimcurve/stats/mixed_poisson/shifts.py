"""Finds the rare, large steps and spikes that a Gaussian prior would smear over their neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from claimcurve.stats.mixed_poisson.design import Design
from claimcurve.stats.numerics.arrays import Floats

_MOST_SHIFTS = 8
_SHIFT_VARIANCE = 0.6**2


@dataclass(frozen=True)
class Candidates:
    """Rare, large departures: each is a pattern over one factor's levels, and is either absent or of any size."""

    names: Sequence[tuple[str, int]]  # the kind, and the level at which it begins
    patterns: Floats  # all levels × candidates
    log_odds: Floats  # against each, beforehand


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
    pull, weighted = patterns.T @ weights, precision @ patterns
    known, kinds = (patterns * weighted).sum(axis=0), np.array([kind for kind, _ in candidates.names])
    odds, found, total = candidates.log_odds.copy(), [], 0.0
    taken = np.zeros((0, len(odds)))  # what each shift so far has explained of the candidates' shared information
    for _ in range(_MOST_SHIFTS * bool(len(odds))):
        known = np.maximum(known, 1e-12)
        variance = np.clip(np.square(pull / known), _SHIFT_VARIANCE, 9 * _SHIFT_VARIANCE)
        gain = (pull**2 * variance / (1 + variance * known) - np.log1p(variance * known)) / 2 - odds
        best = int(gain.argmax())
        shared = patterns[:, best] @ weighted - taken[:, best] @ taken
        alike = (np.abs(shared) > 0.5 * np.sqrt(known * known[best])) & (kinds == kinds[best])
        chance = np.exp(gain - gain[best]) * (alike | (np.arange(len(odds)) == best))
        if (evidence := gain[best] + np.log(chance.sum())) <= 0:
            break
        places, certainty = np.flatnonzero(chance > 0.01), known[best] + 1 / variance[best]
        root = candidates.patterns[:, places] * np.sqrt(variance[best] * chance[places] / chance[places].sum())
        found.append(Shift(*candidates.names[best], float(pull[best] / certainty), 1.0, root))
        pull, known = pull - shared * found[-1].size, known - shared**2 / certainty
        taken, total = np.vstack([taken, shared / np.sqrt(certainty)]), total + evidence
        odds[best] = np.inf
    return found, total
