"""The table `warranty_budget`."""

import numpy as np
from scipy.special import ndtri

from claimcurve.analyses.accounts.liabilities import Owed
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.payments import PaymentTerms, added, lagged
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.failure.pricing import FIGURES, course, price, unit_curves
from claimcurve.stats.months import first_steps, last_whole_month, steps_in_month

_COST = FIGURES.index("cost_per_unit_latest")
_MOST_MONTHS = 120


@step("budget", fills=["warranty_budget"])
def add_budget(
    product: Product,
    failure_model: FailureModel,
    owed_in_cover: dict[str, Owed],
    payment_terms: PaymentTerms,
    findings: Findings,
) -> None:
    calendar, contract, inflation = payment_terms.calendar, product.contract, failure_model.inflation
    first = last_whole_month(calendar) + 1
    plan = {int(np.datetime64(day, "M").astype(np.int64)): units for day, units in product.books.plan.items()}
    if max(plan, default=0) < first:
        raise NotEstimableError("No sales are planned after as_of: give [[planned_sales]], or a file of planned_units.")
    months = np.arange(first, np.clip(max(plan) + 1, first + 12, first + _MOST_MONTHS))
    units = np.array([plan.get(month, 0.0) for month in months.tolist()])
    begin, end = first_steps(calendar, np.array([first, first + 1]))
    units[0] *= (end - calendar.as_of - 1) / (end - begin)

    curves, year = unit_curves(failure_model), 12 * steps_in_month(calendar)
    life = course(curves, failure_model.usage_rate, contract.limits, contract)
    steps = np.arange(np.ceil(life.limits[-1]) + 2)
    so_far = np.append(0, np.cumsum(life.amounts[_COST].sum(axis=0)))
    by_age = np.diff(np.interp(steps - 0.5, life.limits, so_far)) * inflation.level(steps[:-1] / year)
    level = inflation.level(payment_terms.years_to(months))
    failing = np.convolve(payment_terms.spread(months, units * level), by_age)
    flows = (
        added(*(owed.payments for owed in owed_in_cover.values())),
        payment_terms.paid(lagged(failing, failure_model.table.exposure.reported)),
    )
    sold, planned = (added(payment_terms.by_month(flow)[1], 0.0 * months)[: len(months)] for flow in flows)
    error = price(curves, failure_model.usage_rate, *contract.limits, contract).errors[-1, _COST]
    accrual, factor = units * level * by_age.sum(), np.exp(ndtri((1 + product.settings.confidence) / 2) * error)
    findings.add(
        "warranty_budget",
        month=months.astype("datetime64[M]"),
        planned_units=units,
        accrual_per_unit=level * by_age.sum(),
        accrual=accrual,
        accrual_lower=accrual / factor,
        accrual_upper=accrual * factor,
        payments_on_sold=sold,
        payments_on_planned=planned,
        payments=sold + planned,
    )
