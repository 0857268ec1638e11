"""The published rows as arrays, read once. Any choice of them makes a `Product` as the ledger would have."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.analyses.inputs import corrected_exposure
from claimcurve.db.reading import records
from claimcurve.db.sqlfiles import quoted_name, render
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.ledger.books import Books
from claimcurve.ledger.fleets import fetched, trait_keys
from claimcurve.ledger.product import Product
from claimcurve.ledger.product_rows import Arrays, Basis, ProductRows, product_from
from claimcurve.ledger.rules.parts import Catalogue
from claimcurve.ledger.rules.terms import column_named
from claimcurve.readers.parts.numbers import PartNumbers
from claimcurve.schema import TABLES
from claimcurve.slices.columns import SIDES, Columns, Field, Side
from claimcurve.slices.conditions import Conditions, Met, meeting
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Attribute, taken
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, sum_by

_CONDITIONS_KEPT = 16
_SOURCES = {
    "claims": "select rowid as place, product, unit_id, unit_number, batch_date, age from claims",
    "usage_readings": """
        select rowid as place, product, unit_id, unit_number, null::date as batch_date, age from usage_readings
    """,
}
_UNLINKED = "Some published {} fit no unit, or several. `claimcurve run --force` rebuilds them."
_LONE = "select count(*) from claims semi join (from products where layout = 'claims') using (product)"
_FLAGS = """
    select exists (from claims where batch_date is not null) as has_batches,
        exists (from claims where labour_hours > 0) as has_hours
