"""The tables `contract_books` and `contract_buyers`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.accounts.earning import earned_shares
from claimcurve.stats.constants.priors import BUYERS
from claimcurve.stats.failure.extension import Extension
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.forecast.reserve import EXTENDED, NO_COSTS, belonging_to, project_extended
from claimcurve.stats.labels import ALL
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio
from claimcurve.stats.numerics.intervals import log_interval


@step("sold_contracts")
def days_of_sale(product: Product) -> Floats:
    if product.whole.units.contract_step is None:
        raise NotEstimableError("No file of sold contracts names a unit of this product.")
    return product.whole.units.contract_step


@step("contract_buyers", fills=["contract_buyers"])
def add_buyers(product: Product, sold_contracts: Floats, failure_model: FailureModel, findings: Findings) -> None:
    if (buyers := failure_model.buyers) is None:
        raise NotEstimableError(
            f"That takes {BUYERS.fewest_claims:g} claims in base cover on units with a contract, and as many on units "
            "of the same months without one. Until then, the prices follow policy.contracts.adverse_selection."
        )
    usage_gap = np.nan if buyers.usage_gap is None else buyers.usage_gap
    findings.add(
        "contract_buyers",
        units=product.whole.units.weight @ np.isfinite(sold_contracts),
        share_of_units=buyers.share,
        claims=buyers.claims,
        expected_claims=buyers.expected,
        **bounded("rate_ratio", log_interval(np.exp(buyers.log_ratio), buyers.error, product.settings.confidence)),
        **bounded("usage_ratio", log_interval(np.exp(usage_gap), buyers.usage_gap_error, product.settings.confidence)),
    )


@step("contract_books", fills=["contract_books"])
def add_books(
    product: Product, sold_contracts: Floats, outlook: Projection, findings: Findings, caveats: list[str]
) -> None:
    if outlook.cost is None:
        raise NotEstimableError(NO_COSTS)
    units, model = product.whole.units, outlook.model
    assert units.contract_price is not None
    rows, earned = np.flatnonzero(np.isfinite(sold_contracts)), np.zeros(len(sold_contracts))
    earned[rows] = earned_shares(model, rows)
    year = np.zeros(len(earned), dtype=np.int64)
    year[rows] = 1970 + calendar_of(product.fleet).months(sold_contracts[rows].astype(np.int64)) // 12
    # A book's row needs only the total, so the modes' own rows are spared.
    parts = [replace(part, row_of={}, others=()) for part in model.parts]
    model, shares = replace(parts[0], others=tuple(parts[1:])), []
    for each in np.unique(year[rows]):
        extensions = [Extension.of(part, year == each) for part in parts]
        shares.append({id(mode): own.share_to_come(mode) for own in extensions for mode in own.model.modes})
        _add_book(product, str(each), year == each, earned, project_extended(model, shares[-1]), findings)
    of_all = {key: np.sum([each[key] for each in shares], axis=0) for key in shares[0]}
    whole = project_extended(model, of_all)
    _add_book(product, ALL, year > 0, earned, whole, findings)
    if share := float(ratio(np.array(whole.extrapolated), whole.claims.mean[-1, -1])):
        caveats.append(f"Of the claims to come under contracts, {share:.0%} lie at ages that few units have reached.")


def _add_book(product: Product, name: str, own: Flags, earned: Floats, ahead: Projection, findings: Findings) -> None:
    units, claims = product.whole.units, product.whole.claims
    assert ahead.cost is not None and units.contract_price is not None
    prices = (units.weight * units.contract_price)[own]
    price, price_earned = cents(prices.sum()), cents(prices @ earned[own])
    reported = claims.cost[own[claims.unit] & belonging_to(claims, EXTENDED)].sum()
    total = ahead.cost[-1, -1]
    unseen = np.array([total.mean, *total.bounds(product.settings.confidence)])
    so_far = cents(reported + ahead.unreported_cost)
    to_come = cents(unseen * max(1 - float(ratio(np.array(ahead.unreported_cost), total.mean)), 0))
    unearned = cents(price - price_earned)
    findings.add(
        "contract_books",
        book=name,
        units=units.weight[own].sum(),
        price=price,
        price_earned=price_earned,
        price_unearned=unearned,
        cost_so_far=so_far,
        **bounded("cost_to_come", to_come),
        loss_ratio_so_far=float(ratio(so_far, price_earned, np.nan)),
        **bounded("loss_ratio", ratio(so_far + to_come, price, np.nan)),
        is_onerous=None if np.isnan(price) else bool(to_come[0] > unearned),
        **bounded("shortfall", cents(np.maximum(to_come - unearned, 0))),
    )
