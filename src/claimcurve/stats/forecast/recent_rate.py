"""A credibility blend of the model with the plain rate: the last twelve months' claims per unit-day, carried on.

On a fleet that drifts, a model that reads a trend into every turn errs more than the plain rate does. On one whose
claims follow age and build, the plain rate's own track record is bad, and it gets next to no weight.
"""

from dataclasses import replace

import numpy as np

from claimcurve.stats.constants.priors import FORECAST
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure.failure_model import CredibilityBlend, FailureModel
from claimcurve.stats.failure.terms import months_from_now
from claimcurve.stats.forecast.past_cutoffs import PastCutoffs
from claimcurve.stats.forecast.projection import claims_in
from claimcurve.stats.months import steps_in_month
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by


def with_recent_rate(model: FailureModel) -> FailureModel:
    """A new defect is no part of it: its claims grow as its builds are sold, which no past rate shows."""
    return replace(model, blend=_blend(model.without_defects()))


def _blend(model: FailureModel) -> CredibilityBlend:
    table, months = model.table, months_from_now(model.table)
    year_ago = table.calendar.as_of - 12 * steps_in_month(table.calendar)
    if any(table.calendar.step_of(change.day) > year_ago for change in model.changes):
        return CredibilityBlend()
    claims, exposure = _by_entry_and_period(model)
    squared_error, record = _track_record(claims, exposure, months)
    is_last, is_next = (months > -12) & (months < 0), (months > 0) & (months < 12)
    recent = ratio(claims[:, is_last].sum(), exposure[:, is_last].sum()) * (model.to_come @ is_next[table.cells.period])
    if record < MINIMUM.cutoffs_for_credibility or not recent > 0 or not (own := claims_in(model, is_next)).mean > 0:
        return CredibilityBlend()
    gap, model_variance = float(np.log(recent / own.mean)), FORECAST.variance_inflation * float(own.error) ** 2
    credibility = model_variance / (model_variance + squared_error + FORECAST.gap_penalty * gap**2)
    return CredibilityBlend(FORECAST.most_credibility * credibility, gap)


def _by_entry_and_period(model: FailureModel) -> tuple[Floats, Floats]:
    """Claims and exposure in hand, by the period in which a cohort was first seen and by period."""
    cells, periods = model.table.cells, model.table.shape[-1]
    first = np.full(len(model.table.cohorts.units), periods)
    np.minimum.at(first, cells.cohort, cells.period)
    place = first[cells.cohort] * periods + cells.period
    claims, exposure = (sum_by(place, each, periods**2).reshape(periods, -1) for each in (model.claims, cells.in_hand))
    return claims, exposure


def _track_record(claims: Floats, exposure: Floats, months: Floats) -> tuple[float, float]:
    """The plain rate's mean squared log error at each past quarter's end, and the weight of those cut-offs."""
    is_before, is_last, is_next, weight = PastCutoffs.of(months)
    rate = ratio(is_last @ claims.sum(axis=0), is_last @ exposure.sum(axis=0))
    came, exposed = (((is_before @ each) * is_next).sum(axis=1) for each in (claims, exposure))
    weight = weight * (rate * exposed > 0)
    errors = np.log((came + 0.5) / (rate * exposed + 0.5))  # the halves keep a count of 0 finite
    return float((weight @ errors**2 + FORECAST.plain_rate_sd**2) / (weight.sum() + 1)), float(weight.sum())
