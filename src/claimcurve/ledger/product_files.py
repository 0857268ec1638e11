"""Keeps each product in the scratch folder, with what other products lend it, until a worker takes it."""

import pickle
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from claimcurve.ledger.fingerprints import fingerprint
from claimcurve.ledger.product import Product
from claimcurve.stats.failure.borrowing.kin import Tally, nearest_kin

ListedClaims = tuple[str, Tally]  # the step of a product's calendar, and its claims of listed parts

# The time of a product's analyses whatever its size, in the time that one row adds.
_EFFORT_OF_A_PRODUCT, _EFFORT_OF_A_MODE, _EFFORT_OF_USAGE, _EFFORT_OF_A_POLICY = 50_000, 30_000, 150_000, 50_000


@dataclass(frozen=True)
class ProductFile:
    """A pickled `Product` in the scratch folder."""

    name: str
    age_unit: str | None
    path: Path
    rows: int  # of units, claims and readings
    effort: int  # how long its analyses take, roughly, in the time that one row adds
    fingerprint: str  # of all but its settings under [policy]
    policy: str  # the fingerprint of those


def kept(products: Iterable[Product], scratch: Path) -> list[ProductFile]:
    files, likes, tallies = {}, {}, {}
    for number, product in enumerate(products):
        files[product.name] = _written(product, scratch / f"product-{number}.pickle")
        likes[product.name] = product.settings.like
        if tally := listed_claims(product):
            tallies[product.name] = tally
    for name, own in tallies.items():
        if kin := kin_among(tallies, own, (name, likes[name])):
            files[name] = _with_kin(files[name], kin)
    return [
        _with_forerunner(file, files[like]) if (like := likes[name]) in files and like != name else file
        for name, file in files.items()
    ]


def listed_claims(product: Product) -> ListedClaims | None:
    fleet = product.whole
    if not (fleet.listed and fleet.calendar):
        return None
    return fleet.calendar.step, Tally.of(fleet, [mode for mode in fleet.modes if mode in fleet.listed])


def kin_among(tallies: Mapping[str, ListedClaims], own: ListedClaims, apart: Container[str | None]) -> Tally | None:
    """`apart` are the product itself and its forerunner, which lends its claims already."""
    return nearest_kin(own[1], [each for name, (step, each) in tallies.items() if name not in apart and step == own[0]])


def _written(product: Product, path: Path) -> ProductFile:
    _dump(product, path)
    fleet, settings = product.fleet, product.settings
    rows = len(fleet.units.exit) + len(fleet.claims.age) + len(fleet.readings.age)
    modes = min(len(fleet.modes), settings.max_modes, 1 + int(fleet.claims.weight.sum()) // max(settings.min_claims, 1))
    has_usage = len(fleet.readings.age) > 0 or bool((fleet.claims.usage > 0).any())
    fixed = _EFFORT_OF_A_PRODUCT + _EFFORT_OF_A_MODE * modes + _EFFORT_OF_USAGE * has_usage
    fixed += _EFFORT_OF_A_POLICY * len(settings.policy.model_fields_set)
    effort = rows + (fixed if fleet.calendar else fixed // 4)
    fingerprints = fingerprint(product.without_policy()), fingerprint(settings.policy)
    return ProductFile(product.name, product.age_unit, path, rows, effort, *fingerprints)


def _with_kin(own: ProductFile, kin: Tally) -> ProductFile:
    _dump(replace(pickle.loads(own.path.read_bytes()), kin=kin), own.path)
    return replace(own, fingerprint=own.fingerprint + fingerprint(kin))


def _with_forerunner(own: ProductFile, older: ProductFile) -> ProductFile:
    product, forerunner = (pickle.loads(each.path.read_bytes()) for each in (own, older))
    _dump(replace(product, forerunner=forerunner), path := own.path.with_suffix(".both"))
    sizes = own.rows + older.rows, own.effort + older.effort
    return ProductFile(own.name, own.age_unit, path, *sizes, own.fingerprint + older.fingerprint, own.policy)


def _dump(product: Product, path: Path) -> None:
    with path.open("wb") as file:
        pickle.dump(product, file, protocol=pickle.HIGHEST_PROTOCOL)
