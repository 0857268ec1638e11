"""Claims per unit for each production month, by months in service."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import NO_MONTH, Fleet
from claimcurve.stats.months import calendar_of, steps_in_month
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, open_at, ratio, sum_by


@dataclass(frozen=True)
class Cohorts:
    """The units by production month. Those without one have the label after the last month's."""

    exposure: Exposure
    months: Ints
    label: Ints

    @classmethod
    def of(cls, exposure: Exposure) -> "Cohorts":
        fleet = exposure.fleet
        if fleet.calendar is None:
            raise NotEstimableError("An event list has no production dates.")
        month = fleet.units.production_month
        if fleet.calendar.step == "M" and (month == NO_MONTH).all():
            month = fleet.units.start
        known = month != NO_MONTH
        if not known.any():
            raise NotEstimableError(f"No unit has a production_date{untraceable_note(fleet)}.")
        earliest = month[known].min()
        offsets, place = distinct(month[known] - earliest)
        label = np.full(len(month), len(offsets))
        label[known] = place
        return cls(exposure, earliest + offsets, label)

    @cached_property
    def effective(self) -> Floats:
        """The effective number at risk, months × ages."""
        return self.exposure.by_label(self.label, len(self.months) + 1)[:-1]


def untraceable_note(fleet: Fleet) -> str:
    """Counted claims name only their date of sale, so the ledger blanks a trait in which that date's units differ."""
    return "" if fleet.identified else " that counted claims can be traced to: one shared by all units sold on a day"


def month_ends(oldest: float, month: float) -> Floats:
    """The whole age at which each month in service ends, up to the oldest age. `month` is a month's length."""
    ends = np.floor(np.arange(1, oldest / month + 2) * month)
    return ends[ends <= oldest]


@dataclass(frozen=True)
class CohortRates:
    """Running totals, modes × production months × months in service; `at_risk` has no axis for the modes."""

    at_risk: Floats
    claims: Floats
    per_unit: Floats
    variance: Floats
    cost_per_unit: Floats


def cohort_rates(cohorts: Cohorts, fleet: Fleet) -> CohortRates:
    """The corrected MCF of each cohort at the end of each month. `fleet` may pool the modes in its own way."""
    axis, claims = fleet.by_age, fleet.claims
    ends = month_ends(len(axis.points) - 1, steps_in_month(calendar_of(fleet)))
    if not len(ends):
        raise NotEstimableError("No unit has been in service for a whole month.")

    # One more row and column take the units with no production month, and the ages past the last whole month.
    shape = (len(fleet.modes), len(cohorts.months) + 1, len(ends) + 1)
    month_of = np.searchsorted(ends, np.arange(len(axis.points) + 1))
    row = cohorts.label * shape[2]
    at_risk = open_at(row + month_of[axis.first], row + month_of[axis.last + 1] - 1, axis.weight, shape[1] * shape[2])

    cohort = cohorts.label[claims.unit]
    cell = np.ravel_multi_index((claims.mode, cohort, month_of[axis.claim_point]), shape)
    share = ratio(np.ones(1), cohorts.effective[np.minimum(cohort, shape[1] - 2), axis.claim_point])

    def running(values: Floats) -> Floats:
        return sum_by(cell, values, int(np.prod(shape))).reshape(shape)[:, :-1, :-1].cumsum(axis=2)

    return CohortRates(
        at_risk=at_risk.reshape(shape[1:])[:-1, :-1],
        claims=running(claims.weight),
        per_unit=running(claims.weight * share),
        variance=running(claims.weight * share**2),
        cost_per_unit=running(claims.cost * share),
    )
