"""Bayesian model averaging over the candidate curves by age."""

from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.priors import BORROWING, CURVES
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure import terms as priors
from claimcurve.stats.failure.age_curves import FAMILIES, candidate_curves
from claimcurve.stats.failure.frame import Frame, Series
from claimcurve.stats.failure.terms import AGE
from claimcurve.stats.mixed_poisson.design import Term
from claimcurve.stats.mixed_poisson.fitting import Fit
from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by
from claimcurve.stats.numerics.newton import NotConvergedError

FORERUNNER = "forerunner"

_MOST_CANDIDATES, _LOG_ODDS_KEPT = 480, 12  # for speed: the others have next to no weight
_TINY = 1e-300


@dataclass(frozen=True)
class Mixture:
    mean: Floats
    covariance: Floats
    weights: Floats
    precision: Floats
    middle: int
    families: dict[str, float]


@dataclass(frozen=True)
class _Hypothesis:
    """The candidates that are worth weighing under one prior for the departure from them."""

    candidate: Ints  # -1 for a forerunner's curve
    log_weight: Floats
    means: Floats  # candidates × levels
    weights: Floats  # candidates × seen levels
    covariance: Floats
    precision: Floats


def average_candidates(
    frame: Frame, series: Series, fit: Fit, offsets: Floats, levels: Floats, start: Floats
) -> Mixture:
    """Either a family is true, and the curve keeps close to it, or none is, and the departure is as large as on real
    fleets. `offsets` are the candidates' log rates less `start`, around which `fit` was made."""
    others = [term for term in fit.terms if term.factor != AGE]
    level, first = frame.level_terms
    close = [
        first,
        priors.tilt_term(frame.table, frame.oldest, CURVES.true_tilt_sd),
        replace(frame.departure_terms[0], variance=CURVES.true_departure_sd**2),
    ]
    found = (term for term in fit.terms if term.name == "departure")
    loose = [first, priors.tilt_term(frame.table, frame.oldest, CURVES.guide_tilt_sd)] + [
        replace(term, variance=max(term.variance, usual.variance))
        for term, usual in zip(found, frame.departure_terms, strict=True)
    ]
    log_prior = candidate_curves().log_prior(series.is_defect) + _renewal_evidence(series, levels)
    every = np.arange(len(offsets))
    log_prior = log_prior + np.log([[CURVES.true_family], [1 - CURVES.true_family]])
    hypotheses = [
        _hypothesis(frame, fit, [level, *terms, *others], offsets, own_prior, every)
        for terms, own_prior in zip((close, loose), log_prior, strict=True)
    ]
    if series.borrowed is not None:
        tilt = priors.tilt_term(frame.table, frame.oldest, BORROWING.tilt_sd)
        alike = [replace(level, variance=BORROWING.level_sd**2), first, tilt, close[-1], *others]
        borrowed = np.log(np.maximum(series.borrowed, 1e-30))[None] - start
        hypotheses.append(_hypothesis(frame, fit, alike, borrowed, np.log([BORROWING.odds]), np.array([-1])))
    return _mixed(frame, hypotheses)


def _hypothesis(
    frame: Frame, fit: Fit, terms: list[Term], offsets: Floats, log_prior: Floats, candidate: Ints
) -> _Hypothesis:
    design, prior = frame.design, frame.prior(terms)
    seen, ages = design.seen, design.blocks[AGE]
    mean, covariance, weights, precision, evidence = fit.likelihood.posterior(prior)
    near = offsets[:, seen[ages]]
    log_weight = evidence + log_prior + near @ weights[ages] - ((near @ precision[ages, ages]) * near).sum(axis=1) / 2
    kept = np.argsort(-log_weight, kind="stable")[:_MOST_CANDIDATES]
    kept = kept[log_weight[kept] > log_weight.max() - _LOG_ODDS_KEPT]
    own = weights - near[kept] @ precision[ages]
    means = mean - near[kept] @ (precision[ages] @ prior[seen])
    means[:, design.part(AGE)] += offsets[kept]
    # The likelihood is not quadratic far from the fit, where a band has next to no claims.
    expected = np.diag(fit.likelihood.information)[ages]
    gap = means[:, seen[ages]] - fit.effects[ages]
    is_level_free = expected.sum() > MINIMUM.claims_for_a_free_level
    gap = np.minimum(gap - (gap @ expected / expected.sum())[:, None] * is_level_free, 30)
    log_weight = log_weight[kept] - np.maximum(np.expm1(gap) - gap - gap**2 / 2, 0) @ expected
    return _Hypothesis(candidate[kept], log_weight, means, own, covariance, precision)


