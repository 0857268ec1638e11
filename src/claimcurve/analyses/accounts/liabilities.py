"""The tables `liabilities`, `payment_forecast` and `campaign_progress`."""

from dataclasses import astuple

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.books import CampaignRecord
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.campaigns import take_up
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.accounts.goodwill import ClaimsApart, goodwill_to_come
from claimcurve.stats.accounts.owed import Owed, in_cents, owed_in_cover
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
    belonging_to,
    by_liability,
)
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.service import going_on

_DAYS_TO_FIRST_CLAIM = 60  # a campaign with none by then is more likely mislabelled than ignored


def claims_cost(claims: Claims, liability: str, is_open: bool) -> float:
    return cents((claims.owed if is_open else claims.cost - claims.owed)[belonging_to(claims, liability)].sum())


@step("payment_terms")
def fitted_terms(product: Product) -> PaymentTerms:
    return PaymentTerms.of(product.whole, product.settings.reserve.discount_rate)


@step("owed_in_cover")
def base_and_extended(product: Product, outlook: Projection, payment_terms: PaymentTerms) -> dict[str, Owed]:
    return owed_in_cover(product.whole, by_liability(outlook), payment_terms, product.settings.confidence)


@step("campaigns", fills=["campaign_progress"])
def add_campaigns(product: Product, payment_terms: PaymentTerms, findings: Findings, caveats: list[str]) -> Owed:
    """Returns what they have still to cost. Their errors are added up, since owners answer all of them alike."""
    if not product.books.campaigns:
        raise NotEstimableError("No [[campaigns]] are stated for this product.")
    calendar, owed = calendar_of(product.fleet), []
    for record in product.books.campaigns:
        campaign, start = record.campaign, calendar.step_of(record.campaign.start)
        shares, own = campaign_outlook(record, payment_terms, product.settings.confidence)
        owed.append(own)
        findings.add(
            "campaign_progress",
            name=campaign.name,
            start=campaign.start,
            units=record.units,
            units_done=len(record.done),
            share_done=min(len(record.done) / record.units, 1),
            **bounded("take_up", shares),
            **bounded("cost_to_come", astuple(own.reserve)),
        )
        if not len(record.done) and campaign.take_up is None and calendar.as_of - start > _DAYS_TO_FIRST_CLAIM:
            findings.warn(
                f"No claim of the campaign {campaign.name!r} is found since its start, so little take-up is expected. "
                "List its claims' type under `recall` in [claims.types], or state its `take_up`."
            )
    if len(owed) > 1 and not all(record.campaign.modes for record in product.books.campaigns):
        caveats.append("A campaign with no `modes` takes any recall claim on one of its units for its own.")
    return together(owed)


def campaign_outlook(record: CampaignRecord, terms: PaymentTerms, confidence: float) -> tuple[Floats, Owed]:
    """As of the day of the `terms`: its final take-up with its bounds, and what it has still to cost."""
    campaign, today = record.campaign, terms.calendar.as_of
    start, done = terms.calendar.step_of(campaign.start), record.done[record.done <= today]
    found = take_up(record.units, done - start, today - start, confidence, campaign.take_up)
    shares = np.array([found.mean, found.lower, found.upper])
    cost = in_cents(*record.units * campaign.cost_per_unit * (shares - min(len(done) / record.units, 1)))
    return shares, Owed(cost, terms.paid(cost.amount * ratio(found.flow, found.flow.sum())))


def together(owed: list[Owed]) -> Owed:
    sums = np.sum([astuple(each.reserve) for each in (Owed(), *owed)], axis=0)
    return Owed(in_cents(*sums), added(np.zeros(1), *(each.payments for each in owed)))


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
) -> dict[str, Owed]:
    """Returns goodwill and recall."""
    claims, books, apart = product.whole.claims, product.books, {}
    if len(claims.age) and not product.whole.has_costs:
        raise NotEstimableError(NO_COSTS)
    for liability in (BASE, EXTENDED):
        paid, owing = (claims_cost(claims, liability, is_open) for is_open in (False, True))
        _add(liability, paid, owing, owed_in_cover[liability] if owed_in_cover else None, payment_terms, findings)
    inflation = outlook.model.inflation if outlook else Inflation()
    goodwill = goodwill_owed(books.goodwill, history, inflation, payment_terms, product.settings.confidence)
    for liability, record, to_come in ((GOODWILL, books.goodwill, goodwill), (RECALL, books.recall, campaigns)):
        paid, owing = cents(record.cost[~record.is_open].sum()), cents(record.cost[record.is_open].sum())
        apart[liability] = with_open(record, to_come, payment_terms)
        _add(liability, paid, owing, apart[liability], payment_terms, findings)
    notes = {
        "Base and extended have no reserve, for the reason that warranty_reserve gives.": not owed_in_cover,
        "No claim has a paid_date, so each is taken to be paid when it is reported.": payment_terms.paid_within is None,
        "Goodwill is forecast for the ages seen so far, within reserve.horizon.": goodwill is not None,
        "No [[campaigns]] are stated, so the recall reserve is just its open claims.": len(books.recall.cost)
        and not campaigns,
    }
    caveats += [note for note, holds in notes.items() if holds]
    return apart


def goodwill_owed(
    record: ClaimsApart, history: History, inflation: Inflation, terms: PaymentTerms, confidence: float
) -> Owed | None:
    if not (len(record.cost) and len(history.fleet.units.start)):
        return None
    flow, total = goodwill_to_come(going_on(history.exposure), record, inflation, int(history.assumptions.horizon))
    lower, upper = total.bounds(confidence)
    return Owed(in_cents(total.mean[0], lower[0], upper[0]), terms.paid(flow))


def with_open(record: ClaimsApart, to_come: Owed | None, terms: PaymentTerms) -> Owed:
    rows = record.is_open
    settled = terms.settled(record.cost[rows], record.reported[rows], record.paid[rows])
    return together([Owed(in_cents(*[record.cost[rows].sum()] * 3), settled), to_come or Owed()])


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
