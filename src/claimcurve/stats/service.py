"""Which units are still in service, under which usage limits, and when their claims were reported."""

from dataclasses import replace

import numpy as np

from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet, Units
from claimcurve.stats.months import DAYS_IN_MONTH, calendar_of
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, quantiles, sum_by

_MOST_USAGE_CLASSES = 6  # each multiplies the cells of the failure model
MOST_USAGE_TERMS = 100  # where [[terms]] or contracts give the limits, so many are kept as they are


def usage_classes(units: Units) -> tuple[Ints, Floats]:
    """Each unit's class, and the rising usage limits of the classes. Many limits are moved to the nearest of a few."""
    limit = units.usage_limit
    if (limit == limit[:1]).all():
        return np.zeros(len(limit), dtype=np.int64), limit[:1]
    limits = np.unique(limit)
    if len(limits) > (_MOST_USAGE_CLASSES if units.base_usage is None else MOST_USAGE_TERMS):
        shares = (np.arange(_MOST_USAGE_CLASSES) + 0.5) / _MOST_USAGE_CLASSES
        limits = np.union1d(quantiles(limit, units.weight, shares), limits[np.isinf(limits)])
        if units.base_usage is not None:  # so that only the extensions are moved
            is_own = limit != units.base_usage
            moved = quantiles(limit[is_own], units.weight[is_own], shares) if is_own.any() else limits
            limits = np.union1d(np.union1d(limits, moved), units.base_usage[~is_own])
    finite = np.minimum(limits, np.finfo(np.float64).max)
    return np.searchsorted((finite[:-1] / 2 + finite[1:] / 2), limit), limits


def only_records_end(fleet: Fleet) -> Flags:
    """Units whose end marks the end of their records, not of their service.

    That is the last filled month of a Nevada chart's row, an end on a day from as_of to a month after it that most of
    the remaining units share, or an end on as_of itself with no claim on that day.
    """
    calendar, units = calendar_of(fleet), fleet.units
    if calendar.step == "M":
        return np.isfinite(units.end_age)
    ahead = units.start + units.end_age - calendar.as_of
    soon = (ahead >= 0) & (ahead <= np.ceil(DAYS_IN_MONTH))
    sharing = sum_by(ahead[soon].astype(np.int64), units.weight[soon], 1)
    shared = 2 * sharing.max() > units.weight @ (ahead >= 0)
    has_failed = np.zeros(len(ahead), dtype=bool)
    has_failed[fleet.claims.unit[fleet.claims.age == units.end_age[fleet.claims.unit]]] = fleet.identified
    return ((ahead == 0) & ~has_failed) | (shared & (ahead == sharing.argmax()))


def going_on(exposure: Exposure) -> Exposure:
    """The same data without the ends that only end the records, so that those units are forecast."""
    fleet = exposure.fleet
    if not (goes_on := only_records_end(fleet)).any():
        return exposure
    units = replace(fleet.units, end_age=np.where(goes_on, np.inf, fleet.units.end_age))
    return replace(exposure, fleet=replace(fleet, units=units))


def payment_steps(fleet: Fleet) -> Floats:
    """The calendar step of each claim's payment, or else of its report; but after any close that had it as open."""
    claims = fleet.claims
    steps = report_steps(fleet).astype(np.float64) + (0 if claims.wait is None else np.nan_to_num(claims.wait))
    return steps if claims.open_until is None else np.maximum(steps, claims.open_until + 1)


def report_steps(fleet: Fleet) -> Ints:
    """The calendar step of each claim's report; of its failure, where it has no report date."""
    claims = fleet.claims
    return fleet.units.start[claims.unit] + (claims.age + np.fmax(claims.delay, 0)).astype(np.int64)
