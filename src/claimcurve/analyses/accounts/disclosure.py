"""The tables `disclosure` and `disclosure_changes`."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from claimcurve.analyses.accounts.liabilities import campaign_outlook, goodwill_owed, together, with_open
from claimcurve.analyses.accounts.rollforward import Period
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.ledger.books import CampaignRecord
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.accounts.goodwill import ClaimsApart
from claimcurve.stats.accounts.movement import Movement
from claimcurve.stats.accounts.owed import Owed
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.accounts.position import Position
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.forecast.reserve import GOODWILL, RECALL
from claimcurve.stats.months import last_day
from claimcurve.stats.numerics.arrays import ratio


@step("disclosure", fills=["disclosure", "disclosure_changes"])
def add_disclosure(
    product: Product,
    history: History,
    outlook: Projection,
    period: Period,
    rollforward: dict[str, Movement],
    owed_in_cover: dict[str, Owed],
    liabilities: dict[str, Owed],
    payment_terms: PaymentTerms,
    findings: Findings,
) -> None:
    books, since, confidence = product.books, period.opens.as_of, product.settings.confidence
    terms_then, movements = replace(payment_terms, calendar=period.opens), dict(rollforward)
    goodwill, recall = books.goodwill.known_at(since), books.recall.known_at(since)
    then = history.known_at(since) if len(goodwill.cost) else history
    new = [each for each in books.campaigns if _is_new(each, period)]
    older = [campaign_outlook(each, terms_then, confidence)[1] for each in books.campaigns if not _is_new(each, period)]

    def opening(liability: str, known: ClaimsApart) -> Position:
        if liability == RECALL:  # its cost_per_unit is in the currency of the results
            return with_open(known, together(older), terms_then).position(terms_then)
        to_come = goodwill_owed(known, then, outlook.model.inflation, terms_then, confidence)
        return with_open(known, to_come, terms_then).position(terms_then)

    for liability, record, known in ((GOODWILL, books.goodwill, goodwill), (RECALL, books.recall, recall)):
        at_todays = at_its_rates = opening(liability, known)
        if (period.then_over_now != 1).any():
            at_its_rates = opening(liability, known.at_rates(period.then_over_now))
        restatements = at_its_rates, at_todays
        closing_position = liabilities[liability].position(payment_terms)
        movements[liability] = period.movement(liability, restatements, closing_position, record.paid_after(since))
    done = sum(min((each.done > since).sum(), each.units) * each.campaign.cost_per_unit for each in new)
    ahead = together([campaign_outlook(each, payment_terms, confidence)[1] for each in new]).position(payment_terms)
    movements[RECALL] = replace(movements[RECALL], new=done + ahead.reserve, new_discounted=done + ahead.present_value)

    for liability, moved in movements.items():
        owed, lines, causes = (owed_in_cover | liabilities)[liability], moved.lines, moved.causes
        is_closing = np.where(np.array([*lines]) == "closing", 1, math.nan)
        discount = ratio(np.array(lines["closing"]), np.array(owed.reserve.amount), 1.0)
        findings.add(
            "disclosure",
            liability=liability,
            line=[*lines],
            amount=[*lines.values()],
            due_within_year=is_closing * owed.due_within_year(payment_terms),
            amount_lower=is_closing * min(cents(discount * owed.reserve.lower), lines["closing"]),
            amount_upper=is_closing * max(cents(discount * owed.reserve.upper), lines["closing"]),
            from_date=last_day(period.opens, since),
            to_date=last_day(period.opens, period.now),
        )
        findings.add("disclosure_changes", liability=liability, cause=[*causes], amount=[*causes.values()])


def _is_new(record: CampaignRecord, period: Period) -> bool:
    if period.close:
        return record.campaign.name not in period.close.campaigns
    return period.opens.step_of(record.campaign.start) > period.opens.as_of
