"""The table `warranty_budget`."""

import numpy as np

from claimcurve.analyses.accounts.liabilities import Owed
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.policies.pricer import cost_under, finite_ends
from claimcurve.policies.unit.model import UnitModel
from claimcurve.policies.unit.sources import unit_of
from claimcurve.stats.accounts.payments import PaymentTerms, added, lagged
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.model.unit_curves import curves_alone
from claimcurve.stats.months import first_steps, last_whole_month, steps_in_month
from claimcurve.stats.numerics.arrays import ratio

_MOST_MONTHS = 120


@step("budget", fills=["warranty_budget"])
def add_budget(
    product: Product,
    failure_model: FailureModel,
    owed_in_cover: dict[str, Owed],
    payment_terms: PaymentTerms,
    findings: Findings,
    unit_model: UnitModel | None = None,
) -> None:
    calendar, inflation = payment_terms.calendar, failure_model.inflation
    first = last_whole_month(calendar) + 1
    plan = {int(np.datetime64(day, "M").astype(np.int64)): units for day, units in product.books.plan.items()}
    if max(plan, default=0) < first:
        raise NotEstimableError("No sales are planned after as_of: give [[planned_sales]], or a file of planned_units.")
    months = np.arange(first, np.clip(max(plan) + 1, first + 12, first + _MOST_MONTHS))
    units = np.array([plan.get(month, 0.0) for month in months.tolist()])
    begin, end = first_steps(calendar, np.array([first, first + 1]))
    units[0] *= (end - calendar.as_of - 1) / (end - begin)

    unit_model = unit_model or unit_of(curves_alone(failure_model), product.contract)
    users, year = unit_model.population, 12 * steps_in_month(calendar)
    ends = finite_ends(users)
    cost = cost_under(users, ends)
    # The last step takes what is left of the few users who stay in cover for longest.
    steps = np.arange(np.ceil(ends[:, users.shares > unit_model.precision.negligible_share].max()) + 2)
    so_far = np.append(users.cost(np.clip(steps[:-1, None] - 0.5, 0, ends[:, None])) @ users.shares, cost.value)
    by_age = np.diff(so_far) * inflation.level(steps[:-1] / year)
    level = inflation.level(payment_terms.years_to(months))
    failing = np.convolve(payment_terms.spread(months, units * level), by_age)
    flows = (
        added(*(owed.payments for owed in owed_in_cover.values())),
        payment_terms.paid(lagged(failing, failure_model.table.exposure.reported)),
    )
    sold, planned = (added(payment_terms.by_month(flow)[1], 0.0 * months)[: len(months)] for flow in flows)
    accrual, bounds = units * level * by_age.sum(), cost.columns("cost", product.settings.confidence)
    findings.add(
        "warranty_budget",
        month=months.astype("datetime64[M]"),
        planned_units=units,
        accrual_per_unit=level * by_age.sum(),
        accrual=accrual,
        accrual_lower=accrual * ratio(bounds["cost_lower"], cost.value, 1.0),
        accrual_upper=accrual * ratio(bounds["cost_upper"], cost.value, 1.0),
        payments_on_sold=sold,
        payments_on_planned=planned,
        payments=sold + planned,
    )
