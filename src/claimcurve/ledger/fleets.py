"""The ledger's tables as one `Fleet` of arrays for each product."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlColumn, quoted_name, render
from claimcurve.ledger.books import Books
from claimcurve.ledger.on_sale import offers_by_product, warranty_on_sale, with_terms
from claimcurve.ledger.parts import Catalogue
from claimcurve.ledger.product import Product
from claimcurve.ledger.terms import Terms, column_named
from claimcurve.ledger.unit_terms import StatedTerms
from claimcurve.settings import ProductSettings, Settings
from claimcurve.stats.fleet import NO_MONTH, Attribute, Calendar, Claims, Fleet, Readings, Units
from claimcurve.stats.labels import ALL, UNKNOWN, folded
from claimcurve.stats.numerics.arrays import Floats, Ints, compact

Arrays = dict[str, Any]
_ROWS_AT_ONCE = 500_000
_STEPS: dict[str, Any] = {"dated": "D", "nevada": "M"}


def products_of(
    connection: Connection,
    terms: list[Terms],
    settings: Settings,
    extras: dict[str, list[str]],
    books: Mapping[str, Books],
    catalogue: Catalogue,
    stated: StatedTerms,
    flags: Mapping[str, Any],
) -> Iterator[Product]:
    """`extras` are the further columns of the units and the event lists, which `compare_by` and `adjust_for` name.

    `flags` tell the queries which columns the ledger has.
    """
    compared, measured = _traits(connection, [settings.for_product(each.product) for each in terms], extras)
    columns, numbers = ([SqlColumn(column) for column in sorted(set(each.values()))] for each in (compared, measured))
    values = {column.plain: _list_values(connection, place, column) for place, column in enumerate(columns)}
    connection.execute(f"create table fleet_modes as {render('fleets/modes')}")
    listing = "select product_no, list(failure_mode order by mode) from fleet_modes group by product_no"
    modes = dict(connection.execute(listing).fetchall())
    tables = [
        _by_product(connection, name, len(terms), columns=columns, measured=numbers, **flags)
        for name in ("units", "claims", "readings")
    ]

    offers = offers_by_product(connection, stated)
    for each, units, claims, readings in zip(terms, *tables, strict=True):
        own = settings.for_product(each.product)
        identified = not (units["is_counted"].any() or claims["is_counted"].any())
        has_own_traits = identified or each.layout == "events"
        traits = {key: compared[key] for key in own.compare_by if key in compared}
        attributes = {key: _attribute(_by_sale(units, t, -1, has_own_traits), values[t]) for key, t in traits.items()}
        units["production_month"] = _by_sale(units, "production_month", NO_MONTH, identified)
        for rows in (claims, readings):
            rows["unit"] = np.searchsorted(units["unit_key"], rows["unit_key"])
        if np.isnan(claims["cost"]).any():
            claims["cost"] = np.full(len(claims["cost"]), np.nan)
        for name in ("recovered", "hours", "wait", "after", "is_extended"):
            if not (np.isfinite(claims[name]) if name in ("wait", "after") else claims[name] > 0).any():
                del claims[name]
        if "currency" in claims and ((claims["currency"] < 0).all() or np.isnan(claims["cost"]).any()):
            del claims["currency"], claims["cost_today"]
        if "open_until" in claims and np.isinf(claims["open_until"]).all():
            del claims["open_until"]
        if (claims["instalments"] < 0).all() or np.isnan(claims["cost"]).any():
            del claims["instalments"], claims["settled"]
        if (units["owner"] < 0).all():
            del units["owner"]
        contract = own.warranty.contract(each.age_unit)
        if on_sale := with_terms(units, offers.get(each.product_no), stated, contract, _calendar(each)):
            own = own.model_copy(update={"warranty": warranty_on_sale(own.warranty, on_sale, stated)})
        parts = None
        if catalogue.entries:
            claims["part"], parts = catalogue.claimed(claims["part"], [k for k in own.compare_by if k not in traits])
        own_modes = tuple(modes.get(each.product_no, ()))
        fleet = Fleet(
            _as(Units, units),
            _as(Claims, claims),
            _as(Readings, readings),
            own_modes,
            _calendar(each),
            identified,
            attributes,
            {key: _finite(units[f"number_{measured[key]}"]) for key in own.adjust_for if key in measured},
            catalogue.listings(own_modes),
        )
        product = Product.of(each.product, fleet, own, each.age_unit, books[each.product], on_sale)
        product = replace(product, claimed_parts=parts)
        trait = next((compared[key] for key in own.region_keys if key in compared), None)
        yield replace(product, region=_region(units[trait], values[trait])) if trait else product


def _traits(
    connection: Connection, owners: list[ProductSettings], extras: dict[str, list[str]]
) -> list[dict[str, str]]:
    """The view `unit_traits`; and its column for each key of `compare_by` or `spares.region`, and of `adjust_for`."""
    wanted = [{key for own in owners for key in getattr(own, name)} for name in ("compare_by", "adjust_for")]
    wanted[0] |= {key for own in owners for key in own.region_keys}
    sources = {
        key: [column_named(key, extras[kind]) for kind in ("units", "claims")] for key in sorted(set.union(*wanted))
    }
    found = [key for key, columns in sources.items() if any(columns)]
    names = [[quoted_name(column) if column else "null::varchar" for column in sources[key]] for key in found]
    traits = [{"of_units": of_units, "of_events": of_events} for of_units, of_events in names]
    connection.execute(f"create view unit_traits as {render('fleets/traits', traits=traits)}")
    return [{key: f"trait_{found.index(key)}" for key in keys if key in found} for keys in wanted]


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _list_values(connection: Connection, place: int, column: SqlColumn) -> list[str]:
    connection.execute(f"create table attribute_{place} as {render('fleets/attribute', column=column)}")
    return [value for (value,) in connection.execute(f"select value from attribute_{place} order by code").fetchall()]


def _by_product(connection: Connection, name: str, products: int, **variables: Any) -> Iterator[Arrays]:
    arrays = _fetched(connection, render(f"fleets/{name}", **variables))
    edges = np.searchsorted(arrays.pop("product_no"), np.arange(products + 1))
    return ({key: array[edges[at] : edges[at + 1]] for key, array in arrays.items()} for at in range(products))


def _fetched(connection: Connection, query: str) -> Arrays:
    """In batches, so that the columns of one value are never all spelled out at once."""
    batches = connection.sql(query).to_arrow_reader(_ROWS_AT_ONCE)
    pieces = {field.name: [np.empty(0, field.type.to_pandas_dtype())] for field in batches.schema}
    for batch in batches:
        for name, column in zip(pieces, batch.columns, strict=True):
            pieces[name].append(compact(column.to_numpy(zero_copy_only=False, writable=True)))
    return {name: compact(np.concatenate(pieces.pop(name))) for name in batches.schema.names}


def _by_sale(units: Arrays, column: str, unknown: int, identified: bool) -> Ints:
    """A counted claim names only its day of sale, so it has a unit's trait only where all of that day share it."""
    codes: Ints = units[column]
    if identified:
        return codes
    _, first, day = np.unique(units["start"], return_index=True, return_inverse=True)
    mixed = np.bincount(day, weights=codes != codes[first][day], minlength=len(first)) > 0
    return np.where(mixed[day], unknown, codes)


def _attribute(codes: Ints, values: list[str]) -> Attribute:
    """Keeps the values that this product's units have."""
    present = np.bincount(codes + 1, minlength=len(values) + 1)[1:] > 0
    place = np.concatenate([[-1], np.cumsum(present) - 1])
    return Attribute(place[codes + 1], tuple(values[at] for at in np.flatnonzero(present)))


def _region(codes: Ints, values: list[str]) -> Attribute:
    """Spellings that differ in case or spacing are one region. One that is named as a total is quoted, as a mode is."""
    first = {folded(value): value for value in reversed(values)} | {ALL: f'"{ALL}"'}
    names, place = np.unique(np.array([first[folded(value)] for value in values], dtype=object), return_inverse=True)
    return _attribute(np.append(np.where(names[place] == UNKNOWN, -1, place), -1)[codes], names.tolist())


def _calendar(terms: Terms) -> Calendar | None:
    if terms.as_of is None:
        return None
    step = _STEPS[terms.layout]
    return Calendar(step, Calendar(step, 0).step_of(terms.as_of))


def _as(kind: Any, arrays: Arrays) -> Any:
    return kind(**{column.name: compact(arrays[column.name]) for column in fields(kind) if column.name in arrays})
