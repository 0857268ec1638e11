"""The move of base and extended cover since the last close: `reserve_rollforward` and `reserve_changes`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from claimcurve.analyses.accounts.accruals import accrued
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.memory import Memory
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.books import PastClose
from claimcurve.ledger.product import Product
from claimcurve.policies.accrual import Accrual
from claimcurve.stats.accounts.exchange import mean_rate
from claimcurve.stats.accounts.hindsight import Restated, as_it_stood, at_earlier_rates, restated, variances
from claimcurve.stats.accounts.movement import Movement, roll_forward
from claimcurve.stats.accounts.owed import Owed
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.accounts.position import Position
from claimcurve.stats.accounts.vintages import Vintages, cost_of_sales
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.forecast.reserve import BASE, EXTENDED, belonging_to
from claimcurve.stats.months import calendar_of, last_day, last_steps
from claimcurve.stats.numerics.arrays import Floats

_NEAR_A_CLOSE = timedelta(14)  # a booking so shortly before one was likely meant for it


@dataclass(frozen=True)
class Period:
    """What is on record of the day on which a product's roll-forward opens."""

    opens: Calendar  # as of that day
    now: int
    close: PastClose | None
    booked: dict[str | None, float]
    then_over_now: Floats  # the exchange rates, by `Claims.currency`

    def movement(
        self,
        liability: str,
        restatements: tuple[Position, Position] | None,
        closing: Position,
        paid: float,
        then_over_now: float = 1.0,
    ) -> Movement:
        """`restatements` are the opening by today's data, at its own day's exchange rates and at today's. The first
        stands in for a close. Where they tell nothing of the rates' effect, `then_over_now` does."""
        at_its_rates, at_todays = restatements or (Position(), Position())
        opening = self.close.positions.get(liability, Position()) if self.close else at_its_rates
        return Movement(
            opening,
            closing,
            paid,
            unwinding=opening.unwinding(self.opens, self.now),
            revaluation=at_todays.reserve / at_its_rates.reserve if at_its_rates.reserve else 1 / then_over_now,
            restated=at_todays.reserve if restatements else None,
            booked=self.booked.get(liability),
        )


def step_ended_by(calendar: Calendar, day: date) -> int:
    """A chart of whole months can be cut only at the end of one."""
    return calendar.step_of(np.datetime64(day) + 1) - 1


@step("period")
def period_since_close(product: Product, findings: Findings) -> Period:
    calendar, books, stated = calendar_of(product.fleet), product.books, product.settings.reserve.rollforward_from
    booked = {step_ended_by(calendar, day): amounts for day, amounts in sorted(books.booked.items())}
    closes = {step_ended_by(calendar, close.day): close for close in books.closes}
    others = [step_ended_by(calendar, books.others_booked_on)] if books.others_booked_on else []
    on_record = [each for each in closes if each < calendar.as_of] or [*booked, *others]
    month_end = int(last_steps(calendar, calendar.months(np.array([calendar.as_of])) - 1)[0])
    since = max((each for each in on_record if each < calendar.as_of), default=month_end)
    if stated:
        since = step_ended_by(calendar, stated)
        if since >= calendar.as_of:
            raise NotEstimableError("reserve.rollforward_from should be before as_of.")
        if (booked or closes) and since not in (*booked, *closes):
            findings.warn(
                f"Nothing is booked on rollforward_from, {stated}, so the opening is worked out from today's data."
            )
    close = closes.get(since)
    if close and not stated:
        for day in (day for day in books.booked if day >= close.day - _NEAR_A_CLOSE):
            if (booked_on := step_ended_by(calendar, day)) < calendar.as_of and booked_on not in closes:
                findings.warn(
                    f"The amount booked on {day} is not used: the period opens at the close {close.name}, of "
                    f"{close.day}. Give it that date, or set reserve.rollforward_from."
                )
    rates = books.rates.then_over_now(int(last_day(calendar, since).astype(np.int64)), close.rates if close else {})
    return Period(replace(calendar, as_of=since), calendar.as_of, close, booked.get(since, {}), rates)


