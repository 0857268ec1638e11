"""The tables `liabilities`, `payment_forecast` and `campaign_progress`."""

from dataclasses import astuple, dataclass

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.campaigns import take_up
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.accounts.goodwill import ClaimsApart, goodwill_to_come
from claimcurve.stats.accounts.payments import PaymentTerms, added
from claimcurve.stats.failure.inflation import Inflation
from claimcurve.stats.fleet import Claims
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.forecast.reserve import (
    BASE,
    EXTENDED,
    GOODWILL,
    NO_COSTS,
    RECALL,
    Reserve,
    belonging_to,
    by_liability,
    reserve,
)
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.service import going_on, report_steps

_DAYS_TO_FIRST_CLAIM = 60  # a campaign with none by then is more likely mislabelled than ignored


@dataclass(frozen=True)
class Owed:
    reserve: Reserve  # in whole cents
    payments: Floats  # a flow


def _in_cents(amount: float, lower: float, upper: float) -> Reserve:
    return Reserve(cents(amount), cents(lower), cents(upper))


def total_owed(owed: dict[str, Owed]) -> float:
    return cents(sum(each.reserve.amount for each in owed.values()))


def claims_cost(claims: Claims, liability: str, is_open: bool) -> float:
    return cents(claims.cost[belonging_to(claims, liability) & (claims.is_open == is_open)].sum())


@step("payment_terms")
def fitted_terms(product: Product) -> PaymentTerms:
    return PaymentTerms.of(product.whole, product.settings.reserve.discount_rate)


@step("owed_in_cover")
def base_and_extended(product: Product, outlook: Projection, payment_terms: PaymentTerms) -> dict[str, Owed]:
    fleet, claims, owed = product.whole, product.whole.claims, {EXTENDED: Owed(Reserve(0, 0, 0), np.zeros(1))}
    reported = report_steps(fleet)
    due = np.full(len(reported), np.nan) if claims.wait is None else claims.wait + reported
    for liability, forecast in by_liability(outlook).items():
        if forecast.cost is None:
            raise NotEstimableError(NO_COSTS)
        rows = claims.is_open & belonging_to(claims, liability)
        to_come = payment_terms.paid(payment_terms.spread(forecast.months, forecast.cost.mean[-1, :-1]))
        payments = added(to_come, payment_terms.settled(claims.cost[rows], reported[rows], due[rows]))
        owed[liability] = Owed(_in_cents(*astuple(reserve(forecast, product.settings.confidence, liability))), payments)
    return owed


@step("campaigns", fills=["campaign_progress"])
def add_campaigns(product: Product, payment_terms: PaymentTerms, findings: Findings, caveats: list[str]) -> Owed:
    """Returns what they have still to cost. Their errors are added up, since owners answer all of them alike."""
    if not product.books.campaigns:
        raise NotEstimableError("No [[campaigns]] are stated for this product.")
    calendar, costs, flows = calendar_of(product.fleet), [], []
    for record in product.books.campaigns:
        campaign, start = record.campaign, calendar.step_of(record.campaign.start)
        stated = campaign.take_up
        found = take_up(record.units, record.done - start, calendar.as_of - start, product.settings.confidence, stated)
        done, whole = min(len(record.done) / record.units, 1), record.units * campaign.cost_per_unit
        shares = np.array([found.mean, found.lower, found.upper])
        costs.append(cents(whole * (shares - done)))
        flows.append(costs[-1][0] * ratio(found.flow, found.flow.sum()))
        findings.add(
            "campaign_progress",
            name=campaign.name,
            start=campaign.start,
            units=record.units,
            units_done=len(record.done),
            share_done=done,
            **bounded("take_up", shares),
            **bounded("cost_to_come", costs[-1]),
        )
        if not len(record.done) and stated is None and calendar.as_of - start > _DAYS_TO_FIRST_CLAIM:
            findings.warn(
                f"No claim of the campaign {campaign.name!r} is found since its start, so little take-up is expected. "
                "List its claims' type under `recall` in [claims.types], or state its `take_up`."
            )
    if len(costs) > 1 and not all(record.campaign.modes for record in product.books.campaigns):
        caveats.append("A campaign with no `modes` takes any recall claim on one of its units for its own.")
    return Owed(_in_cents(*np.sum(costs, axis=0)), payment_terms.paid(added(*flows)))


