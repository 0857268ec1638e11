"""The claims of a slice, a page at a time or all as CSV."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl
import pyarrow as pa

from claimcurve.errors import UsageError
from claimcurve.explore.fields import plainly
from claimcurve.results.export import AS_FORMULA
from claimcurve.schema import TABLES
from claimcurve.slices.similar import SimilarClaims
from claimcurve.stats.numerics.arrays import Flags

PAGE = 25
ORDERS = {"latest": "failure_date desc, age desc", "costliest": "cost desc", "youngest": "age"}
_MOST_ALIKE = 500
_FIRST = (
    "likeness",
    "claim_id",
    "unit_id",
    "product",
    "failure_mode",
    "description",
    "failure_date",
    "age",
    "usage",
    "cost",
)
_SUGGESTED = ("suggested_mode", "suggested_chance")
_KINDS = {
    **dict.fromkeys(("age", "usage", "quantity"), "number"),
    **dict.fromkeys(("likeness", "suggested_chance"), "share"),
    "cost": "money",
    "description": "notes",
}
_LAST = ("part_number", "status", "source_file", "source_row")
_LONG_TEXT = 20  # characters; a column with more is taken for notes, and comes before the other further ones


@dataclass(frozen=True)
class Listed:
    """Some published claims. With `like`, only those whose notes are nearest to that, and in that order."""

    search: SimilarClaims
    chosen: Flags
    order: str
    like: str | None
    withheld: list[str]  # the columns of private text

    def page(self, first: int) -> dict[str, Any]:
        rows, count = self._rows(first, PAGE)
        stored = self.search.fleet.columns.stored["claims"]
        further = [name for name in stored[len(TABLES["claims"].columns) :] if name in rows.columns]
        further = [name for name in further if name[2:] not in rows.columns and not _is_in_the_note(rows, name)]
        notes = [name for name in further if (rows[name].str.len_chars() > _LONG_TEXT).any()]
        further = [*dict.fromkeys(notes + further)]
        is_counted = bool((rows["quantity"] != 1).any())
        shown = (*_FIRST, *["quantity"] * is_counted, *_SUGGESTED, *further, *_LAST)
        shown = tuple(name for name in shown if name in rows.columns and rows[name].count())
        [(age_units, usage_unit, currency)] = self.search.fleet.connection.execute(
            "select string_agg(distinct age_unit, ' or '), any_value(usage_unit), any_value(currency) from products"
        ).fetchall()
        units = {"age": age_units, "usage": usage_unit, "cost": currency}
        kinds = dict.fromkeys(notes, "notes") | _KINDS

        def described(name: str) -> dict[str, str]:
            label = name.removeprefix("x_").replace("_", " ") + (f" ({units[name]})" if units.get(name) else "")
            return {"name": name, "label": label, "kind": kinds.get(name, "tight")}

        cells = pl.DataFrame([plainly(rows[name]) for name in shown]).to_dicts()
        return {"columns": [*map(described, shown)], "rows": cells, "count": count, "size": PAGE}

    def as_csv(self) -> bytes:
        rows, _ = self._rows(0, len(self.chosen))
        [(currency,)] = self.search.fleet.connection.execute("select any_value(currency) from products").fetchall()
        safe = rows.with_columns(pl.selectors.string().str.replace(AS_FORMULA, "'${1}"))
        return (safe.with_columns(currency=pl.lit(currency)) if currency else safe).write_csv().encode("utf-8-sig")

    def _rows(self, first: int, size: int) -> tuple[pl.DataFrame, int]:
        fleet = self.search.fleet
        if self.like and self.withheld:
            raise UsageError("The notes are private, by text.private in claimcurve.toml.")
        if self.like:
            places, likeness = self.search.to_text(self.like, _MOST_ALIKE, self.chosen)
            return self.search.rows(places[first:][:size], likeness[first:][:size]), len(places)
        with fleet.connection.cursor() as connection:
            connection.register("chosen", pa.table({"row_id": fleet.row_ids["claims"][self.chosen]}))
            query = f"from warranty.claims where rowid in (from chosen) order by {ORDERS[self.order]}, rowid"
            return connection.sql(f"{query} limit {size} offset {first}").pl().drop(self.withheld), int(
                self.chosen.sum()
            )


def _is_in_the_note(rows: pl.DataFrame, column: str) -> bool:
    own = rows.filter(pl.col(column).str.len_chars() > _LONG_TEXT)
    is_there = "description" in rows.columns and own.height > 0
    return is_there and own.select(pl.col("description").str.contains(pl.col(column), literal=True).all()).item()
