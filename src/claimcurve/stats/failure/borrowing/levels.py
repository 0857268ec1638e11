"""How many claims each part should have had so far, given its own, its pool's, and its own in other products."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp, softmax, wrightomega

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.constants.priors import PARTS
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by
from claimcurve.stats.numerics.newton import iterations

_NODES, _WEIGHTS = hermegauss(9)
_TINY = 1e-300


class Level(NamedTuple):
    """The posterior of a Poisson count's mean."""

    mean: Floats
    square: Floats  # the mean of its square
    log_mean: Floats
    log_variance: Floats
    evidence: Floats  # the log of the count's chance, but for a term that no prior alters


def poisson_lognormal(claims: Floats, log_mean: Floats, variance: Floats) -> Level:
    """By Gauss-Hermite quadrature around the mode."""
    rate = wrightomega(np.log(variance) + log_mean + claims * variance).real / variance
    sd = (rate + 1 / variance) ** -0.5
    logs = np.log(rate) + np.multiply.outer(_NODES, sd)
    density = claims * logs - np.exp(logs) - np.square(logs - log_mean) / variance / 2
    density += (np.log(_WEIGHTS) + _NODES**2 / 2).reshape(-1, *[1] * sd.ndim) + np.log(sd / np.sqrt(variance))
    chances = softmax(density, axis=0)
    mean, square, first, second = ((chances * x).sum(axis=0) for x in (np.exp(logs), np.exp(2 * logs), logs, logs**2))
    return Level(mean, square, first, second - first**2, logsumexp(density, axis=0))


def among_parts(claims: Floats, pool: Ints, is_known: Flags, exposure: Floats) -> Level:
    """The parts of a pool have lognormal levels, with its mean and a variance that all pools share.

    A level is of the claims over a whole cover, of which a part has had its `exposure`: less where it wears out late.
    Only the parts that are known to be the product's say what those are. Where they are few, each keeps its own count.
    """
    pools = pool.max() + 1
    parts = sum_by(pool, exposure * is_known, pools)
    means = np.log((sum_by(pool, claims, pools) + 0.5) / (parts + 0.5))[pool] + np.log(exposure)
    variances = np.square(np.array(PARTS.level_sds))[:, None]
    options = poisson_lognormal(claims, means - variances / 2, variances + 0 * claims)
    level = _mixed(options, softmax(options.evidence @ is_known)[:, None])
    if is_known.sum() >= MINIMUM.groups_for_a_variance:
        return level
    own = np.where(claims > 0, claims / level.mean, 1)
    return level._replace(mean=level.mean * own, square=level.square * own**2, log_mean=level.log_mean + np.log(own))


def with_kin(claims: Floats, pool: Ints, alone: Level, kin: Level, scale: Floats, is_shared: Flags) -> Level:
    """A part is here as it is in the other products, give or take one of several variances, or else is not alike at
    all, or is not in this product. How often each holds is found by EM.

    `scale` is what a part would claim here for each claim there, but for the level of its pool.
    """
    pools, stop = pool.max() + 1, CONVERGENCE.part_levels
    variances = np.square(np.array(PARTS.product_sds))[:, None]
    absent = np.where(claims > 0, -np.inf, np.log(_WEIGHTS.sum()))
    others = [np.array([own, 0 * own]) for own in alone[:-1]] + [np.array([alone.evidence, absent])]
    prior = np.array(PARTS.kin_counts)
    chances = np.where(np.arange(len(prior)) < len(variances), 1 / len(variances), 0)[:, None] * is_shared
    weights = prior / prior.sum()
    is_possible = is_shared | (np.arange(len(prior)) == len(variances))[:, None]
    for round_ in iterations(stop.iterations, "The parts' levels across products"):
        if round_ < CONVERGENCE.kin_level_updates:
            is_alike = chances[: len(variances)].sum(axis=0)
            here, there = (sum_by(pool, is_alike * each, pools) + 0.5 for each in (claims, kin.mean * scale))
            log_mean = kin.log_mean + np.log((here / there)[pool] * scale) - variances / 2
            alike = poisson_lognormal(claims, log_mean, variances + kin.log_variance)
            options = Level(*map(np.vstack, zip(alike, others, strict=True)))
        chances = softmax(np.where(is_possible, options.evidence + np.log(weights)[:, None], -np.inf), axis=0)
        before, weights = weights, (prior + chances @ is_shared) / (prior.sum() + is_shared.sum())
        if np.abs(weights - before).max() < stop.tolerance:
            break
    return _mixed(options, chances)


def relative_variance(level: Level) -> Floats:
    """As that of a log."""
    return np.log(np.maximum(ratio(level.square, level.mean**2, 1.0), 1))


def _mixed(options: Level, chances: Floats) -> Level:
    mean, square, log_mean = ((chances * each).sum(axis=0) for each in options[:3])
    log_variance = (chances * (options.log_variance + np.square(options.log_mean - log_mean))).sum(axis=0)
    evidence = logsumexp(options.evidence + np.log(np.maximum(chances, _TINY)), axis=0)
    return Level(mean, square, log_mean, log_variance, evidence)
