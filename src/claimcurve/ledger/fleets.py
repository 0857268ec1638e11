"""The ledger's tables as one `Fleet` of arrays for each product."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlColumn, quoted_name, render
from claimcurve.ledger.books import Books
from claimcurve.ledger.on_sale import offers_by_product
from claimcurve.ledger.product import Product
from claimcurve.ledger.product_rows import Arrays, Basis, ProductRows, product_from
from claimcurve.ledger.rules.parts import Catalogue
from claimcurve.ledger.rules.terms import Terms, column_named
from claimcurve.ledger.rules.unit_terms import StatedTerms
from claimcurve.settings import ProductSettings, Settings
from claimcurve.stats.fleet import Attribute
from claimcurve.stats.numerics.arrays import compact

_ROWS_AT_ONCE = 500_000


def bases_of(connection: Connection, terms: list[Terms], settings: Settings, stated: StatedTerms) -> list[Basis]:
    offers, groups = offers_by_product(connection, stated), stated.groups
    return [
        Basis(
            t.product, t.layout, t.as_of, t.age_unit, settings.for_product(t.product), offers.get(t.product_no), groups
        )
        for t in terms
    ]


def products_of(
    connection: Connection,
    bases: list[Basis],
    extras: dict[str, list[str]],
    books: Mapping[str, Books],
    catalogue: Catalogue,
    flags: Mapping[str, Any],
) -> Iterator[Product]:
    """`extras` are the further columns of the units and the event lists, which `compare_by` and `adjust_for` name.

    `flags` tell the queries which columns the ledger has.
    """
    compared, measured = _traits(connection, [basis.settings for basis in bases], extras)
    columns, numbers = ([SqlColumn(column) for column in sorted(set(each.values()))] for each in (compared, measured))
    values = {column.plain: _list_values(connection, place, column) for place, column in enumerate(columns)}
    connection.execute(f"create table fleet_modes as {render('fleets/modes')}")
    listing = "select product_no, list(failure_mode order by mode) from fleet_modes group by product_no"
    modes = dict(connection.execute(listing).fetchall())
    tables = [
        _by_product(
            fetched(connection, render(f"fleets/{name}", columns=columns, measured=numbers, **flags)), len(bases)
        )
        for name in ("units", "claims", "readings")
    ]
    for number, (basis, units, claims, readings) in enumerate(zip(bases, *tables, strict=True)):
        for rows in (claims, readings):
            rows["unit"] = np.searchsorted(units["unit_key"], rows["unit_key"])
        traits = {key: Attribute(units[trait], values[trait]) for key, trait in compared.items()}
        measures = {key: units[f"number_{trait}"] for key, trait in measured.items()}
        own = ProductRows(units, claims, readings, tuple(modes.get(number, ())), traits, measures)
        yield product_from(basis, own, catalogue, books[basis.name])


def trait_keys(settings: ProductSettings) -> list[str]:
    """Every key by which the settings name a column of the units."""
    return [*settings.compare_by, *settings.region_keys, *settings.adjust_for]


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


def _list_values(connection: Connection, place: int, column: SqlColumn) -> tuple[str, ...]:
    connection.execute(f"create table attribute_{place} as {render('fleets/attribute', column=column)}")
    return tuple(
        each for (each,) in connection.execute(f"select value from attribute_{place} order by code").fetchall()
    )


def _by_product(arrays: Arrays, products: int) -> Iterator[Arrays]:
    """Of rows that are sorted by `product_no`."""
    edges = np.searchsorted(arrays.pop("product_no"), np.arange(products + 1))
    return ({key: array[edges[at] : edges[at + 1]] for key, array in arrays.items()} for at in range(products))


def fetched(connection: Connection, query: str) -> Arrays:
    """In batches, so that the columns of one value are never all spelled out at once."""
    batches = connection.sql(query).to_arrow_reader(_ROWS_AT_ONCE)
    pieces = {field.name: [np.empty(0, field.type.to_pandas_dtype())] for field in batches.schema}
    for batch in batches:
        for name, column in zip(pieces, batch.columns, strict=True):
            pieces[name].append(compact(column.to_numpy(zero_copy_only=False, writable=True)))
    return {name: compact(np.concatenate(pieces.pop(name))) for name in batches.schema.names}
