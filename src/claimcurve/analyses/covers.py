"""The modes that have their own cover, as products of their own, for the steps that are declared `by_cover`."""

from dataclasses import replace
from typing import Any

from claimcurve.analyses.step import step
from claimcurve.ledger.product import Product
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure


@step("covers")
def parts_with_own_cover(
    product: Product, exposure: Exposure, usage_rates: Distribution | None = None
) -> list[Product]:
    """They keep the whole product's reporting delay and usage rates."""
    lent: dict[str, Any] = {"lent_delay": exposure.reported, "lent_usage": usage_rates}
    return [
        replace(product, fleet=part.fleet, uncut=None, forerunner=None, **lent)
        for part in product.contract.parts(product.whole)
        if part.is_own
    ]
