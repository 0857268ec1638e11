"""The table `unit_accruals`, and the one accrual that the budget and the roll-forward ask."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.policies.accrual import Accrual
from claimcurve.policies.pricer import finite_ends
from claimcurve.policies.unit.model import UnitModel
from claimcurve.policies.unit.sources import unit_of
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.contract import Limits
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import Units
from claimcurve.stats.forecast.reserve import NO_COSTS
from claimcurve.stats.labels import ALL
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.model.unit_curves import curves_alone
from claimcurve.stats.months import calendar_of, steps_in_month
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio


@step("accrual", fills=["unit_accruals"])
def add_accruals(
    product: Product,
    failure_model: FailureModel,
    product_model: ProductModel,
    payment_terms: PaymentTerms,
    findings: Findings,
    unit_model: UnitModel | None = None,
) -> Accrual:
    if not failure_model.has_costs:
        raise NotEstimableError(NO_COSTS)
    if product.on_sale or unit_model is None:
        warranty = product.settings.warranty
        priced = [Limits(*each.resolved(product.age_unit)) for each in (warranty, *warranty.alternatives)]
        model = product_model if product_model.curves else curves_alone(failure_model)
        unit_model = unit_of(model, product.contract, priced if product.on_sale else ())
    if not product.on_sale:
        finite_ends(unit_model.population)
    accrual = Accrual(unit_model, failure_model.inflation, 12 * steps_in_month(payment_terms.calendar))

    sold, rows = sold_on(product, calendar_of(product.fleet).as_of)
    names = np.array(product.on_sale.names if product.on_sale else (), dtype=object)[rows]
    chosen = {ALL: np.ones(len(sold.weight), dtype=bool)} | {name: names == name for name in dict.fromkeys(names)}
    mixes = np.array([sold.weight * own / (sold.weight @ own) for own in chosen.values()])
    cost = accrual.at_todays_prices(sold, mixes).columns("cost", product.settings.confidence)
    for at, (name, own) in enumerate(chosen.items()):
        by_age, commonest = accrual.by_age(replace(sold, weight=mixes[at]).take(own)), own.argmax()
        discount = payment_terms.discount(
            np.arange(len(by_age)) / accrual.steps_in_year, failure_model.table.exposure.reported
        )
        ends = [ratio(cost[side][at], cost["cost"][at], 1.0) for side in ("cost_lower", "cost_upper")]
        is_one = name != ALL or len(own) == 1
        findings.add(
            "unit_accruals",
            terms=name,
            share_of_sales=sold.weight @ own,
            age_limit=sold.age_limit[commonest] if is_one else math.nan,
            usage_limit=sold.usage_limit[commonest] if is_one else math.nan,
            **bounded("accrual_per_unit", by_age.sum() * np.array([1, *ends])),
            present_value=by_age @ discount,
        )
    return accrual


def sold_on(product: Product, day: int) -> tuple[Units, Ints]:
    """The base covers under which it is sold on a calendar step from as_of on, and their rows of `on_sale`."""
    if product.on_sale is None:
        age, usage = (np.array([limit]) for limit in product.contract.limits)
        return Units.under(age, usage), np.zeros(0, dtype=np.int64)
    units = product.on_sale.units
    if not len(units.start):
        raise NotEstimableError("No unit has been sold yet, so the mix of terms is not known.")
    rows = np.flatnonzero(units.start == units.start[units.start <= day].max(initial=units.start[0]))
    return units.take(rows), rows


def accrued(accrual: Accrual, sold: Units, years_ago: Floats) -> float:
    """On units that were sold so long before as_of, each under its own terms and at the prices of its own time."""
    return float(accrual.by_age(replace(sold, weight=sold.weight * accrual.inflation.level(-years_ago))).sum())
