"""The table `warranty_reserve`."""

import math

import numpy as np

from claimcurve.analyses.accounts.liabilities import claims_cost
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.forecast.caveats import forecast_caveats
from claimcurve.analyses.forecast.mode_settings import forecast_places
from claimcurve.analyses.step import step
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.cents import cents, split_in_cents
from claimcurve.stats.accounts.owed import Owed, total_owed
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.failure.inflation import fit_inflation
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.forecast.reserve import BASE, EXTENDED, NO_COSTS, reserve

_LEAST_EFFECT = 0.001  # of the reserve, for a cost to be worth a warning where it is no gross outlier
_OUTLIER_RATIO = 50  # times the usual cost


@step("reserve", fills=["warranty_reserve"])
def add_reserve(
    product: Product,
    history: History,
    outlook: Projection,
    payment_terms: PaymentTerms,
    findings: Findings,
    caveats: list[str],
    owed_in_cover: dict[str, Owed] | None = None,
) -> bool:
    has_delays, money, stated = history.exposure.reported is not None, {}, product.settings.reserve
    if outlook.cost is not None:
        found = reserve(outlook, product.settings.confidence)
        amount, owing = total_owed(owed_in_cover) if owed_in_cover else cents(found.amount), _open_cost(product)
        to_come = np.array([outlook.unreported_cost, outlook.cost.mean[-1, -1] - outlook.unreported_cost])
        unreported, future = split_in_cents(amount - owing, to_come)
        discounted = [
            payment_terms.schedule(owed.payments, owed.reserve.amount)[2].sum()
            for owed in (owed_in_cover or {}).values()
        ]
        money = {
            "open_cost": owing,
            "reserve": amount,
            "reserve_lower": np.minimum(cents(found.lower), amount),
            "reserve_upper": np.maximum(cents(found.upper), amount),
            "unreported_cost": unreported if has_delays else math.nan,
            "future_cost": future,
            "present_value": cents(sum(discounted)) if discounted else math.nan,
            "inflation": math.nan if stated.inflation is None else outlook.model.inflation.rate,
            "discount_rate": stated.discount_rate,
            "shared_error": outlook.cost.shared,
        }
        _warn_of_inflation(history, findings)
    findings.add(
        "warranty_reserve",
        unreported_claims=outlook.unreported if has_delays else math.nan,
        future_claims=max(outlook.claims.mean[-1, -1] - outlook.unreported, 0),
        extrapolated_claims=outlook.extrapolated,
        **money,
    )
    notes = forecast_caveats(product, outlook)
    caveats += notes.texts + ([] if money else [NO_COSTS])
    for warning in notes.warnings:
        findings.warn(warning)
    return True


@step("open_claims", adds_to=["warranty_reserve"])
def add_open_claims(product: Product, findings: Findings, reserve: bool | None = None) -> None:
    """What is owed already is shown even where nothing can be forecast."""
    if not reserve and product.whole.has_costs and product.whole.claims.is_open.any():
        findings.add("warranty_reserve", open_cost=_open_cost(product))


def _open_cost(product: Product) -> float:
    return cents(sum(claims_cost(product.whole.claims, liability, is_open=True) for liability in (BASE, EXTENDED)))


@step("odd_costs", adds_to=["warranty_reserve"])
def warn_of_odd_costs(product: Product, findings: Findings, outlook: Projection | None = None) -> None:
    """A cost raises its mode's mean, and so that of every claim to come."""
    fleet = product.whole
    for odd in product.books.odd_costs:
        message = (
            f"Row {odd.source_row} costs {odd.cost:,.2f}, where a claim of {odd.mode} usually costs {odd.usual:,.2f}."
        )
        if outlook is not None and outlook.cost is not None:
            places = forecast_places(product, outlook.modes)
            place, excess = places[fleet.modes.index(odd.mode)], odd.cost - odd.usual
            so_far = fleet.claims.cost[places[fleet.claims.mode] == place].sum()
            effect = excess * (outlook.cost.mean[place, -1] / so_far + odd.is_open)
            if effect < _LEAST_EFFECT * outlook.cost.mean[-1, -1] and odd.cost < _OUTLIER_RATIO * odd.usual:
                continue
            message += f" It adds about {effect:,.0f} to the reserve."
        findings.add("warnings", source_file=odd.source_file, message=f"{message} Correct it if it is a slip.")


def _warn_of_inflation(history: History, findings: Findings) -> None:
    stated, trend = history.assumptions.inflation, fit_inflation(history.fleet)
    if stated is None and trend.is_clear:
        findings.warn(
            f"Claims have grown {'dearer' if trend.rate > 0 else 'cheaper'} by {abs(trend.rate):.1%} a year, but the "
            'reserve stays at today\'s prices. Set reserve.inflation to a rate, or to "fitted".'
        )
