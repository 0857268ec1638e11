"""How regions differ: in how hard their units are used, and in each part's level of claims."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, softmax

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.constants.priors import SPARES, USAGE
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.numerics.arrays import Floats, Ints, closes_run, group_alike, ratio, sum_by
from claimcurve.stats.numerics.newton import iterations
from claimcurve.stats.numerics.overdispersion import clear_share

_LONGEST_STEP = 0.5  # in a log level: the likelihood is nearly flat far from its peak, where a full step overshoots


@dataclass(frozen=True)
class Regions:
    of_unit: Ints
    usage: Floats  # each one's median usage rate, over the fleet's
    spread: float = 1.0  # the standard deviation of the log usage rate within a region, over that in the fleet

    @classmethod
    def of(cls, fleet: Fleet, of_unit: Ints, count: int) -> "Regions":
        """They are used alike unless the usage files clearly say otherwise. Readings on claims are of claimants."""
        readings = fleet.readings
        readings = readings.take(closes_run(readings.unit) & (readings.age > 0) & (readings.usage > 0))
        if count == 1 or len(readings.unit) < MINIMUM.readings_for_groups:
            return cls(of_unit, np.ones(count))
        logs, own = np.log(readings.usage / readings.age), of_unit[readings.unit]
        logs -= logs.mean()
        read = sum_by(own, None, count) + USAGE.fleet_units
        gap = sum_by(own, logs, count) / read
        gap *= clear_share(gap, np.var(logs - gap[own]) / read)
        spread = np.std(logs - gap[own]) / np.std(logs) if gap.any() else 1.0
        usage = np.exp(SPARES.usage_step * np.round(gap / SPARES.usage_step))
        return cls(of_unit, usage, float(np.clip(spread, SPARES.least_usage_spread, 1)))

    def __len__(self) -> int:
        return len(self.usage)

    def places_claims(self, fleet: Fleet) -> bool:
        """Counted claims name only a day of sale, which tells their region only where each day has just one."""
        days = fleet.units.start
        return fleet.identified or len(group_alike(days, self.of_unit)[0]) == len(group_alike(days)[0])


@dataclass(frozen=True)
class RegionalLevels:
    """Parts × regions."""

    factor: Floats  # on the claims that the region's units would have anywhere; only its ratios in a row matter
    variance: Floats  # of the log of the region's share of the part


def regional_levels(claims: Floats, expected: Floats) -> RegionalLevels:
    """Of parts × regions: claims ~ Poisson(expected × the part's level × the region's × a gamma factor of their own).

    The variance of that last factor is one of a few, for each part, so that one part with a regional fault is not
    shrunk as hard as the many that have none. The claims choose how common each variance is.
    """
    claims = claims * (expected > 0)
    expected = expected * ratio(claims.sum(axis=1), expected.sum(axis=1))[:, None]
    has_claims = claims.sum(axis=1) > 0
    shape = np.array(SPARES.regional_sds)[:, None, None] ** -2.0
    fit = _fit(claims[has_claims], expected[has_claims], shape)

    fitted = np.zeros((len(shape), *claims.shape))
    chance = np.tile(fit.common[:, None, None], (1, len(claims), 1))
    fitted[:, has_claims], chance[:, has_claims, 0] = fit.fitted, fit.chance
    own = (shape + claims) / (shape + fitted)
    factor = np.exp(fit.log_region) * (chance * own).sum(axis=0)

    # A part with no claims is taken to be spread as all parts are.
    shares = factor * np.where(has_claims[:, None], expected, expected.sum(axis=0))
    shares = ratio(shares, shares.sum(axis=1, keepdims=True))
    mean_log = (chance * np.log(own)).sum(axis=0)
    alone = (chance * (1 / (shape + claims) + (np.log(own) - mean_log) ** 2)).sum(axis=0)
    of_part = (1 - 2 * shares) * alone + (shares**2 * alone).sum(axis=1, keepdims=True)
    with_all = shares @ fit.covariance
    of_region = np.diag(fit.covariance) - 2 * with_all + (with_all * shares).sum(axis=1, keepdims=True)
    borrowed = (chance * shape / (shape + claims)).sum(axis=0)
    return RegionalLevels(factor, np.maximum(of_part + borrowed**2 * of_region, 0))


@dataclass(frozen=True)
class _Fit:
    log_region: Floats
    covariance: Floats  # of that
    common: Floats  # the share of the parts that have each variance
    chance: Floats  # variances × parts
    fitted: Floats  # variances × parts × regions: the claims expected, but for the part's own factor there


def _fit(claims: Floats, expected: Floats, shape: Floats) -> _Fit:
    """Newton's steps for the levels, inside EM for the variances. A part's level is integrated out, by Laplace."""
    log_part, log_region = np.zeros((len(shape), len(claims), 1)), np.zeros(claims.shape[1])
    constant = (gammaln(shape + claims) - gammaln(shape) + shape * np.log(shape)).sum(axis=2)
    prior = SPARES.regional_parts * np.array(SPARES.regional_chances)
    common, stop = prior / prior.sum(), CONVERGENCE.regional_levels
    for _ in iterations(stop.iterations, "The estimate of the regions' levels"):
        log_level = log_part + log_region
        fitted = expected * np.exp(log_level)
        score = shape * (claims - fitted) / (shape + fitted)
        weight = shape * (shape + claims) * fitted / (shape + fitted) ** 2
        of_part = weight.sum(axis=2, keepdims=True)
        evidence = constant + (claims * log_level - (shape + claims) * np.log(shape + fitted)).sum(axis=2)
        likelihood = softmax(evidence - np.log(of_part[..., 0]) / 2, axis=0)
        for _ in range(CONVERGENCE.regional_mixture_updates):
            chance = common[:, None] * likelihood / (common @ likelihood)
            common = (prior + chance.sum(axis=1)) / (prior.sum() + len(claims))

        part_step, counted = score.sum(axis=2, keepdims=True) / of_part, chance[..., None] * weight
        gradient = (chance[..., None] * score - counted * part_step).sum(axis=(0, 1))
        information = np.diag(counted.sum(axis=(0, 1))) - np.tensordot(counted, weight / of_part, ((0, 1), (0, 1)))
        mean, covariance = _shrunk(information, gradient + information @ log_region)
        region_step = np.clip(mean - log_region, -_LONGEST_STEP, _LONGEST_STEP)
        part_step -= (weight @ region_step)[..., None] / of_part
        log_part += np.clip(part_step, -_LONGEST_STEP, _LONGEST_STEP)
        log_region += region_step
        if max(np.abs(region_step).max(), np.abs(chance[..., None] * part_step).max(initial=0)) < stop.tolerance:
            break
    return _Fit(log_region, covariance, common, chance, expected * np.exp(log_part + log_region))


def _shrunk(information: Floats, weighted: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and covariance of normal effects, averaged over their variance by its evidence."""
    values, vectors = np.linalg.eigh(information)
    prior, turned = np.array(SPARES.regional_sds)[:, None] ** 2, weighted @ vectors
    variance = 1 / (np.maximum(values, 0) + 1 / prior)
    chance = softmax((variance * turned**2 + np.log(variance / prior)).sum(axis=1) / 2)
    means = (variance * turned) @ vectors.T
    apart = means - chance @ means
    return chance @ means, (vectors * (chance @ variance)) @ vectors.T + (apart.T * chance) @ apart
