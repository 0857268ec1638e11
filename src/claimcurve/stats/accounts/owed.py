"""What is owed under each liability, and when it will be paid."""

from __future__ import annotations

from dataclasses import astuple, dataclass, field

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.accounts.payments import PaymentTerms, added
from claimcurve.stats.accounts.position import Position
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.forecast.reserve import EXTENDED, NO_COSTS, Reserve, belonging_to, reserve
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.service import report_steps


@dataclass(frozen=True)
class Owed:
    reserve: Reserve = field(default_factory=lambda: Reserve(0, 0, 0))  # in whole cents
    payments: Floats = field(default_factory=lambda: np.zeros(1))  # a flow

    def position(self, terms: PaymentTerms) -> Position:
        months, payments, discounted = terms.schedule(self.payments, self.reserve.amount)
        amounts = float(self.reserve.amount), float(cents(discounted.sum()))
        return Position(*amounts, terms.discount_rate, int(months[0]), tuple(payments.tolist()))

    def due_within_year(self, terms: PaymentTerms) -> float:
        """At present value."""
        _, _, discounted = terms.schedule(self.payments, self.reserve.amount)
        within = np.arange(len(self.payments)) < terms.steps_in_next_year
        share = ratio(terms.by_month(self.payments * within)[1], terms.by_month(self.payments)[1])
        return cents(discounted @ share)


def in_cents(amount: float, lower: float, upper: float) -> Reserve:
    return Reserve(cents(amount), cents(lower), cents(upper))


def total_owed(owed: dict[str, Owed]) -> float:
    return cents(sum(each.reserve.amount for each in owed.values()))


def owed_in_cover(
    fleet: Fleet, forecasts: dict[str, Projection], terms: PaymentTerms, confidence: float = 0.95
) -> dict[str, Owed]:
    """Under base and extended cover, from the `forecasts` of `by_liability`."""
    claims, reported, owed = fleet.claims, report_steps(fleet), {EXTENDED: Owed()}
    due = np.full(len(reported), np.nan) if claims.wait is None else claims.wait + reported
    for liability, forecast in forecasts.items():
        if forecast.cost is None:
            raise NotEstimableError(NO_COSTS)
        rows = claims.is_open & belonging_to(claims, liability)
        to_come = terms.paid(terms.spread(forecast.months, forecast.cost.mean[-1, :-1]))
        payments = added(to_come, terms.settled(claims.owed[rows], reported[rows], due[rows]))
        owed[liability] = Owed(in_cents(*astuple(reserve(forecast, confidence, liability))), payments)
    return owed
