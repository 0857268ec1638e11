"""The modes that have their own cover, as products of their own, for the steps that are declared `by_cover`."""

from dataclasses import replace

from claimcurve.analyses.step import step
from claimcurve.ledger.product import Product
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.usage.fleet_usage import Usage


@step("covers")
def parts_with_own_cover(product: Product, exposure: Exposure, usage: Usage | None = None) -> list[Product]:
    """They keep the whole product's reporting delay and usage rates."""
    rates = usage.distribution if usage else None
    return [
        replace(product, fleet=part.fleet, uncut=None, forerunner=None, lent_delay=exposure.reported, lent_usage=rates)
        for part in product.contract.parts(product.whole)
        if part.is_own
    ]
