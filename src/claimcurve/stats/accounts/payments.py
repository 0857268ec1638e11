"""Money in time. A flow is an amount for each calendar step, from the one after as_of."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.accounts.cents import cents, split_in_cents
from claimcurve.stats.delay import share_within
from claimcurve.stats.fleet import Calendar, Fleet
from claimcurve.stats.months import calendar_of, first_steps, steps_in_month
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by
from claimcurve.stats.service import report_steps


def added(*flows: Floats) -> Floats:
    size = max(1, *map(len, flows))
    return np.sum([np.pad(flow, (0, size - len(flow))) for flow in flows], axis=0)


def lagged(flow: Floats, within: Floats | None) -> Floats:
    """`within` is the distribution function of the lag; None for none."""
    return flow if within is None or not len(flow) else np.convolve(flow, np.diff(within, prepend=0))


@dataclass(frozen=True)
class PaymentTerms:
    calendar: Calendar
    paid_within: Floats | None = None  # by steps from the report; None where no claim has a date of payment
    discount_rate: float = 0.0

    @classmethod
    def of(cls, fleet: Fleet, discount_rate: float = 0.0) -> "PaymentTerms":
        calendar, claims = calendar_of(fleet), fleet.claims
        room = calendar.as_of - report_steps(fleet)
        if claims.wait is None or not (paid := claims.wait <= room).any():
            return cls(calendar, None, discount_rate)
        within = share_within(claims.wait[paid].astype(np.int64), room[paid], claims.weight[paid])
        return cls(calendar, within, discount_rate)

    @property
    def steps_in_next_year(self) -> int:
        [tomorrow] = self.calendar.dates(np.array([self.calendar.as_of + 1]))
        month = tomorrow.astype("datetime64[M]")
        return self.calendar.step_of(month + 12 + (tomorrow - month)) - self.calendar.as_of - 1

    def discount(self, years: Floats, reported_within: Floats | None) -> Floats:
        """The present value of 1 for a failure so many years after as_of, once it is reported and paid."""
        lag = sum(float((1 - each).sum()) for each in (reported_within, self.paid_within) if each is not None)
        return (1 + self.discount_rate) ** -np.maximum(years + lag / (12 * steps_in_month(self.calendar)), 0)

    def spread(self, months: Ints, amounts: Floats) -> Floats:
        """The flow of amounts that fall evenly over months that follow each other from as_of."""
        steps = np.diff(self._edges(months))
        return np.repeat(amounts / steps, steps)

    def paid(self, reports: Floats) -> Floats:
        return lagged(reports, self.paid_within)

    def settled(self, cost: Floats, reported: Ints, due: Floats) -> Floats:
        """The flow of open claims: when they are due, or else by the lag, given how long each has waited already."""
        as_of, is_due = self.calendar.as_of, due > self.calendar.as_of
        scheduled = sum_by((due[is_due] - as_of - 1).astype(np.int64), cost[is_due], 1)
        chance = np.diff(np.ones(1) if self.paid_within is None else self.paid_within, prepend=0)
        waiting = sum_by(np.clip(as_of - reported[~is_due], 0, len(chance) - 1), cost[~is_due], len(chance))
        longer = np.append(np.cumsum(chance[:0:-1])[::-1], 0)
        flow = np.correlate(chance, ratio(waiting, longer), "full")[len(chance) :]
        return added(scheduled, flow, np.array([waiting @ (longer <= 0)]))

    def by_month(self, flow: Floats) -> tuple[Ints, Floats, Floats]:
        """The months, their sums, and those discounted from the middle of each month's steps after as_of."""
        month = self.calendar.months(self.calendar.as_of + 1 + np.arange(len(flow)))
        months, sums = np.arange(month[0], month[-1] + 1), sum_by(month - month[0], flow, 1)
        return months, sums, sums * (1 + self.discount_rate) ** -self.years_to(months)

    def schedule(self, flow: Floats, total: float) -> tuple[Ints, Floats, Floats]:
        """`by_month` in whole cents, with payments that add up to the flow's `total` as it is booked."""
        months, sums, discounted = self.by_month(flow)
        payments = split_in_cents(total, sums)
        return months, payments, cents(payments * ratio(discounted, sums))

    def years_to(self, months: Ints) -> Floats:
        edges = self._edges(months) - self.calendar.as_of - 1
        return (edges[1:] + edges[:-1]) / 2 / (12 * steps_in_month(self.calendar))

    def passed(self, months: Ints, step: int) -> Floats:
        """The share of each month's steps after as_of that has gone by at a later step."""
        edges = self._edges(months)
        return np.clip((step + 1 - edges[:-1]) / np.maximum(np.diff(edges), 1), 0, 1)

    def _edges(self, months: Ints) -> Ints:
        return np.maximum(first_steps(self.calendar, np.append(months, months[-1] + 1)), self.calendar.as_of + 1)
