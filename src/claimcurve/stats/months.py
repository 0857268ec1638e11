"""A fleet's calendar, counted in whole months."""

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.fleet import Calendar, Fleet
from claimcurve.stats.numerics.arrays import Ints

DAYS_IN_MONTH = 30.4375


def calendar_of(fleet: Fleet) -> Calendar:
    if fleet.calendar is None:
        raise NotEstimableError(
            "An event list has no dates, so it does not say which units are still in service. "
            "Give units with an in_service_date and claims with a failure_date."
        )
    return fleet.calendar


def steps_in_month(calendar: Calendar) -> float:
    return 1.0 if calendar.step == "M" else DAYS_IN_MONTH


def first_steps(calendar: Calendar, months: Ints) -> Ints:
    """The first calendar step of each month."""
    return months.astype("datetime64[M]").astype(f"datetime64[{calendar.step}]").astype(np.int64)


def last_steps(calendar: Calendar, months: Ints) -> Ints:
    """The last calendar step of each month."""
    return first_steps(calendar, months + 1) - 1


def last_whole_month(calendar: Calendar) -> int:
    """The latest month that has ended by as_of."""
    return int(calendar.months(np.array(calendar.as_of + 1))) - 1


def last_day(calendar: Calendar, step: int) -> np.datetime64:
    return calendar.dates(np.array([step + 1]))[0] - 1
