"""The record of our own estimates: the tables `close_record` and `close_runoff`."""

from __future__ import annotations

import numpy as np

from claimcurve.analyses.accounts.rollforward import step_ended_by
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.books import PastClose
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.cents import cents, split_in_cents
from claimcurve.stats.accounts.exchange import mean_rate
from claimcurve.stats.accounts.vintages import Exposures, Vintages, older_by_mode, under_older_cover
from claimcurve.stats.fleet import Calendar, Fleet
from claimcurve.stats.forecast.reserve import BASE, EXTENDED, NO_COSTS, belonging_to
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by


@step("estimates", fills=["close_record", "close_runoff"])
def add_record(product: Product, findings: Findings, vintages: Vintages | None = None) -> None:
    fleet, calendar = product.whole, calendar_of(product.fleet)
    closes = [each for each in product.books.closes if BASE in each.positions]
    closes = [each for each in closes if step_ended_by(calendar, each.day) < calendar.as_of]
    if not closes:
        raise NotEstimableError("No close before as_of has a reserve of this product. `claimcurve close` makes one.")
    if len(fleet.claims.age) and not fleet.has_costs:
        raise NotEstimableError(NO_COSTS)
    claims, payments = fleet.claims, product.books.instalments.payments(fleet)
    for close in closes:
        then = Calendar(calendar.step, step_ended_by(calendar, close.day))
        is_older, split = under_older_cover(fleet, then.as_of), [*vintages.split_at(then.as_of)] if vintages else []
        rates = product.books.rates.then_over_now(int(np.datetime64(close.day, "D").astype(np.int64)), close.rates)
        for liability in (BASE, EXTENDED):
            position, own = close.positions[liability], belonging_to(claims, liability)
            is_paid = (own & is_older)[payments.claim] & (payments.step > then.as_of)
            paid, owed = cents(payments.cost @ is_paid), claims.owed * (own & is_older)
            if not (position.reserve or paid or liability == BASE):
                continue
            to_come = sum(each.cost_rates @ each.older[liability] for each in split) if vintages else np.nan
            still_owed = cents(to_come + owed.sum())
            # What the same claims would have come to at the close's exchange rates.
            untranslated = (payments.cost_today * rates[payments.currency]) @ is_paid + owed @ rates[
                claims.currency_places
            ]
            moved = payments.cost @ is_paid + owed.sum() - untranslated
            if split and (rates != 1).any():
                moved += _translation_to_come(fleet, split, liability, rates)
            translation, earlier = cents(moved), payments.cost @ (own[payments.claim] & (payments.step <= then.as_of))
            findings.add(
                "close_record",
                name=close.name,
                as_of=close.day,
                liability=liability,
                reserve=position.reserve,
                expected=cents(position.due_by(then, calendar.as_of).sum()),
                paid=paid,
                still_owed=still_owed,
                hindsight=cents(paid + still_owed),
                currency_translation=translation,
                development=cents(paid + still_owed - translation - position.reserve),
                corrections=cents(cents(earlier) - close.paid[liability]),
            )
            _add_months(product, close, liability, then, payments.step[is_paid], payments.cost[is_paid], findings)


def _translation_to_come(fleet: Fleet, split: list[Exposures], liability: str, then_over_now: Floats) -> float:
    """Each mode's claims to come are in the mix of currencies of its claims so far."""
    cost, rates = fleet.claims.at_todays_rates, then_over_now[fleet.claims.currency_places]
    of_all = mean_rate(cost, rates)
    at_close, at_today = (sum_by(fleet.claims.mode, each, len(fleet.modes)) for each in (cost * rates, cost))
    of_mode = dict(zip(fleet.modes, ratio(at_close, at_today, of_all), strict=True))
    return float(sum(ahead * (1 - of_mode.get(mode, of_all)) for mode, _, ahead in older_by_mode(split, liability)))


def _add_months(
    product: Product, close: PastClose, liability: str, then: Calendar, steps: Floats, cost: Floats, findings: Findings
) -> None:
    fleet, position = product.whole, close.positions[liability]
    first, today = then.months(np.array([then.as_of + 1, calendar_of(fleet).as_of]))
    months = np.arange(first, position.months.max(initial=today) + 1)
    expected = sum_by(position.months - first, np.array(position.payments), len(months))
    paid_in = np.minimum(then.months(steps.astype(np.int64)), today)
    paid = sum_by(paid_in - first, cost, len(months))
    paid = np.where(months <= today, split_in_cents(cents(paid.sum()), paid), np.nan)
    findings.add(
        "close_runoff",
        name=close.name,
        as_of=close.day,
        liability=liability,
        month=months.astype("datetime64[M]"),
        expected=expected,
        paid=paid,
    )
