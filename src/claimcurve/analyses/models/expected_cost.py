"""The table `expected_cost`, from a fitted or a stated model."""

import math

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.models.usage import usage_caveats
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.policies.pricer import finite_ends
from claimcurve.policies.row_prices import prices_by_row
from claimcurve.policies.unit.model import UnitModel
from claimcurve.stats.contract import Limits
from claimcurve.stats.labels import ALL
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.usage.fleet_usage import Usage

_FAR = 2  # times the oldest age observed: room enough for a mode that has not shown yet


@step("expected_cost", fills=["expected_cost"])
def add_fitted_cost(
    product: Product,
    product_model: ProductModel,
    unit_model: UnitModel,
    usage: Usage,
    findings: Findings,
    caveats: list[str],
) -> None:
    caveats += price_warranties(product_model, unit_model, product.settings.confidence, findings)
    caveats += usage_caveats(usage)
    if product.fleet.calendar and not product_model.curves:
        caveats.append("There is no failure model, so the prices follow intensity_fits, and take all units as alike.")


def price_warranties(model: ProductModel, unit: UnitModel, confidence: float, findings: Findings) -> list[str]:
    """Add the rows of the current warranty and each alternative, and return the caveats. One refusal stops no other."""
    offers, priced, refusals = list(dict.fromkeys([unit.contract.limits, *unit.alternatives])), [], []
    for offer in offers:
        try:
            finite_ends(unit.population, *offer)
            priced.append(offer)
        except NotEstimableError as error:
            refusals.append(
                f"{'The current warranty' if offer == offers[0] else _named(*offer)} is not priced. {error}"
            )
    if not priced:
        raise NotEstimableError(" ".join(refusals))
    latest, average = _figures(model, unit, priced, confidence), unit.average()
    columns = {name.replace("_unit", "_unit_latest"): values for name, values in latest.items()}
    columns |= latest if average is unit else _figures(model, average, priced, confidence)
    for place, offer in enumerate(priced):
        findings.add(
            "expected_cost",
            failure_mode=list(dict.fromkeys([ALL, *unit.names])),
            age_limit=offer.age,
            usage_limit=offer.usage,
            is_current=offer == offers[0],
            extrapolated=any(model.reaches_past_data(*unit.contract.offered(name, offer)) for name in unit.names),
            **{name: values[:, place] for name, values in columns.items()},
        )
    return refusals + _caveats(model, offers)


def _figures(model: ProductModel, unit: UnitModel, offers: list[Limits], confidence: float) -> dict[str, Floats]:
    """Each column as the total and then the modes × offers."""
    prices = prices_by_row(unit, model.curves, offers)
    return prices[0].columns("claims_per_unit", confidence) | prices[1].columns("cost_per_unit", confidence)


def _named(age_limit: float, usage_limit: float) -> str:
    return f"The alternative with age limit {age_limit:g} and usage limit {usage_limit:g}".replace(" inf", " none")


def _caveats(model: ProductModel, offers: list[Limits]) -> list[str]:
    caveats, (age_limits, usage_limits) = [], zip(*offers, strict=True)
    longest = max(filter(math.isfinite, age_limits), default=0)
    if model.oldest_age and longest > _FAR * model.oldest_age:
        caveats.append(
            f"An age limit of {longest:g} is far past the oldest age observed, {model.oldest_age:g}. "
            "No interval can allow for a mode that has not shown yet."
        )
    if any(curve.cost is None for curve in model.curves) or any(mode.mean_cost is None for mode in model.modes):
        caveats.append("The claims have no costs, so only their number is given: add a cost column or [mode_costs].")
    if model.usage_rate is None and (model.observed_usage_limit or any(map(math.isfinite, usage_limits))):
        caveats.append(
            "With no usage rates, the figures are by age alone: a change of usage limit changes nothing, and past the "
            "ages observed they can be far too high, as heavy users leave cover first. Add readings or [usage_rate]."
        )
    return caveats
