"""Makes a `Product` of its rows. The refresh takes them from the ledger, and a slice from the published tables."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any, Self

import numpy as np
import polars as pl

from claimcurve.ledger.books import Books
from claimcurve.ledger.on_sale import ModeGroups, warranty_on_sale, with_terms
from claimcurve.ledger.product import Product
from claimcurve.ledger.rules.parts import Catalogue
from claimcurve.settings import ProductSettings
from claimcurve.stats.fleet import NO_MONTH, Attribute, Calendar, Claims, Fleet, Readings, Units
from claimcurve.stats.labels import ALL, UNKNOWN, folded
from claimcurve.stats.numerics.arrays import Floats, Ints, compact, distinct, sum_by

Arrays = dict[str, Any]
_STEPS: dict[str, Any] = {"dated": "D", "nevada": "M"}


@dataclass(frozen=True)
class Basis:
    """What a product is analysed under."""

    name: str
    layout: str
    as_of: date | None
    age_unit: str | None
    settings: ProductSettings
    offers: pl.DataFrame | None = None  # its rows of sql/fleets/on_sale.sql, where units have terms of their own
    mode_groups: ModeGroups = ()

    @property
    def calendar(self) -> Calendar | None:
        if self.as_of is None:
            return None
        step = _STEPS[self.layout]
        return Calendar(step, Calendar(step, 0).step_of(self.as_of))

    @property
    def published(self) -> dict[str, Any]:
        """Its row of `product_settings`. Limits are text there, since JSON has no number for one that is lifted."""
        keys = set(ProductSettings.model_fields)
        stated = self.settings.model_dump(include=keys, exclude_unset=True, by_alias=True, warnings=False)
        offers = None if self.offers is None else self.offers.with_columns(pl.col("^(base|mode)_.*$").cast(str))
        return {
            "product": self.name,
            "settings": json.dumps(stated, default=str, ensure_ascii=False, sort_keys=True),
            "terms_on_sale": None if offers is None else json.dumps(offers.to_dict(as_series=False), default=str),
            "mode_groups": json.dumps(self.mode_groups),
        }

    @classmethod
    def from_published(cls, row: Mapping[str, Any]) -> Self:
        """From its rows of `products` and `product_settings`."""
        offers = None
        if row["terms_on_sale"]:
            offers = pl.DataFrame(json.loads(row["terms_on_sale"]), schema_overrides={"offered_on": pl.String})
            offers = offers.with_columns(
                pl.col("^(base_.*|mode_.*|share)$").cast(float), pl.col("offered_on").str.to_date()
            )
        settings = ProductSettings.model_validate(json.loads(row["settings"]))
        groups = tuple(map(tuple, json.loads(row["mode_groups"])))
        return cls(row["product"], row["layout"], row["as_of"], row["age_unit"], settings, offers, groups)


@dataclass(frozen=True)
class ProductRows:
    """The columns that sql/fleets gives, with `unit` as a row of the units and `mode` as a place in `modes`."""

    units: Arrays
    claims: Arrays
    readings: Arrays
    modes: tuple[str, ...]
    traits: Mapping[str, Attribute]  # by each key of `compare_by` or `spares.region` that names a column
    measures: Mapping[str, Floats]  # by each key of `adjust_for` that does


def product_from(basis: Basis, rows: ProductRows, catalogue: Catalogue, books: Books) -> Product:
    units, claims, own = dict(rows.units), _without_idle_columns(rows.claims), basis.settings
    identified = not (units["is_counted"].any() or claims["is_counted"].any())
    is_traced = identified or basis.layout == "events"
    attributes = {
        key: _attribute(trait.codes if is_traced else by_sale(units["start"], trait.codes, -1), trait.values)
        for key, trait in ((key, rows.traits[key]) for key in own.compare_by if key in rows.traits)
    }
    if not identified:
        units["production_month"] = by_sale(units["start"], units["production_month"], NO_MONTH)
    if (units["owner"] < 0).all():
        del units["owner"]
    contract, groups = own.warranty.contract(basis.age_unit), basis.mode_groups
    if on_sale := with_terms(units, basis.offers, groups, contract, basis.calendar):
        own = own.model_copy(update={"warranty": warranty_on_sale(own.warranty, on_sale, groups)})
    parts = None
    if catalogue.entries:
        claims["part"], parts = catalogue.claimed(claims["part"], [k for k in own.compare_by if k not in attributes])
    fleet = Fleet(
        _as(Units, units),
        _as(Claims, claims),
        _as(Readings, rows.readings),
        rows.modes,
        basis.calendar,
        identified,
        attributes,
        {key: _finite(rows.measures[key]) for key in own.adjust_for if key in rows.measures},
        catalogue.listings(rows.modes),
    )
    region = next((_region(rows.traits[key]) for key in own.region_keys if key in rows.traits), None)
    product = Product.of(basis.name, fleet, own, basis.age_unit, books, on_sale)
    return replace(product, claimed_parts=parts, region=region)


def by_sale(start: Ints, codes: Ints, unknown: int) -> Ints:
    """A counted claim names only its day of sale, so it has a unit's trait only where all of that day share it."""
    days, day = distinct(start - start.min(initial=0))
    one = np.empty(len(days), dtype=codes.dtype)
    one[day] = codes
    return np.where(sum_by(day, codes != one[day], len(days))[day] > 0, unknown, codes)


def _without_idle_columns(given: Arrays) -> Arrays:
    claims = dict(given)
    lacks_costs = np.isnan(claims["cost"]).any()
    if lacks_costs:
        claims["cost"] = np.full(len(claims["cost"]), np.nan)
    for name in ("recovered", "hours", "wait", "after", "is_extended"):
        if not (np.isfinite(claims[name]) if name in ("wait", "after") else claims[name] > 0).any():
            del claims[name]
    if "currency" in claims and (lacks_costs or (claims["currency"] < 0).all()):
        del claims["currency"], claims["cost_today"]
    if "open_until" in claims and np.isinf(claims["open_until"]).all():
        del claims["open_until"]
    if lacks_costs or (claims["instalments"] < 0).all():
        del claims["instalments"], claims["settled"]
    return claims


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _attribute(codes: Ints, values: tuple[str, ...]) -> Attribute:
    """Keeps the values that this product's units have."""
    present = np.bincount(codes + 1, minlength=len(values) + 1)[1:] > 0
    place = np.concatenate([[-1], np.cumsum(present) - 1])
    return Attribute(place[codes + 1], tuple(values[at] for at in np.flatnonzero(present)))


def _region(trait: Attribute) -> Attribute:
    """Spellings that differ in case or spacing are one region. One that is named as a total is quoted, as a mode is."""
    first = {folded(value): value for value in reversed(trait.values)} | {ALL: f'"{ALL}"'}
    spelled = np.array([first[folded(value)] for value in trait.values], dtype=object)
    names, place = np.unique(spelled, return_inverse=True)
    return _attribute(np.append(np.where(names[place] == UNKNOWN, -1, place), -1)[trait.codes], tuple(names))


def _as(kind: Any, arrays: Arrays) -> Any:
    return kind(**{column.name: compact(arrays[column.name]) for column in fields(kind) if column.name in arrays})
