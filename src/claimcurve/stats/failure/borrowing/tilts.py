"""Each part's power of age against its pool's, shrunk toward its subsystem's, and that toward its system's.

A pool's own curve is left free at every age, so only the parts' shares of its claims are modelled, and no exposure is
needed. The tilts lie on a grid, on which the posterior of every part is exact, and found for all at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.constants.priors import PARTS
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio
from claimcurve.stats.numerics.newton import iterations

TILTS = np.linspace(-2.5, 2.5, 81)
_TINY = 1e-300


@dataclass(frozen=True)
class ByAge:
    """One product's claims."""

    claims: Floats  # parts × ages
    log_age: Floats
    exposure: Floats | float = 1.0  # parts × ages: against that of the pool, where a part has steps of its own


@dataclass(frozen=True)
class Tree:
    """Each part's subsystem, each subsystem's system and each system's pool, as places."""

    subsystem: Ints
    system: Ints
    pool: Ints

    @property
    def pool_of_part(self) -> Ints:
        return self.pool[self.system[self.subsystem]]

    @cached_property
    def adders(self) -> list[csr_array]:
        return [_adder(parent) for parent in (self.subsystem, self.system, self.pool)]


@dataclass(frozen=True)
class Tilts:
    chances: Floats  # parts × TILTS
    scales: list[Floats]  # for each product, parts × TILTS: the claims of a part with that tilt, at one level


def fit_tilts(tables: Sequence[ByAge], tree: Tree) -> Tilts:
    """In turn, the tilts given the pools' curves, and the curves that give each pool its claims at every age."""
    pool, stop = tree.pool_of_part, CONVERGENCE.part_tilts
    add_up, powers = _adder(pool), [np.exp(np.outer(TILTS, each.log_age)) for each in tables]
    totals = [add_up @ each.claims for each in tables]
    curves, kernels, before = totals, [_kernel(sd) for sd in PARTS.tilt_sds], np.zeros(len(pool))
    for round_ in iterations(stop.iterations, "The parts' curves by age"):
        scales = [
            np.maximum((curve[pool] * each.exposure) @ power.T, _TINY)
            for each, curve, power in zip(tables, curves, powers, strict=True)
        ]
        evidence = sum(
            np.outer(each.claims @ each.log_age, TILTS) - each.claims.sum(axis=1, keepdims=True) * np.log(scale)
            for each, scale in zip(tables, scales, strict=True)
        )
        likelihood = softmax(evidence, axis=1)
        if round_ < CONVERGENCE.tilt_variance_updates:
            kernels = _chosen_kernels(likelihood, tree, kernels)
        chances = _posterior(likelihood, tree, kernels)
        tilts = chances @ TILTS
        tilts -= ratio(add_up @ tilts, add_up.sum(axis=1))[pool]  # the shares do not depend on a pool's mean tilt
        if round_ >= CONVERGENCE.tilt_variance_updates and np.abs(tilts - before).max() < stop.tolerance:
            break
        before, curves = tilts, []
        for each, total, scale, power in zip(tables, totals, scales, powers, strict=True):
            claims = each.claims.sum(axis=1, keepdims=True)
            curves.append(ratio(total, add_up @ ((claims * chances / scale) @ power * each.exposure)))
    return Tilts(chances, scales)


def _adder(parent: Ints) -> csr_array:
    return csr_array((np.ones(len(parent)), (parent, np.arange(len(parent)))))


@cache
def _kernel(sd: float) -> Floats:
    """From a parent's tilt to a child's. Now and then a child is nothing like its parent."""
    near, far = (softmax(-np.square((TILTS - TILTS[:, None]) / each) / 2, axis=1) for each in (sd, PARTS.odd_tilt_sd))
    return (1 - PARTS.odd_share) * near + PARTS.odd_share * far


def _upward(likelihood: Floats, tree: Tree, kernels: Sequence[Floats]) -> tuple[list[Floats], list[Floats], float]:
    """For parts, subsystems and systems: what the claims below each say of its tilt, and the log of that of its
    parent's. Last, the log of the evidence for these kernels."""
    below, messages, evidence = [likelihood], [], 0.0
    for add_up, kernel in zip(tree.adders, kernels, strict=True):
        messages.append(np.log(np.maximum(below[-1] @ kernel.T, _TINY)))
        sums = add_up @ messages[-1]
        below.append(np.exp(sums - sums.max(axis=1, keepdims=True)))
        evidence += sums.max(axis=1).sum()
    return below, messages, evidence + float(np.log(np.maximum(below[-1][:, len(TILTS) // 2], _TINY)).sum())


def _posterior(likelihood: Floats, tree: Tree, kernels: Sequence[Floats]) -> Floats:
    below, messages, _ = _upward(likelihood, tree, kernels)
    chances = np.tile(1.0 * (np.abs(TILTS) == np.abs(TILTS).min()), (len(below[-1]), 1))
    for level, parent in reversed(list(enumerate((tree.subsystem, tree.system, tree.pool)))):
        chances = below[level] * ((chances[parent] * np.exp(-messages[level])) @ kernels[level])
        chances /= chances.sum(axis=1, keepdims=True)
    return chances


def _chosen_kernels(likelihood: Floats, tree: Tree, kernels: list[Floats]) -> list[Floats]:
    """Each level's kernel becomes the mean of those with several spreads, weighed by their evidence."""
    factors = np.array(PARTS.tilt_sd_factors)
    for level, typical in enumerate(PARTS.tilt_sds):
        options = [_kernel(typical * factor) for factor in factors]
        evidence = [_upward(likelihood, tree, [*kernels[:level], each, *kernels[level + 1 :]])[2] for each in options]
        chances = softmax(evidence - np.square(np.log(factors)) / 2)
        kernels = [*kernels[:level], np.tensordot(chances, options, 1), *kernels[level + 1 :]]
    return kernels
