"""How much of each contract's price is earned: the share of its expected cost that lies behind it."""

from __future__ import annotations

import numpy as np

from claimcurve.stats.contract import base_limits
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_NO_COST = 1e-9  # of a unit's whole cost: less is the rounding of a difference


def earned_shares(model: FailureModel, rows: Ints) -> Floats:
    """For these rows of the units. One that is expected to cost nothing is earned evenly from its unit's sale."""
    table = model.table
    age_now = table.calendar.as_of - table.exposure.fleet.units.start[rows]
    so_far, in_all, with_base = np.sum([_extended_costs(part, rows, age_now) for part in model.parts], axis=0)
    evenly = (age_now + 1) / (table.last_ages()[rows] + 1)
    return np.clip(np.where(in_all > _NO_COST * with_base, ratio(so_far, in_all), evenly), 0, 1)


def _extended_costs(model: FailureModel, rows: Ints, age_now: Ints) -> Floats:
    """Each unit's expected cost past base cover, so far and in all; and its whole cost."""
    table, units = model.table, model.table.exposure.fleet.units
    base_age, base_usage = (each[rows] for each in base_limits(units, model.base))
    usage = table.usage_limits[table.cohorts.usage_class[table.cohorts.of_unit[rows]]]
    limits, place = np.unique(np.concatenate([usage, np.minimum(base_usage, usage)]), return_inverse=True)
    whole, base = place.reshape(2, -1)
    by_step = np.repeat(_cost_rates(model, limits), np.diff(table.age_edges), axis=1)
    by_age, last = np.pad(np.cumsum(by_step, axis=1), ((0, 0), (1, 0))), table.last_ages()[rows]

    def until(limit: Ints, ages: Floats) -> Floats:
        return by_age[limit, np.clip(ages + 1, 0, by_step.shape[1]).astype(np.int64)]

    ends = (np.minimum(last, age_now), last)
    return np.array([*(until(whole, end) - until(base, np.minimum(end, base_age)) for end in ends), until(whole, last)])


def _cost_rates(model: FailureModel, usage_limits: Floats) -> Floats:
    """Usage limits × bands: the cost per step of a unit sold, at the fleet's own level in each band."""
    table, total = model.table, np.zeros(1)
    exposure, band, bands = table.cells.in_hand + table.cells.to_come, table.cells.band, table.shape[0]
    for series in model.modes:
        wanted, of_fleet = np.split(
            model.claims_under(series, np.append(usage_limits, table.usage_limits)), [len(usage_limits)]
        )
        cost = sum_by(band, model.claim_rates(series) * model.claim_costs(series) * exposure, bands)
        total = total + wanted * ratio(cost, sum_by(band, of_fleet[model.frame.usage_class, band] * exposure, bands))
    return total
