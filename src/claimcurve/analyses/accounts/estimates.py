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
from claimcurve.stats.accounts.vintages import Vintages, under_older_cover
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.forecast.reserve import BASE, EXTENDED, NO_COSTS, belonging_to
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Flags, sum_by
from claimcurve.stats.service import payment_steps


@step("estimates", fills=["close_record", "close_runoff"])
def add_record(product: Product, findings: Findings, vintages: Vintages | None = None) -> None:
    fleet, calendar = product.whole, calendar_of(product.fleet)
    closes = [each for each in product.books.closes if BASE in each.positions]
    closes = [each for each in closes if step_ended_by(calendar, each.day) < calendar.as_of]
    if not closes:
        raise NotEstimableError("No close before as_of has a reserve of this product. `claimcurve close` makes one.")
    if len(fleet.claims.age) and not fleet.has_costs:
        raise NotEstimableError(NO_COSTS)
    claims, paid_on = fleet.claims, payment_steps(fleet)
    for close in closes:
        then = Calendar(calendar.step, step_ended_by(calendar, close.day))
        is_older, split = under_older_cover(fleet, then.as_of), [*vintages.split_at(then.as_of)] if vintages else []
        for liability in (BASE, EXTENDED):
            position, own = close.positions[liability], belonging_to(claims, liability)
            is_paid = own & is_older & ~claims.is_open & (paid_on > then.as_of)
            paid = cents(claims.cost[is_paid].sum())
            if not (position.reserve or paid or liability == BASE):
                continue
            to_come = sum(each.cost_rates @ each.older[liability] for each in split) if vintages else np.nan
            still_owed = cents(to_come + claims.cost[own & is_older & claims.is_open].sum())
            earlier = claims.cost[own & ~claims.is_open & (paid_on <= then.as_of)].sum()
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
                development=cents(paid + still_owed - position.reserve),
                corrections=cents(cents(earlier) - close.paid[liability]),
            )
            _add_months(product, close, liability, then, is_paid, findings)


def _add_months(
    product: Product, close: PastClose, liability: str, then: Calendar, is_paid: Flags, findings: Findings
) -> None:
    fleet, position = product.whole, close.positions[liability]
    first, today = then.months(np.array([then.as_of + 1, calendar_of(fleet).as_of]))
    months = np.arange(first, position.months.max(initial=today) + 1)
    expected = sum_by(position.months - first, np.array(position.payments), len(months))
    paid_in = np.minimum(then.months(payment_steps(fleet)[is_paid].astype(np.int64)), today)
    paid = sum_by(paid_in - first, fleet.claims.cost[is_paid], len(months))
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