def _mixed(frame: Frame, hypotheses: list[_Hypothesis]) -> Mixture:
    candidate, log_weight, means, weights = (
        np.concatenate([getattr(each, name) for each in hypotheses])
        for name in ("candidate", "log_weight", "means", "weights")
    )
    owner = np.repeat(np.arange(len(hypotheses)), [len(each.candidate) for each in hypotheses])
    if not np.isfinite(log_weight.max()):
        raise NotConvergedError
    posterior = np.exp(log_weight - log_weight.max())
    posterior /= posterior.sum()
    mean = posterior @ means
    for _ in range(3):  # a three-step Huber estimate, by definition
        mean += posterior @ np.clip(means - mean, -CURVES.furthest, CURVES.furthest)
    # A forerunner may move the estimate all the way, but the product's own candidates keep some weight in its error.
    is_own = candidate >= 0
    own = np.exp(np.where(is_own, log_weight - log_weight[is_own].max(), -np.inf))
    own_share = max(posterior @ is_own, BORROWING.own_weight)
    in_error = own / own.sum() * own_share + ~is_own * (1 - own_share)
    shares, gaps = sum_by(owner, in_error, len(hypotheses)), np.clip(means - mean, -CURVES.furthest, CURVES.furthest)
    weighted, spread = list(zip(shares, hypotheses, strict=True)), weights - posterior @ weights
    covariance = sum(share * each.covariance for share, each in weighted) + _squares(gaps, in_error)
    precision = sum(share * each.precision for share, each in weighted) - _squares(spread, posterior)

    # The median candidate is judged where they have parted: at half as old again as the data.
    later = min(int(np.searchsorted(frame.table.band_limits, 1.5 * frame.oldest)), frame.table.shape[AGE] - 1)
    order = np.argsort(means[:, later], kind="stable")
    middle = candidate[order[np.searchsorted(np.cumsum(own[order]), own.sum() / 2)]]
    family = np.where(is_own, candidate_curves().family[candidate], len(FAMILIES))
    by_family = sum_by(family, posterior, len(FAMILIES) + 1)
    families = {name: float(share) for name, share in zip((*FAMILIES, FORERUNNER), by_family, strict=True) if share}
    return Mixture(mean, covariance, posterior @ weights, precision, int(middle), families)


def _squares(rows: Floats, weights: Floats) -> Floats:
    """An array times its own transpose takes half the work of another product."""
    scaled = rows * np.sqrt(np.maximum(weights, 0))[:, None]
    return scaled.T @ scaled


def _renewal_evidence(series: Series, levels: Floats) -> Floats:
    """Renewal fixes the level as well as the shape, and it makes a second failure soon after the first rare."""
    family = candidate_curves().family
    is_renewal, is_limited = (family == FAMILIES.index(name) for name in ("renewal", "limited_population"))
    by_level = np.log(CURVES.level_sd / CURVES.renewal_level_sd) - np.square(levels / CURVES.renewal_level_sd) / 2
    evidence = is_renewal * np.maximum(by_level, -CURVES.most_against_renewal)
    if series.repeats is None:
        return evidence
    pairs, by_chance = series.repeats

    def likelihood(share: Floats | float) -> Floats:
        expected = np.sqrt(np.multiply.outer(share, CURVES.frailty_factors) * by_chance / 2)
        variance = 0.25 + np.square(CURVES.repeats_sd * expected)  # the root of a Poisson count has the variance ¼
        return np.mean(np.exp(-np.square(np.sqrt(pairs / 2) - expected) / variance / 2) / np.sqrt(variance), axis=-1)

    repaired = likelihood(1.0)
    found = np.where(is_renewal, likelihood(candidate_curves().repeat_ratio), repaired)
    found = np.where(is_limited, (repaired + likelihood(0.0)) / 2, found) + _TINY
    return evidence + np.maximum(np.log(found / found.max()), -CURVES.most_from_repeats)
