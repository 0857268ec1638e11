"""What the failure model expects of each unit, as the baseline for a comparison of units."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.causes.covariates import Covariates
from claimcurve.stats.constants.priors import USAGE
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure.age_curves import KNOTS
from claimcurve.stats.failure.failure_model import FailureModel, Mode, ModeRates
from claimcurve.stats.numerics.arrays import Floats, closes_run, quantiles, ratio, sum_by
from claimcurve.stats.numerics.overdispersion import clear_share


@dataclass(frozen=True)
class UnitExposure:
    """By unit."""

    claims: Floats
    expected: Floats  # with the effects of its build month and its dates
    by_age: Floats  # without
    cost_to_come: Floats


def unit_exposure(model: FailureModel, mode: Mode, claims: Floats) -> UnitExposure:
    """A cohort's expectation is shared out by the ages over which each of its units was at risk."""
    table, units, cohort = model.table, model.table.exposure.fleet.units, model.table.cohorts.of_unit
    by_band = mode.by_age()
    so_far = np.append(0, np.cumsum(np.repeat(by_band[model.frame.usual_class], np.diff(table.age_edges))))
    first, past = (np.clip(age, 0, len(so_far) - 1).astype(np.int64) for age in (units.entry, units.exit + 1))
    own = units.weight * np.maximum(so_far[past] - so_far[first], 0)

    def shared_out(by_cell: Floats, weights: Floats) -> Floats:
        size = len(table.cohorts.units)
        return weights * ratio(sum_by(table.cells.cohort, by_cell, size), sum_by(cohort, weights, size))[cohort]

    rates, plain = mode.rates, by_band[model.frame.usage_class, table.cells.band]
    return UnitExposure(
        claims,
        shared_out(rates * table.cells.in_hand, own),
        shared_out(plain * table.cells.in_hand, own),
        shared_out(mode.cost_rates * model.to_come, units.weight),
    )


def usage_factors(model: FailureModel, mode: ModeRates, covariates: Covariates) -> Floats | float:
    """How much more each unit should claim, given how hard the units that share its values are used.

    Only readings from usage files count: those on claims are of the units that claimed.
    """
    fleet, intensity = model.table.exposure.fleet, mode.clock.intensity
    readings = fleet.readings.take(closes_run(fleet.readings.unit) & (fleet.readings.age > 0))
    if len(readings.unit) < MINIMUM.readings_for_groups or model.usage_rate is None:
        return 1.0
    rate = np.maximum(readings.usage / readings.age, 1e-9)
    age = float(quantiles(fleet.units.exit, fleet.units.weight, 0.75))  # the older units make most of the claims
    covered = np.minimum(max(age, 1), fleet.units.usage_limit[readings.unit] / rate)
    if intensity:
        claims = np.nan_to_num(intensity.cumulative(covered, rate))
    else:
        claims = np.interp(covered / model.frame.oldest, KNOTS, mode.rates.curve)
    claims, factors = ratio(claims, claims.mean(), 1.0), np.ones(len(fleet.units.exit))
    for factor in [*covariates.factors[1:], *covariates.high_cardinality] * 2:  # two passes of raking
        code, size = factor.code[readings.unit], len(factor.values)
        seen, so_far = (sum_by(code, each, size) + USAGE.fleet_units for each in (claims, factors[readings.unit]))
        gap, noise = np.log(seen / so_far), claims.var() / so_far
        factors *= np.exp(clear_share(gap, noise) * gap)[factor.code]
    return factors
