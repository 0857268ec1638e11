"""Cells on crossed factors, the priors of their effects, and the likelihood of those near a fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from claimcurve.stats.constants.priors import RATES
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, sum_by
from claimcurve.stats.numerics.newton import NotConvergedError

_LONGEST_STEP = 1.5  # in any cell's log rate: further off, the quadratic likelihood is no guide


@dataclass(frozen=True)
class Term:
    name: str
    factor: int
    kernel: Floats  # levels × levels
    variance: float  # a typical value, or the value itself where it is fixed
    prior_df: float | None = None  # the weight of the typical value, in degrees of freedom; None fixes the variance
    may_vanish: bool = False  # together with its factor's other such terms, where the fleet is steady
    most: float = RATES.most_variance  # times the typical variance


@dataclass(frozen=True)
class Design:
    """Cells, each at one level of every factor. A vector of effects holds the factors' levels one after another."""

    levels: tuple[Ints, ...]
    sizes: tuple[int, ...]

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum([0, *self.sizes])

    @cached_property
    def _seen(self) -> list[tuple[Ints, Ints]]:
        return [distinct(level) for level in self.levels]

    @cached_property
    def seen(self) -> Ints:
        """The places, in a vector of effects, of the levels that some cell has."""
        return np.concatenate([start + levels for start, (levels, _) in zip(self.starts, self._seen, strict=False)])

    @cached_property
    def blocks(self) -> list[slice]:
        """Each factor's part of `seen`."""
        ends = np.cumsum([len(levels) for levels, _ in self._seen]).tolist()
        return [slice(begin, end) for begin, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def _pairs(self) -> list[tuple[slice, slice, Ints]]:
        pairs = combinations(zip(self.blocks, self._seen, strict=True), 2)
        return [(a, b, of_a * len(in_b) + of_b) for (a, (_, of_a)), (b, (in_b, of_b)) in pairs]

    def part(self, factor: int) -> slice:
        return slice(self.starts[factor], self.starts[factor + 1])

    def on_seen(self, term: Term) -> Floats:
        levels = self._seen[term.factor][0]
        return term.kernel.take(levels, axis=0).take(levels, axis=1)

    def linear(self, effects: Floats) -> Floats:
        """Each cell's sum of the seen levels' effects."""
        return reduce(np.add, (effects[at].take(place) for at, (_, place) in zip(self.blocks, self._seen, strict=True)))

    def margins(self, values: Floats) -> Floats:
        return np.concatenate([sum_by(place, values, len(levels)) for levels, place in self._seen])

    def information(self, values: Floats) -> Floats:
        if not self._pairs:
            return np.diag(self.margins(values))
        matrix = np.zeros((len(self.seen),) * 2)
        for a, b, pair in self._pairs:
            matrix[a, b] = sum_by(pair, values, matrix[a, b].size).reshape(matrix[a, b].shape)
            matrix[b, a] = matrix[a, b].T
        # Each of the other factors divides up a level's margin.
        np.fill_diagonal(matrix, matrix.sum(axis=1) / (len(self.levels) - 1))
        return matrix


@dataclass(frozen=True)
class Likelihood:
    """Near the fit, the log likelihood of the seen levels' effects u is score · u - ½ u' information u."""

    design: Design
    score: Floats
    information: Floats
    observed: Floats  # by seen level, over the dispersion; the diagonal of `information` has the fitted counts

    def given(self, prior: Floats, with_precision: bool = True) -> tuple[Floats, Floats, float]:
        """For a prior covariance K of the seen levels: the weights a and the precision Q, by which the posterior has
        the mean K a and the covariance K - K Q K, and the log of the evidence."""
        blocks = self.design.blocks
        if any(prior[block, block.stop :].any() for block in blocks):
            matrix = prior @ self.information
        else:  # the factors are independent
            matrix = np.concatenate([prior[block, block] @ self.information[block] for block in blocks])
        matrix.ravel()[:: len(matrix) + 1] += 1
        # LAPACK takes a transpose without a copy, and both factors of the product are symmetric.
        factors, pivots, fault = lapack.dgetrf(matrix.T, overwrite_a=True)
        if fault or not np.isfinite(factors).all():
            raise NotConvergedError
        sides = np.concatenate([self.score[None], self.information][: 1 + with_precision])
        solved, _ = lapack.dgetrs(factors, pivots, sides.T, overwrite_b=True)
        weights = solved[:, 0]
        evidence = (self.score @ prior @ weights - np.log(np.abs(np.diag(factors))).sum()) / 2
        return weights, solved[:, 1:], float(evidence)

    def posterior(self, prior: Floats) -> "Posterior":
        """For a prior covariance of all levels, seen or not."""
        seen = self.design.seen
        of_seen = prior[seen]
        weights, precision, evidence = self.given(of_seen.take(seen, axis=1))
        return Posterior(weights @ of_seen, prior - of_seen.T @ precision @ of_seen, weights, precision, evidence)


class Posterior(NamedTuple):
    mean: Floats
    covariance: Floats
    weights: Floats
    precision: Floats
    evidence: float


@dataclass
class Scoring:
    """Fisher scoring toward the posterior mode. A prior may be singular, so `maximise` cannot take its inverse."""

    design: Design
    observed: Floats  # by seen level
    fitted: Floats  # by cell
    effects: Floats

    def likelihood(self, dispersion: float = 1.0) -> Likelihood:
        information = self.design.information(self.fitted / dispersion)
        observed = self.observed / dispersion
        score = observed - np.diag(information) + information @ self.effects
        return Likelihood(self.design, score, information, observed)

    def step_toward(self, mode: Floats) -> float:
        """Returns how far off that was, in the log rate of the furthest cell."""
        change = self.design.linear(mode - self.effects)
        if not np.isfinite(longest := np.abs(change).max()):
            raise NotConvergedError
        share = min(1, _LONGEST_STEP / max(longest, 1e-12))
        self.effects, self.fitted = self.effects + share * (mode - self.effects), self.fitted * np.exp(share * change)
        return float(longest)


def covariance_of(design: Design, terms: Sequence[Term]) -> Floats:
    """Of all levels."""
    matrix = np.zeros((design.starts[-1], design.starts[-1]))
    for term in terms:
        part = design.part(term.factor)
        matrix[part, part] += term.variance * term.kernel
    return matrix
