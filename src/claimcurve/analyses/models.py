"""Refits one product's models and lays them out as rows."""

from dataclasses import dataclass

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.product import Product
from claimcurve.stats.arrays import Floats
from claimcurve.stats.product_model import ProductModel


@dataclass(frozen=True)
class Fitted:
    model: ProductModel | None
    in_cover: Floats | None  # by point of `fleet.by_age`; None where a usage limit has no usage rates to go with it


def add_models(product: Product, findings: Findings) -> Fitted:
    return Fitted(None, None)
