"""One series of events, such as a mode's claims, as age curve × build effect × calendar effect."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from claimcurve.stats.constants.priors import BORROWING, RATES
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure import terms as priors
from claimcurve.stats.failure.age_curves import candidate_curves
from claimcurve.stats.failure.averaging import FORERUNNER, average_candidates
from claimcurve.stats.failure.frame import CandidateRates, Frame, Series
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR
from claimcurve.stats.mixed_poisson.design import Design, Term
from claimcurve.stats.mixed_poisson.fitting import Fit, fit_mixed
from claimcurve.stats.mixed_poisson.shifts import Shift
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by
from claimcurve.stats.numerics.newton import NotConvergedError

FULL, AGE_ONLY, CONSTANT = "age_build_calendar", "age_only", "constant_rate"

_STEADY = 19  # the candidate whose rate is constant
_TINY = 1e-300


@dataclass(frozen=True)
class RateModel:
    """`mean` and `covariance` are of the log effects: every level of each factor, and last their lasting part today."""

    form: str
    base: Floats  # usage classes × bands: the rate per unit-step that the effects multiply
    mean: Floats
    covariance: Floats
    curve: Floats  # on the knots, of the median candidate
    edge: float  # the equivalent age at which the data end
    log_extrapolation_ratio: Floats  # by band: the mean log of the equivalent age over `edge`, where that is above 0
    has_converged: bool = True  # or else `form` is the fallback
    dispersion: float = 1.0
    families: dict[str, float] = field(default_factory=dict)  # the posterior probability of each
    terms: tuple[Term, ...] = ()
    shifts: tuple[Shift, ...] = ()
    weights: Floats | None = None
    precision: Floats | None = None
    window: Floats | float = 0.0  # by build period, the part of `mean` that keeps a defect to its builds
    drift_factor: float = 1.0  # on the standard deviation of `drifts` after as_of, in a forecast's bounds

    @property
    def drifts(self) -> list[Term]:
        return [term for term in self.terms if term.name in priors.DRIFTING]

    def rates(self, frame: Frame) -> Floats:
        """Events per unit-step, in each cell of the table."""
        table = frame.table
        effects = sum(self.mean[frame.design.part(factor)][level] for factor, level in enumerate(table.levels))
        return self.base[frame.usage_class, table.cells.band] * np.exp(effects)

    def part(self, design: Design, factor: int, names: Sequence[str]) -> tuple[Floats, Floats]:
        """The mean and covariance, over one factor's levels, of the terms whose names begin so."""
        prior = np.zeros((design.sizes[factor],) * 2)
        for term in self.terms:
            if term.factor == factor and term.name.startswith(tuple(names)):
                prior = prior + term.variance * term.kernel
        window = self.window if factor == BUILD and "build step".startswith(tuple(names)) else 0.0
        if self.weights is None or self.precision is None:
            return prior[0] + window, prior
        block = design.blocks[factor]
        seen = prior[:, design.seen[block] - design.starts[factor]]
        return seen @ self.weights[block] + window, prior - seen @ self.precision[block, block] @ seen.T


def fit_rates(frame: Frame, series: Series) -> RateModel:
    """The richest form that the events allow, or where that does not converge, the next simpler."""
    events, has_converged = series.counts[frame.rows].sum(), True
    has_curve = events >= MINIMUM.claims_for_a_curve
    if series.borrowed is not None and not has_curve:
        return _borrowed(frame, series, series.borrowed)
    for form in [FULL] * bool(events >= MINIMUM.claims_for_effects) + [AGE_ONLY] * bool(has_curve):
        try:
            return replace(_fitted(frame, series, form), has_converged=has_converged)
        except NotConvergedError:
            has_converged = False
    return replace(_constant(frame, series), has_converged=has_converged)


def fit_shared_effects(frame: Frame, counts: Floats, expected: Floats) -> RateModel | None:
    """What is left, by build month and by date, once each mode has had its own effects; None where nothing is."""
    terms = [term if term.prior_df is None else replace(term, prior_df=0.0) for term in frame.fleet_terms]
    terms = [replace(term, variance=term.variance * RATES.shared_variance) for term in terms]
    rows = frame.rows
    fit = fit_mixed(frame.design, counts[rows], expected[rows], [frame.level_terms[0], *terms], frame.candidates)
    mean, covariance, weights, precision, evidence = fit.likelihood.posterior(frame.prior(fit.terms[1:]))
    if evidence < MINIMUM.evidence_for_shared_effects:
        return None
    plain, covariance = _constant(frame, Series(counts)), covariance + _shifts_to_come(frame, fit)
    shared = replace(plain, form=FULL, base=np.ones_like(plain.base), mean=mean, covariance=covariance)
    return replace(shared, terms=fit.terms, shifts=fit.shifts, weights=weights, precision=precision)


def _constant(frame: Frame, series: Series) -> RateModel:
    curves, events, size = frame.curves(series.clock), series.counts[frame.rows].sum(), frame.design.starts[-1] + 1
    base = curves.base(curves.log_rates[_STEADY], _STEADY)
    covariance = np.zeros((size, size))
    covariance[frame.design.part(AGE), frame.design.part(AGE)] = np.log1p(1 / max(events, 1))
    base *= events / max(np.vdot(base, frame.by_class), _TINY)
    curve, beyond = candidate_curves().cumulative[_STEADY], curves.log_extrapolation_ratio
    return RateModel(CONSTANT, base, np.zeros(size), covariance, curve, curves.edge, beyond)


