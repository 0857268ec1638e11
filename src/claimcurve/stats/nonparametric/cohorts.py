"""Claims per unit for each production month, by months in service."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import NO_MONTH, Fleet
from claimcurve.stats.months import calendar_of, steps_in_month
from claimcurve.stats.nonparametric.running_rates import Placed, Running, at_risk_at, coverage
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, ratio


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
    variance: Floats  # were the claims independent
    cost_per_unit: Floats


@dataclass(frozen=True)
class BoundedCohortRates(CohortRates):
    observed_share: Floats  # shaped as `at_risk`
    running: Running  # `per_unit` with its spread, and after the modes all of them together


def cohort_rates(cohorts: Cohorts, fleet: Fleet) -> BoundedCohortRates:
    """The corrected MCF of each cohort at the end of each month. `fleet` may pool the modes in its own way."""
    axis, size = fleet.by_age, len(cohorts.months)
    ends = month_ends(len(axis.points) - 1, steps_in_month(calendar_of(fleet)))
    if not len(ends):
        raise NotEstimableError("No unit has been in service for a whole month.")
    observed_share, step = coverage(cohorts.effective, axis.points, ends.astype(np.int64))
    has_month = cohorts.label[fleet.claims.unit] < size
    claims = fleet.claims if has_month.all() else fleet.claims.take(has_month)
    cohort, point = cohorts.label[claims.unit], claims.age.astype(np.int64)
    share, month = ratio(np.ones(1), cohorts.effective)[cohort, point], np.searchsorted(ends, axis.points)[point]
    unit = claims.unit if fleet.identified else np.full(len(point), -1)
    together = Placed(cohort, point, month, share, claims.weight, unit, size, len(ends))
    total = together.per_unit(claims.weight, step)
    by_mode = replace(together, cell=claims.mode * size + cohort, cells=len(fleet.modes) * size)

    def by_cohort(figures: Floats) -> Floats:
        return figures.reshape(-1, size, len(ends))

    own = by_mode.per_unit(claims.weight, step)
    mean, variance = (by_cohort(np.concatenate([own[place], total[place]])) for place in range(2))
    return BoundedCohortRates(
        at_risk=at_risk_at(fleet.units, cohorts.label, size + 1, axis.weight, ends, is_dated=True)[:-1],
        claims=by_cohort(by_mode.total(claims.weight)),
        per_unit=mean[:-1],
        variance=by_cohort(by_mode.independent_variance(claims.weight)),
        cost_per_unit=by_cohort(by_mode.total(claims.cost * share)),
        observed_share=observed_share,
        running=Running(mean, variance, np.broadcast_to(step, mean.shape)),
    )
