"""Keeps each product in the scratch folder, with its forerunner, until a worker takes it."""

import pickle
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from claimcurve.ledger.fingerprints import fingerprint
from claimcurve.ledger.product import Product


@dataclass(frozen=True)
class ProductFile:
    """A pickled `Product` in the scratch folder."""

    name: str
    age_unit: str | None
    path: Path
    effort: int  # how long its analyses take, roughly, in the time that one unit adds
    fingerprint: str = ""


def kept(products: Iterable[Product], scratch: Path) -> list[ProductFile]:
    files, likes = {}, {}
    for number, product in enumerate(products):
        files[product.name] = _written(product, scratch / f"product-{number}.pickle")
        likes[product.name] = product.settings.like
    for name, like in likes.items():
        if like in files and like != name:
            product, older = (pickle.loads(files[each].path.read_bytes()) for each in (name, like))
            files[name] = _written(replace(product, forerunner=replace(older, forerunner=None)), files[name].path)
    return list(files.values())


def _written(product: Product, path: Path) -> ProductFile:
    with path.open("wb") as file:
        pickle.dump(product, file, protocol=pickle.HIGHEST_PROTOCOL)
    policy = product.settings.policy
    slow_policies = (policy.servicing.replace_cost is not None) + (policy.burn_in.unit_cost is not None)
    fleets = [each.fleet for each in (product, product.forerunner) if each]
    effort = sum(len(fleet.units.exit) + 2000 * (50 + len(fleet.modes)) for fleet in fleets) + 80_000 * slow_policies
    return ProductFile(product.name, product.age_unit, path, effort, fingerprint(product))
