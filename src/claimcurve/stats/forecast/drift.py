"""How far the rates may drift after as_of: from the fit, from what is usual, and from the fleet's own track record.

A few years of months tell a variance only roughly, and calm spells and rough ones both end. So the fitted drift is
given partial credibility. It comes from moves between months, so it is also held against the moves between years.
Only the bounds change, and only their part that comes from dates still to come.
"""

from dataclasses import replace

import numpy as np

from claimcurve.stats.constants.priors import FORECAST
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.failure.rate_model import RateModel
from claimcurve.stats.failure.terms import CALENDAR, DRIFTING, months_from_now
from claimcurve.stats.forecast.past_cutoffs import PastCutoffs
from claimcurve.stats.mixed_poisson.design import Term
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by


def with_drift_factors(model: FailureModel) -> FailureModel:
    """A new defect is left as it is: the fleet's past says nothing of it."""
    if not any(rates and rates.drifts for rates in (model.shared, *(mode.rates for mode in model.modes))):
        return model
    months, record = months_from_now(model.table), record_factor(model)
    next_year = np.array([(months > 0) & (months < 12)], dtype=np.float64)
    [usual] = drift_sd(next_year, [term for term in model.frame.fleet_terms if term.name in DRIFTING])

    def credible(rates: RateModel) -> RateModel:
        [fitted] = drift_sd(next_year, rates.drifts)
        factor = record * (usual / fitted) ** (1 - FORECAST.drift_credibility) if fitted > 0 else 1.0
        return replace(rates, drift_factor=float(factor))

    modes = tuple(mode if mode.defect else replace(mode, rates=credible(mode.rates)) for mode in model.modes)
    return replace(model, modes=modes, shared=model.shared and replace(model.shared, drift_factor=record))


def without_drift_factors(model: FailureModel) -> FailureModel:
    modes = tuple(replace(mode, rates=replace(mode.rates, drift_factor=1.0)) for mode in model.modes)
    return replace(model, modes=modes, shared=model.shared and replace(model.shared, drift_factor=1.0))


def record_factor(model: FailureModel) -> float:
    """How far each past year's claims lay from the level of the year before, over how far the fit says they should.

    Age, build, season, steps and spikes are allowed for first, so what is left is drift and chance.
    """
    table, design, periods = model.table, model.frame.design, model.table.shape[CALENDAR]
    series, shared = [mode.rates for mode in model.modes], [model.shared] if model.shared else []
    fitted = np.array(
        [sum_by(table.cells.period, model.claim_rates(mode) * table.cells.in_hand, periods) for mode in model.modes]
    )
    paths = np.array([rates.part(design, CALENDAR, DRIFTING)[0] for rates in series + shared])
    steady = (fitted * np.exp(-paths[: len(series)] - paths[len(series) :].sum(axis=0))).sum(axis=0)
    claims, total = sum_by(table.cells.period, model.claims, periods), fitted.sum(axis=0)

    cutoffs = PastCutoffs.of(months_from_now(table))
    windows = np.array([cutoffs.is_next, cutoffs.is_last], dtype=np.float64)
    after, before = np.log((windows @ claims + 0.5) / (windows @ steady + 0.5))  # the halves keep a count of 0 finite
    contrast = np.subtract(*ratio(windows, (windows @ total)[..., None]))
    own = np.array([drift_sd(contrast * each, rates.drifts) for each, rates in zip(fitted, series, strict=True)])
    variance = contrast**2 @ ([rates.dispersion for rates in series] @ fitted) + joint_variance(own, co_movement(model))
    variance += sum(drift_sd(contrast * total, rates.drifts) ** 2 for rates in shared)
    years = cutoffs.weight * (windows @ total > 0).all(axis=0) / 4  # four quarterly cut-offs share each year's claims
    return credible_scale(ratio(after - before, np.sqrt(variance)), years)


def credible_scale(scores: Floats, years: Floats) -> float:
    """The root mean square of standardised errors, with a prior of 1."""
    squares, prior = np.minimum(scores**2, FORECAST.largest_score**2), FORECAST.years_of_no_record
    return float(np.sqrt((prior + years @ squares) / (prior + years.sum())))


def drift_sd(by_period: Floats, terms: list[Term]) -> Floats:
    """Of each row's sum of the calendar's effects."""
    covariance = sum((term.variance * term.kernel for term in terms), np.zeros((by_period.shape[1],) * 2))
    return np.sqrt(np.maximum(((by_period @ covariance) * by_period).sum(axis=1), 0))


def joint_variance(sds: Floats, correlation: float) -> Floats:
    """Of the sum of the rows."""
    return correlation * sds.sum(axis=0) ** 2 + (1 - correlation) * np.square(sds).sum(axis=0)


def co_movement(model: FailureModel) -> float:
    """The correlation between the modes' calendar effects so far, from quarter to quarter."""
    start = model.frame.design.starts[CALENDAR]
    paths = np.array([mode.claims * mode.rates.mean[start : start + model.table.past] for mode in model.modes])
    moves = paths[:, 3:] - paths[:, :-3]
    sizes = np.linalg.norm(moves, axis=1)
    across = sizes.sum() ** 2 - sizes @ sizes
    return float(np.clip((np.square(moves.sum(axis=0)).sum() - sizes @ sizes) / across, 0, 1)) if across > 1e-9 else 0.0