def _borrowed(frame: Frame, series: Series, rates: Floats) -> RateModel:
    """A forerunner's curve, at a level that the few events so far move as a gamma prior's would."""
    plain, curves, log_rates = _constant(frame, series), frame.curves(series.clock), np.log(np.maximum(rates, 1e-30))
    weight = (rates * np.diff(frame.table.age_edges))[: frame.table.cells.band.max() + 1]
    gaps = (curves.log_rates - log_rates)[:, : len(weight)]
    nearest = int((np.square(gaps - (gaps @ ratio(weight, weight.sum()))[:, None]) @ weight).argmin())
    base, events = curves.base(log_rates, nearest), series.counts[frame.rows].sum()
    base *= (events + BORROWING.claims) / (np.vdot(base, frame.by_class) + BORROWING.claims)
    plain.covariance[frame.design.part(AGE), frame.design.part(AGE)] = 1 / (events + BORROWING.claims)
    return replace(
        plain,
        form=AGE_ONLY,
        base=base,
        curve=candidate_curves().cumulative[nearest],
        families={FORERUNNER: 1.0},
        log_extrapolation_ratio=_log_extrapolation_ratio(curves, 1),
    )


def _log_extrapolation_ratio(curves: CandidateRates, forerunners_weight: float) -> Floats:
    """Ages that a forerunner has seen are only a little beyond the data."""
    own = curves.log_extrapolation_ratio
    borrowed = np.minimum(own, BORROWING.most_extrapolation) * BORROWING.extrapolation_share
    return own + forerunners_weight * (borrowed - own)


def _fitted(frame: Frame, series: Series, form: str) -> RateModel:
    """First the effects, around the nearest candidate. Then all are weighed, with the effects free to follow each."""
    table, design, curves, counts = frame.table, frame.design, frame.curves(series.clock), series.counts[frame.rows]
    curves = replace(curves, log_rates=curves.log_rates + series.bend)
    by_band, exposure = sum_by(design.levels[AGE], counts, table.shape[AGE]), frame.by_class.sum(axis=0)
    events = counts.sum()
    levels = np.log(events / (np.exp(curves.log_rates) @ exposure))
    log_prior = candidate_curves().log_prior(series.is_defect)[0]
    nearest = int((curves.log_rates @ by_band + events * levels + log_prior).argmax())
    start = curves.log_rates[nearest] + levels[nearest]
    base = curves.base(start, nearest)
    expected = (base[frame.usage_class, table.cells.band] * frame.exposure)[frame.rows]

    terms = [*frame.level_terms, priors.tilt_term(table, frame.oldest, RATES.tilt_sd), *frame.departure_terms]
    terms += [priors.change_term(table, change) for change in series.changes]
    if form == FULL:
        terms += [*frame.fleet_terms, priors.frailty_term(table, series.frailty)]
    else:
        terms = [replace(term, prior_df=None) for term in terms]
    fit = fit_mixed(design, counts, expected, terms, frame.candidates if form == FULL else None)
    mixture = average_candidates(frame, series, fit, curves.log_rates + levels[:, None] - start, levels, start)

    mean, covariance = mixture.mean, mixture.covariance + _shifts_to_come(frame, fit)
    base = curves.base(start, mixture.middle)
    model = RateModel(
        form=form,
        base=base,
        mean=mean,
        covariance=covariance,
        dispersion=fit.dispersion,
        curve=candidate_curves().cumulative[mixture.middle],
        families=mixture.families,
        edge=curves.edge,
        log_extrapolation_ratio=_log_extrapolation_ratio(curves, mixture.families.get(FORERUNNER, 0)),
        terms=fit.terms,
        shifts=fit.shifts,
        weights=mixture.weights,
        precision=mixture.precision,
    )
    if series.borrowed is None:  # a mean of logs falls a little short of the claims in hand
        mean[design.part(AGE)] += np.log(events / (model.rates(frame) @ frame.exposure))
    if not (np.isfinite(mean).all() and np.isfinite(covariance).all()):
        raise NotConvergedError
    return model


def _shifts_to_come(frame: Frame, fit: Fit) -> Floats:
    """The calendar's steps, but for the largest, go on at their past rate. And a spike that has just come may last."""
    table, part = frame.table, frame.design.part(CALENDAR)
    months = priors.months_from_now(table)
    latest, ahead, covariance = table.past - 1, np.maximum(months, 0), np.zeros((part.stop + 1,) * 2)
    steps = sorted(shift.chance * shift.size**2 for shift in fit.shifts if shift.kind == "calendar step")
    covariance[part, part] = sum(steps[:-1]) / max(-months[0], 12) * np.minimum.outer(ahead, ahead)
    recent = [each.size * each.chance for each in fit.shifts if (each.kind, each.level) == ("calendar spike", latest)]
    covariance[part, part] += np.square(recent).sum() * RATES.spike_lasts * np.outer(ahead > 0, ahead > 0)
    return covariance
