"""The table `warranty_budget`."""

import numpy as np

from claimcurve.analyses.accounts.accruals import sold_on
from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.policies.accrual import Accrual
from claimcurve.stats.accounts.owed import Owed
from claimcurve.stats.accounts.payments import PaymentTerms, added, lagged
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.months import first_steps, last_whole_month
from claimcurve.stats.numerics.arrays import ratio

_MOST_MONTHS = 120


@step("budget", fills=["warranty_budget"])
def add_budget(
    product: Product,
    failure_model: FailureModel,
    owed_in_cover: dict[str, Owed],
    payment_terms: PaymentTerms,
    accrual: Accrual,
    findings: Findings,
) -> None:
    calendar = payment_terms.calendar
    first = last_whole_month(calendar) + 1
    plan = {int(np.datetime64(day, "M").astype(np.int64)): units for day, units in product.books.plan.items()}
    if max(plan, default=0) < first:
        raise NotEstimableError("No sales are planned after as_of: give [[planned_sales]], or a file of planned_units.")
    months = np.arange(first, np.clip(max(plan) + 1, first + 12, first + _MOST_MONTHS))
    units = np.array([plan.get(month, 0.0) for month in months.tolist()])
    begin, end = first_steps(calendar, np.array([first, first + 1]))
    units[0] *= (end - calendar.as_of - 1) / (end - begin)

    level = failure_model.inflation.level(payment_terms.years_to(months))
    selling, steps = payment_terms.spread(months, units * level), payment_terms.spread(months, np.ones(len(months)))
    days = calendar.as_of + 1 + np.arange(len(selling))
    changes = np.unique(np.append(product.on_sale.units.start if product.on_sale else [], calendar.as_of))
    per_unit, failing = np.zeros((3, len(months))), []
    for place, day in enumerate(changes):
        (sold, _), is_then = sold_on(product, day), np.searchsorted(changes, days, side="right") - 1 == place
        by_age = accrual.by_age(sold)
        bounds = np.ravel(
            [*accrual.at_todays_prices(sold, sold.weight).columns("", product.settings.confidence).values()]
        )
        share = payment_terms.by_month(steps * is_then)[1]
        per_unit += np.outer(by_age.sum() * ratio(bounds, bounds[0], 1.0), level * share)
        failing.append(np.convolve(selling * is_then, by_age))
    flows = (
        added(*(owed.payments for owed in owed_in_cover.values())),
        payment_terms.paid(lagged(added(*failing), failure_model.table.exposure.reported)),
    )
    on_sold, planned = (added(payment_terms.by_month(flow)[1], 0.0 * months)[: len(months)] for flow in flows)
    findings.add(
        "warranty_budget",
        month=months.astype("datetime64[M]"),
        planned_units=units,
        accrual_per_unit=per_unit[0],
        **bounded("accrual", units * per_unit),
        payments_on_sold=on_sold,
        payments_on_planned=planned,
        payments=on_sold + planned,
    )
