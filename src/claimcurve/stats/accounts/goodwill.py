"""Goodwill to come, from its own record by age. It is owed by no contract, so no cover limits it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from claimcurve.stats.accounts.payments import lagged
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.inflation import Inflation
from claimcurve.stats.forecast.projection import Predicted
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by

_BAND = 91  # days of age that share a rate: goodwill is too rare for months
_YEAR = 365.25
# Of the largest band's exposure; older bands with less are pooled, or one claim would set their rate.
_WELL_OBSERVED = 0.02
# Of the log of the total: goodwill is granted at will, and past claims cannot show a change of practice.
_PRACTICE_SD = 0.2


@dataclass(frozen=True)
class ClaimsApart:
    """Claims of goodwill, or of recalls. Dates are days since 1970."""

    age: Floats  # NaN for a unit in stock
    cost: Floats
    is_open: Flags
    reported: Ints
    paid: Floats  # NaN without a paid_date
    cost_today: Floats | None = None  # these two as in `Claims`
    currency: Ints | None = None

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool), np.zeros(0, dtype=np.int64), np.zeros(0))

    @property
    def at_todays_rates(self) -> Floats:
        return self.cost if self.cost_today is None else np.where(self.is_open, self.cost, self.cost_today)

    def known_at(self, day: int) -> Self:
        """As they stood on an earlier day, but at today's exchange rates."""
        rows, is_later = self.reported <= day, self.paid > day
        return type(self)(
            self.age[rows],
            self.at_todays_rates[rows],
            (self.is_open | is_later)[rows],
            self.reported[rows],
            np.where(is_later, np.nan, self.paid)[rows],
            currency=None if self.currency is None else self.currency[rows],
        )

    def at_rates(self, then_over_now: Floats) -> Self:
        """Of those that `known_at` gives."""
        return self if self.currency is None else replace(self, cost=self.cost * then_over_now[self.currency])

    def paid_after(self, day: int) -> float:
        return float(self.cost @ (~self.is_open & (np.fmax(self.paid, self.reported) > day)))


def goodwill_to_come(
    exposure: Exposure, record: ClaimsApart, inflation: Inflation, horizon: int
) -> tuple[Floats, Predicted]:
    """The flow of its reports and their total, for failures within `horizon` days and at the ages seen so far."""
    units, as_of = exposure.fleet.units, calendar_of(exposure.fleet).as_of
    first = int(units.start.min())
    ages, in_service = as_of - first + 1, replace(units, exit=np.minimum(units.end_age, as_of - units.start))
    uncut = exposure.of_part(replace(exposure.fleet, units=in_service)).effective
    band = np.arange(ages) // _BAND
    exposed = sum_by(band[: len(uncut)], uncut, 1)
    oldest = np.flatnonzero(exposed >= _WELL_OBSERVED * exposed.max())[-1]
    band, exposed = np.minimum(band, oldest), np.append(exposed[:oldest], exposed[oldest:].sum())

    rows = np.flatnonzero(record.age >= 0)
    cost = record.at_todays_rates[rows] * inflation.level((as_of - record.reported[rows]) / _YEAR)
    claimed = band[np.minimum(record.age[rows], ages - 1).astype(np.int64)]
    rate, squares = (ratio(sum_by(claimed, each, len(exposed)), exposed) for each in (cost, cost**2))

    sold = sum_by(units.start - first, units.weight * (units.start + units.end_age > as_of), ages)
    days = np.arange(first, as_of + 1 + min(horizon, ages - 1))
    level = inflation.level((days - as_of) / _YEAR)
    failing = np.convolve(sold, rate[band])[: len(days)] * level
    flow = lagged(failing, exposure.reported)[ages:]
    # The unit-days to come in each band, by which the error of its rate enters the total.
    unseen = level * (1 - exposure.reported_within(as_of - days))
    ahead = sum_by(band, np.correlate(np.pad(unseen, (0, 2 * ages - 1 - len(days))), sold, "valid"), len(exposed))
    mean, process_variance = np.array([flow.sum()]), np.array([ahead @ squares])
    error = np.hypot(ratio(np.sqrt(ahead**2 @ ratio(squares, exposed)), mean), _PRACTICE_SD)
    return flow, Predicted(mean, process_variance, error)
