"""Poisson regression on crossed factors whose effects have Gaussian priors, with variances that the data choose.

An effect is a sum of terms, each a covariance kernel over the factor's levels times a variance. The fit works on the
kernels, so levels with no data, such as future months, get their mean and error from the same formulas.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import softmax

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.constants.priors import RATES
from claimcurve.stats.mixed_poisson.design import Design, Likelihood, Scoring, Term
from claimcurve.stats.mixed_poisson.shifts import NEGLIGIBLE, Candidates, Shift, likely_shifts
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.newton import iterations


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    terms: tuple[Term, ...]  # with the variances that were chosen; a shift is one more term
    shifts: tuple[Shift, ...]
    effects: Floats  # of the seen levels
    dispersion: float


class _Prior:
    """The terms on the seen levels, with their variances as they stand."""

    def __init__(self, design: Design, terms: Sequence[Term]) -> None:
        self.design, self.terms = design, terms
        self.factors = [
            (block, np.array(own), np.array([design.on_seen(terms[at]).ravel() for at in own]))
            for factor, block in enumerate(design.blocks)
            if (own := [at for at, term in enumerate(terms) if term.factor == factor])
        ]  # each with the places of its terms, and their kernels as rows
        self.typical = np.array([term.variance for term in terms])
        self.prior_df = np.array([term.prior_df or 0.0 for term in terms])
        self.is_chosen = np.array([term.prior_df is not None for term in terms])
        self.most = np.array([term.most for term in terms])
        self.variances = self.typical.copy()
        self.shifts: list[Shift] = []

    def covariance(self, variances: Floats, shifts: Sequence[Shift] = ()) -> Floats:
        matrix = np.zeros((len(self.design.seen),) * 2)
        for block, own, kernels in self.factors:
            matrix[block, block] = (variances[own] @ kernels).reshape(matrix[block, block].shape)
        if shifts:
            roots = np.hstack([shift.root[self.design.seen] * np.sqrt(shift.chance) for shift in shifts])
            matrix += roots @ roots.T
        return matrix

    def update(self, weights: Floats, precision: Floats) -> None:
        """The prior of a log variance has its mode at the typical value, and falls away slowly on both sides."""
        signal, noise = np.empty((2, len(self.terms)))
        for block, own, kernels in self.factors:
            signal[own] = kernels @ np.outer(weights[block], weights[block]).ravel()
            noise[own] = kernels @ precision[block, block].ravel()
        chosen = self.is_chosen
        variance, typical, prior_df = self.variances[chosen], self.typical[chosen], self.prior_df[chosen] + 1e-12
        signal, noise = variance * signal[chosen], variance * np.maximum(noise[chosen], 0)
        factor = (signal + prior_df) / (noise + 2 * prior_df * variance / (variance + typical))
        # The power overshoots, which halves the rounds needed. The limits keep one round from running away.
        moved = np.maximum(variance * factor.clip(0.1, 10) ** 1.5, RATES.least_variance * typical)
        self.variances[chosen] = np.minimum(moved, self.most[chosen] * typical)

    def scan(self, likelihood: Likelihood, candidates: Candidates, variances: Floats) -> tuple[list[Shift], float]:
        """The shifts that stand beside these variances, and the log of the evidence for both together."""
        weights, precision, evidence = likelihood.given(self.covariance(variances))
        shifts, gain = likely_shifts(candidates, likelihood, weights, precision)
        return shifts, evidence + gain

    def weigh_steadiness(self, likelihood: Likelihood, candidates: Candidates) -> None:
        """Each factor either drifts, or holds still but for shifts. The prior becomes their mean, by their chances."""
        drifts = [np.array([t.may_vanish and t.factor == f for t in self.terms]) for f in range(len(self.design.sizes))]
        drifts = [terms for terms in drifts if terms.any()]
        unusual = self.prior_df / 2 * np.log(4 * self.variances * self.typical / (self.variances + self.typical) ** 2)
        options = []
        for are_steady in product((False, True), repeat=len(drifts)):
            variances, log_odds = self.variances, 0.0
            for terms, is_steady in zip(drifts, are_steady, strict=True):
                variances = variances * ~(terms & is_steady)
                log_odds += 0 if is_steady else np.log(RATES.odds_of_drift) + unusual[terms].sum()
            shifts, evidence = self.scan(likelihood, candidates, variances)
            options.append((evidence + log_odds, variances, shifts))
        chances = softmax([log_weight for log_weight, _, _ in options])
        self.variances = chances @ np.array([variances for _, variances, _ in options])
        merged: dict[tuple[str, int], Shift] = {}
        for at in np.argsort(-chances):
            for shift in options[at][2] if chances[at] > NEGLIGIBLE else []:
                known = merged.get((shift.kind, shift.level), replace(shift, chance=0))
                merged[shift.kind, shift.level] = replace(known, chance=known.chance + chances[at])
        self.shifts = list(merged.values())

    def as_terms(self) -> Iterator[Term]:
        for term, variance in zip(self.terms, self.variances, strict=True):
            yield replace(term, variance=float(variance))
        for shift in self.shifts:
            factor = int(np.searchsorted(self.design.starts, shift.root.any(axis=1).argmax(), side="right")) - 1
            root = shift.root[self.design.part(factor)]
            yield Term(shift.kind, factor, root @ root.T, shift.chance)


@np.errstate(over="ignore", invalid="ignore")
def fit_mixed(
    design: Design, counts: Floats, expected: Floats, terms: Sequence[Term], candidates: Candidates | None = None
) -> Fit:
    """Fisher scoring of the effects, with Fellner-Schall updates of the variances (Wood and Fasiolo 2017) between."""
    prior, dispersion, freedom = _Prior(design, terms), 1.0, 0.0
    scoring, stop = (
        Scoring(design, design.margins(counts), expected, np.zeros(len(design.seen))),
        CONVERGENCE.failure_model,
    )
    # With every variance fixed, three rounds are the fewest that estimate the dispersion from a fit.
    choosing = CONVERGENCE.variance_updates if any(term.prior_df is not None for term in terms) else 3
    for round_ in iterations(stop.iterations, "The mixed Poisson model"):
        if 1 < round_ <= choosing:
            dispersion = _dispersion(counts, scoring.fitted, freedom)
        likelihood = scoring.likelihood(dispersion)
        if candidates and round_ == CONVERGENCE.first_shift_scan:
            prior.shifts = prior.scan(likelihood, candidates, prior.variances)[0]
        if candidates and round_ == choosing:
            prior.weigh_steadiness(likelihood, candidates)
        covariance = prior.covariance(prior.variances, prior.shifts)
        weights, precision, _ = likelihood.given(covariance, with_precision=0 < round_ < choosing)
        if scoring.step_toward(covariance @ weights) < stop.tolerance and round_ >= choosing:
            break
        if 0 < round_ < choosing:
            freedom = float(np.vdot(precision, covariance))
            prior.update(weights, precision)
    return Fit(likelihood, tuple(prior.as_terms()), tuple(prior.shifts), scoring.effects, dispersion)


def _dispersion(counts: Floats, fitted: Floats, freedom: float) -> float:
    """How much more the cells scatter than Poisson counts, less what chance explains. Near-empty cells count little."""
    weight = 1 / (fitted + 1)
    share = fitted * weight
    informative = share.sum() ** 2 / max(share @ share, 1e-300)
    # The fit is allowed at most half of the degrees of freedom, and one standard error is taken off.
    excess = np.square(counts - fitted) @ weight / max(share.sum(), 1e-300) / max(1 - freedom / informative, 0.5)
    return max(float(excess) - np.sqrt(2 / informative + 1 / max(share.sum(), 1e-300)), 1.0)
