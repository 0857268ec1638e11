"""Weighs the model against its simplest rival: that the last twelve months' claims per unit-day will just go on.

On a fleet that drifts, a model that reads a trend into every turn errs more than that rival does. On one whose
claims follow age and build, the rival's own record is bad, and it gets next to no weight.
"""

from dataclasses import replace

import numpy as np

from claimcurve.stats.failure.failure_model import CredibilityBlend, FailureModel
from claimcurve.stats.failure.terms import months_from_now
from claimcurve.stats.forecast.projection import claims_in
from claimcurve.stats.months import steps_in_month
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by

_MOST_WEIGHT = 0.85
_VARIANCE_INFLATION = 4  # of the model's stated variance, against the rival's measured one
_HALF_LIFE = 24  # months, of a past cut-off's say
_SHORTEST_RECORD = 1.5  # in cut-offs that have a whole year after them
_USUAL_ERROR = 0.05


def with_recent_rate(model: FailureModel) -> FailureModel:
    table, months = model.table, months_from_now(model.table)
    year_ago = table.calendar.as_of - 12 * steps_in_month(table.calendar)
    if any(table.calendar.step_of(change.day) > year_ago for change in model.changes):
        return model
    claims, exposure = _by_entry_and_period(model)
    squared_error, record = _record(claims, exposure, months)
    is_last, is_next = (months > -12) & (months < 0), (months > 0) & (months < 12)
    recent = ratio(claims[:, is_last].sum(), exposure[:, is_last].sum()) * (model.to_come @ is_next[table.cells.period])
    if record < _SHORTEST_RECORD or not recent > 0 or not (own := claims_in(model, is_next)).mean > 0:
        return model
    gap, model_variance = float(np.log(recent / own.mean)), _VARIANCE_INFLATION * float(own.error) ** 2
    # A model that is sure of a large gap has seen its cause.
    return replace(
        model,
        blend=CredibilityBlend(_MOST_WEIGHT * model_variance / (model_variance + squared_error + gap**2 / 2), gap),
    )


def _by_entry_and_period(model: FailureModel) -> tuple[Floats, Floats]:
    """Claims and exposure in hand, by the period in which a cohort was first seen and by period."""
    cells, periods = model.table.cells, model.table.shape[-1]
    first = np.full(len(model.table.cohorts.units), periods)
    np.minimum.at(first, cells.cohort, cells.period)
    place = first[cells.cohort] * periods + cells.period
    claims, exposure = (sum_by(place, each, periods**2).reshape(periods, -1) for each in (model.claims, cells.in_hand))
    return claims, exposure


def _record(claims: Floats, exposure: Floats, months: Floats) -> tuple[float, float]:
    """The rival's mean squared log error at each past quarter's end, and the weight of those cut-offs."""
    back = np.arange(3, 49, 3)[:, None]
    is_before = months < -back
    is_last, is_next = is_before & (months > -back - 12), ~is_before & (months < np.minimum(12 - back, 0))
    rate = ratio(is_last @ claims.sum(axis=0), is_last @ exposure.sum(axis=0))
    came, exposed = (((is_before @ each) * is_next).sum(axis=1) for each in (claims, exposure))
    weight = (np.minimum(back / 12, 1) * 0.5 ** (back / _HALF_LIFE))[:, 0] * (rate * exposed > 0)
    errors = np.log((came + 0.5) / (rate * exposed + 0.5))
    return float((weight @ errors**2 + _USUAL_ERROR**2) / (weight.sum() + 1)), float(weight.sum())