@step("liabilities", fills=["liabilities", "payment_forecast"])
def add_liabilities(
    product: Product,
    history: History,
    payment_terms: PaymentTerms,
    findings: Findings,
    caveats: list[str],
    outlook: Projection | None = None,
    owed_in_cover: dict[str, Owed] | None = None,
    campaigns: Owed | None = None,
) -> None:
    claims, books = product.whole.claims, product.books
    if len(claims.age) and not product.whole.has_costs:
        raise NotEstimableError(NO_COSTS)
    for liability in (BASE, EXTENDED):
        paid, owing = (claims_cost(claims, liability, is_open) for is_open in (False, True))
        _add(liability, paid, owing, owed_in_cover[liability] if owed_in_cover else None, payment_terms, findings)
    inflation = outlook.model.inflation if outlook else Inflation()
    goodwill = _goodwill(product, history, inflation, payment_terms) if len(books.goodwill.cost) else None
    for liability, record, to_come in ((GOODWILL, books.goodwill, goodwill), (RECALL, books.recall, campaigns)):
        paid, owing = cents(record.cost[~record.is_open].sum()), cents(record.cost[record.is_open].sum())
        _add(liability, paid, owing, _with_open(record, owing, to_come, payment_terms), payment_terms, findings)
    notes = {
        "Base and extended have no reserve, for the reason that warranty_reserve gives.": not owed_in_cover,
        "No claim has a paid_date, so each is taken to be paid when it is reported.": payment_terms.paid_within is None,
        "Goodwill is forecast for the ages seen so far, within reserve.horizon.": goodwill is not None,
        "No [[campaigns]] are stated, so the recall reserve is just its open claims.": len(books.recall.cost)
        and not campaigns,
    }
    caveats += [note for note, holds in notes.items() if holds]


def _goodwill(product: Product, history: History, inflation: Inflation, terms: PaymentTerms) -> Owed | None:
    if not len(product.fleet.units.start):
        return None
    horizon = int(history.assumptions.horizon)
    flow, total = goodwill_to_come(going_on(history.exposure), product.books.goodwill, inflation, horizon)
    lower, upper = total.bounds(product.settings.confidence)
    return Owed(_in_cents(total.mean[0], lower[0], upper[0]), terms.paid(flow))


def _with_open(record: ClaimsApart, owing: float, to_come: Owed | None, terms: PaymentTerms) -> Owed:
    rows, ahead = record.is_open, to_come or Owed(Reserve(0, 0, 0), np.zeros(1))
    settled = terms.settled(record.cost[rows], record.reported[rows], record.paid[rows])
    return Owed(_in_cents(*(owing + each for each in astuple(ahead.reserve))), added(settled, ahead.payments))


def _add(liability: str, paid: float, owing: float, owed: Owed | None, terms: PaymentTerms, findings: Findings) -> None:
    so_far = {"liability": liability, "paid": paid, "open_cost": owing}
    if owed is None:
        findings.add("liabilities", **so_far)
        return
    months, payments, discounted = terms.schedule(owed.payments, owed.reserve.amount)
    reserved = bounded("reserve", astuple(owed.reserve))
    findings.add("liabilities", **so_far, **reserved, present_value=cents(discounted.sum()))
    some = payments != 0
    findings.add(
        "payment_forecast",
        liability=liability,
        month=months[some].astype("datetime64[M]"),
        payment=payments[some],
        present_value=discounted[some],
    )