"""


@dataclass(frozen=True)
class Held:
    """One product's rows. `place` is each one's in its table, and `unit` a claim's or a reading's in these units."""

    units: Arrays
    claims: Arrays
    readings: Arrays

    def where(self, units: Flags, claims: Flags) -> Held:
        """The flags go by these rows. A claim or a reading goes with its unit."""
        if units.all():
            return replace(self, claims=self.claims if claims.all() else _taken(self.claims, claims))
        place = np.cumsum(units) - 1
        own = (
            _taken(self.claims, claims & units[self.claims["unit"]]),
            _taken(self.readings, units[self.readings["unit"]]),
        )
        return Held(_taken(self.units, units), *(rows | {"unit": place[rows["unit"]]} for rows in own))


class PublishedFleet:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.tables = {name for (name,) in connection.execute("show tables").fetchall()}
        if "product_settings" not in self.tables:
            raise UsageError(
                "These results are of an earlier version, and lack what a slice needs. `claimcurve run` adds it."
            )
        rows = records(connection, "from products inner join product_settings using (product) order by product")
        self.bases = {row["product"]: Basis.from_published(row) for row in rows}
        self.stated = dict(connection.execute("select key, value from settings").fetchall())
        self.is_a_slice = "slice" in self.stated
        self.columns = Columns(connection)
        self.meeting = lru_cache(_CONDITIONS_KEPT)(self._meeting)
        self.tells_numbers_apart = cache(self._tells_numbers_apart)
        self._exposures: dict[str, tuple[Product, Exposure]] = {}
        self._covers: dict[tuple[str, str], Exposure] = {}

    def segment(self, name: str) -> tuple[Conditions, list[str]]:
        """Its conditions, and its products. An investigation is one too."""
        cells, rows = "products, units_condition, claims_condition", []
        for table in (name for name in ("investigation", "segment") if f"{name}s" in self.tables):
            rows += self.connection.execute(
                f"select {table}, {cells} from {table}s where products is not null"
            ).fetchall()
        saved = {each: (Conditions(*conditions), json.loads(products)) for each, products, *conditions in rows}
        if name not in saved:
            nearest = get_close_matches(str(name), saved, n=1, cutoff=0)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else "Add it under [[segments]], and refresh."
            raise UsageError(f"These results have no segment {name!r}. {hint}")
        return saved[name]

    @cached_property
    def lone_products(self) -> list[str]:
        """Those that have claims and no units."""
        return self.connection.sql("select product from products where layout = 'claims'").pl().to_series().to_list()

    def size(self, side: Side) -> int:
        return len(self.row_ids[side])

    def _meeting(self, side: Side, condition: str | None) -> Met:
        if condition is None:
            return Met(np.ones(self.size(side), dtype=bool), [])
        return meeting(self.connection, self.columns, side, condition, self.size(side))

    @cached_property
    def row_ids(self) -> dict[str, Ints]:
        ids = (
            self.connection.sql(f"select rowid from {name}").fetchnumpy()["rowid"]
            for name in (*SIDES, "usage_readings")
        )
        return dict(zip((*SIDES, "usage_readings"), ids, strict=True))

    @cached_property
    def _flags(self) -> dict[str, Any]:
        bases = self.bases.values()
        return records(self.connection, _FLAGS)[0] | {
            "has_events": any(basis.layout == "events" for basis in bases),
            "has_terms": any(basis.offers is not None for basis in bases),
            "mode_groups": max((len(basis.mode_groups) for basis in bases), default=0),
        }

    @cached_property
    def unit_of_claims(self) -> Ints:
        """Each claim's place among the units; -1 in a product that has none."""
        return self._units_of("claims")

    def _units_of(self, table: str) -> Ints:
        links = fetched(self.connection, render("slices/links", source=_SOURCES[table], **self._flags))
        unit = np.full(len(self.row_ids[table]), -1)
        unit[self._places(table, links["place"])] = self._places("units", links["unit"])
        [(lone,)] = self.connection.execute(_LONE).fetchall() if table == "claims" else [(0,)]
        if len(links["unit"]) + lone != len(unit) or (unit < 0).sum() != lone:
            raise ClaimcurveError(_UNLINKED.format(table))
        return unit

    @cached_property
    def held(self) -> dict[str, Held]:
        if not self.bases:
            raise UsageError("These results have no units.")
        flags = self._flags
        units = fetched(self.connection, render("slices/units", **flags))
        units["place"] = self._places("units", units["place"])
        products = self.columns.coded(Field("units", "product"))
        numbers = {name: number for number, name in enumerate(self.bases)}
        number = np.array([numbers[name] for name in products.values], dtype=np.int64)[products.codes[units["place"]]]
        order = _sorting(number * self.size("units") + units["place"])
        units, edges = _taken(units, order), np.searchsorted(number[order], np.arange(len(numbers) + 1))
        position = np.full(self.size("units") + 1, -1)
        position[units["place"]] = np.arange(len(number))
        tables = {"claims": render("slices/claims", **flags), "usage_readings": "select age, usage from usage_readings"}
        linked = [self._linked(name, fetched(self.connection, query), position) for name, query in tables.items()]
        return {
            name: Held(_taken(units, slice(begin, end)), *(_of_units(rows, begin, end) for rows in linked))
            for name, begin, end in zip(numbers, edges[:-1], edges[1:], strict=True)
        }

    def _linked(self, table: str, rows: Arrays, position: Ints) -> Arrays:
        """With `unit` as a `position`, in order of that and then of age."""
        places = self.unit_of_claims if table == "claims" else self._units_of(table)
        unit = position[places]
        if (unit[places >= 0] < 0).any():
            raise ClaimcurveError(_UNLINKED.format(table))
        order = pl.DataFrame({"unit": unit, "age": rows["age"]}).select(
            pl.arg_sort_by("unit", "age", maintain_order=True)
        )
        return _taken(
            rows | {"unit": unit, "place": np.arange(len(unit))}, order.to_series().to_numpy().astype(np.int64)
        )

    def _places(self, table: str, row_ids: Ints) -> Ints:
        """They differ only where someone has deleted rows."""
        every = self.row_ids[table]
        return row_ids if not len(every) or every[-1] == len(every) - 1 else np.searchsorted(every, row_ids)

    def product(self, name: str, rows: Held, described: bool = True) -> Product:
        """Of some of its rows. Unless it is `described`, it lacks the further columns and the parts list."""
        basis, place = self.bases[name], rows.claims["place"]
        named = self.columns.coded(Field("claims", "failure_mode"))
        counts = sum_by(named.codes[place], rows.claims["weight"], len(named.values))
        order = np.argsort(-counts, kind="stable")
        modes = tuple(named.values.gather(order[: len(np.unique(named.codes[place]))]))
        claims = rows.claims | {"mode": np.argsort(order)[named.codes[place]]}
        own, catalogue = basis.settings, self._catalogue if described else Catalogue()
        if catalogue.entries:
            claims["part"] = self._entries[place]
        keys = trait_keys(own) if described else []
        traits = {key: trait for key in keys if (trait := self._trait(key, rows.units["place"]))}
        measures = {key: _numbers(traits[key]) for key in own.adjust_for if key in traits}
        return product_from(
            basis, ProductRows(rows.units, claims, rows.readings, modes, traits, measures), catalogue, Books()
        )

    def whole(self, name: str) -> tuple[Product, Exposure]:
        """All of its rows, with every mode, and their exposure."""
        if name not in self._exposures:
            product = self.product(name, self.held[name], described=False)
            query = "select share_reported from reporting_delay where product = ? order by delay"
            delay = self.connection.execute(query, [name]).fetchnumpy()["share_reported"]
            like = product.settings.like
            if len(delay):
                product = replace(product, lent_delay=np.asarray(delay))
            elif like and like in self.bases and like != name:
                product = replace(product, forerunner=self.product(like, self.held[like], described=False))
            self._exposures[name] = product, corrected_exposure(product).of_part(product.whole)
        return self._exposures[name]

    def exposure_to(self, name: str, mode: str) -> Exposure:
        """Of all its units, for as long as this mode is covered."""
        product, exposure = self.whole(name)
        key = name, product.contract.cover_key(mode)
        if key not in self._covers:
            self._covers[key] = exposure.of_part(product.contract.for_mode(mode, product.whole))
        return self._covers[key]

    def _trait(self, key: str, places: Ints) -> Attribute | None:
        """As in the refresh, a key that names a column of the claims alone gives no unit a value."""
        of_units, of_claims = (column_named(key, self.columns.further[side]) for side in SIDES)
        if not of_units:
            return Attribute(np.full(len(places), -1), ()) if of_claims else None
        coded = self.columns.coded(self.columns.field_of("units", of_units))
        return Attribute(coded.codes[places], tuple(coded.values))

    def _tells_numbers_apart(self, stored: str) -> bool:
        """Whether this column of the claims has the part's number, or the parts list's word on it, and parts a mode."""
        column = quoted_name(stored)
        is_listed = stored in ("part_number", *self._catalogue.further.values())
        query = f"""
            select 1 from claims group by failure_mode
            having min({column}) != max({column}) and ({is_listed} or bool_and(trim({column}) = part_number)) limit 1
        """
        is_possible = self._catalogue.entries and (is_listed or stored.startswith("x_"))
        return bool(is_possible and self.connection.execute(query).fetchall())

    @cached_property
    def _catalogue(self) -> Catalogue:
        table = self.connection.sql("from parts").pl()
        entries = {
            part: tuple(rest) for part, *rest in table.select("part", "failure_mode", "subsystem", "system").rows()
        }
        own = [
            name for name in self.columns.stored["claims"][len(TABLES["claims"].columns) :] if not name.startswith("x_")
        ]
        further = dict(zip([name for name in table.columns if name.startswith("x_")], own, strict=True))
        return Catalogue(PartNumbers(entries), entries, table, further)

    @cached_property
    def _entries(self) -> Ints:
        """Each claim's row of the parts list: that of the number which it names, else that of its mode, else -1."""
        numbers, rows = self._catalogue.numbers, {part: row for row, part in enumerate(self._catalogue.entries)}
        named, modes = (self.columns.coded(Field("claims", name)) for name in ("part_number", "failure_mode"))
        of_number, of_mode = (
            np.array([*(rows.get(numbers.find(value) or "", -1) for value in each.values), -1])[each.codes]
            for each in (named, modes)
        )
        return np.where(of_number < 0, of_mode, of_number)


def _numbers(trait: Attribute) -> Floats:
    texts = pl.Series(trait.values, dtype=pl.String).str.strip_chars().str.replace(r",(\d\d?)$", ".$1")
    return np.append(texts.cast(float, strict=False).to_numpy(), np.nan)[trait.codes]


def _sorting(keys: Ints) -> Ints | slice:
    return slice(None) if (np.diff(keys) > 0).all() else np.argsort(keys, kind="stable")


def _taken(arrays: Arrays, rows: Ints | Flags | slice) -> Arrays:
    places: Any = np.flatnonzero(rows) if isinstance(rows, np.ndarray) and rows.dtype == bool else rows
    return {name: taken(column, places) for name, column in arrays.items()}


def _of_units(rows: Arrays, begin: int, end: int) -> Arrays:
    own = _taken(rows, slice(*np.searchsorted(rows["unit"], [begin, end])))
    return own | {"unit": own["unit"] - begin}