@step("vintages")
def split_by_sale(outlook: Projection) -> Vintages:
    return Vintages(outlook.model)


@step("rollforward", fills=["reserve_rollforward", "reserve_changes"])
def add_rollforward(
    product: Product,
    history: History,
    vintages: Vintages,
    owed_in_cover: dict[str, Owed],
    payment_terms: PaymentTerms,
    period: Period,
    memory: Memory,
    findings: Findings,
    caveats: list[str],
    accrual: Accrual | None = None,
) -> dict[str, Movement]:
    fleet, since, instalments = product.whole, period.opens.as_of, product.books.instalments
    then, split = as_it_stood(history, since, instalments), list(vintages.split_at(since))
    found = before = _restated(then, period, payment_terms.discount_rate, memory)
    if found and (untranslated := at_earlier_rates(then, period.then_over_now)) is not then:
        before = _restated(untranslated, period, payment_terms.discount_rate, memory)
    explained = variances(found, split, history.fleet, since, instalments) if found else {}
    payments = instalments.payments(fleet)
    sold = fleet.units.take(fleet.units.start > since)
    known, movements = then.fleet.claims, {}
    for liability in (BASE, EXTENDED):
        restatements = None if len(then.fleet.units.start) else (Position(), Position())
        if found and before:
            restatements = Position(*before["positions"][liability]), Position(*found["positions"][liability])
        moved = period.movement(
            liability,
            restatements,
            owed_in_cover[liability].position(payment_terms),
            float(payments.cost @ ((payments.step > since) & belonging_to(fleet.claims, liability)[payments.claim])),
            1.0 if known.currency is None else mean_rate(known.cost, period.then_over_now[known.currency]),
        )
        new, discounted = cost_of_sales(split, liability, payment_terms)
        if liability == BASE and accrual and product.on_sale and new:
            at_their_terms = accrued(accrual, sold, (period.now - sold.start) / accrual.steps_in_year)
            new, discounted = at_their_terms, discounted * at_their_terms / new
        own = tuple(explained.get(liability, moved.variances))
        movements[liability] = replace(moved, new=new, new_discounted=discounted, variances=own)
    if (both := period.booked.get(None)) is not None:  # base cover takes the difference from ours
        extended = min(movements[EXTENDED].opening.present_value, both)
        amounts = {BASE: both - extended, EXTENDED: extended}
        movements = {name: replace(each, booked=amounts[name]) for name, each in movements.items()}

    figures, causes = roll_forward([*movements.values()], both)
    findings.add(
        "reserve_rollforward",
        from_date=last_day(period.opens, since),
        to_date=last_day(period.opens, period.now),
        **figures,
        opening_is_booked=bool(period.close) or any(each.booked is not None for each in movements.values()),
        opening_close=period.close and period.close.name,
        units_sold=sold.weight.sum(),
    )
    findings.add("reserve_changes", cause=list(causes), amount=list(causes.values()))
    if movements[BASE].restated is None:
        caveats.append("No forecast could have been made at the opening, so the whole change is put under `other`.")
    if np.isinf(product.fleet.units.age_limit).any():
        caveats.append("With no age limit the horizon moves on with as_of, and that adds to change_in_estimate.")
    return movements


def _restated(then: History, period: Period, discount_rate: float, memory: Memory) -> Restated | None:
    """None where nothing had been sold, or where an opening is on record and today's data give none."""
    if not len(then.fleet.units.start):
        return None
    try:
        found: Restated = memory.recall(restated, then, discount_rate)
    except NotEstimableError as error:
        if period.close or period.booked.keys() & {None, BASE}:
            return None
        raise NotEstimableError(
            f"There is no opening reserve; [[reserve.booked]] or a later rollforward_from may give one. {error}"
        ) from error
    return found
