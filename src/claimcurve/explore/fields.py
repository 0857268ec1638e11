"""The columns that the filter bar offers, and the values that each has."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from claimcurve.errors import UsageError
from claimcurve.ledger.fleets import trait_keys
from claimcurve.ledger.rules.terms import column_named
from claimcurve.schema import TABLES
from claimcurve.slices.columns import PERIODS, SIDES, Field, Side
from claimcurve.slices.published import PublishedFleet
from claimcurve.slices.rates import OWN_COLUMNS
from claimcurve.stats.numerics.arrays import sum_by

_MOST_VALUES, _FEW_NUMBERS = 200, 30
_OF_PARTS = ("system", "subsystem", "failure_mode", "part_number")
_GROUPS = ("Units", "Parts", "Claims")
_LABELS = {
    **{f"production_{span}": f"build {span}" for span in ("date", "month", "quarter", "year")},
    "failure_mode": "part or failure mode",
    "part_number": "part number as claimed",
    "in_service_date": "in-service date",
}


@dataclass(frozen=True)
class Offered:
    name: str  # as `rates` takes it in `by`
    label: str
    group: str
    kind: str  # text, number, date, month or flag
    side: Side
    column: str  # its name in a condition on that side
    keys: tuple[str, ...]  # by which the settings name it


def offered_fields(fleet: PublishedFleet, withheld: list[str]) -> dict[str, Offered]:
    """Every column with a value, but for the `withheld`. Those that people ask about most come first."""
    keys, found = {key for basis in fleet.bases.values() for key in trait_keys(basis.settings)}, []
    of_products = "claims" if fleet.lone_products else "units"
    for side in SIDES:
        names, stored = fleet.columns.names[side], fleet.columns.stored[side]
        own = TABLES[side].column_names
        further = stored[len(own) :]
        shown = ["product", *further, *PERIODS, *own] if side == "units" else [*_OF_PARTS, *further, *own]
        # A kept column goes by its bare name, unless one of ours has that.
        bare = {
            name: name[2:] if name[:2] == "x_" and names.get(name[2:]) == names.get(name) else name for name in shown
        }
        columns = [name for name in dict.fromkeys(bare.values()) if name in names]
        columns = [name for name in columns if name != "product" or side == of_products]
        rows = fleet.connection.sql(f"select {', '.join(names[name] for name in columns)} from {side}")
        [counts] = fleet.connection.execute(
            f"select {', '.join(f'count({names[name]})' for name in columns)} from {side}"
        ).fetchall()
        for column, kind, count in zip(columns, map(str, rows.types), counts, strict=True):
            if count and kind != "JSON" and (side == "units" or names[column].strip('"') not in withheld):
                field = Field(side, names[column])
                is_shared = fleet.columns.field(column) != field and column != "product" and bool(fleet.bases)
                name = f"{side}.{column}" if is_shared or column in OWN_COLUMNS else column
                is_of_parts = side == "claims" and (column in _OF_PARTS or (column in further and column[:2] != "x_"))
                group = "Parts" if is_of_parts else side.capitalize()
                named = tuple(key for key in sorted(keys) if column_named(key, [column]))
                found.append(Offered(name, _label(column, is_shared), group, _kind(column, kind), side, column, named))
    return {each.name: each for each in sorted(found, key=lambda each: _GROUPS.index(each.group))}


def _label(column: str, is_shared: bool) -> str:
    plain = _LABELS.get(column, column.removeprefix("x_").replace("_", " "))
    return plain + " as written" * column.startswith("x_") + " of the claim" * is_shared


def _kind(column: str, sql_type: str) -> str:
    if sql_type == "DATE":
        return "month" if column in PERIODS else "date"
    return {"VARCHAR": "text", "BOOLEAN": "flag"}.get(sql_type, "number")


def field_named(fields: dict[str, Offered], fleet: PublishedFleet, name: str) -> Offered:
    if name in fields:
        return fields[name]
    wanted = fleet.columns.field(name)
    for each in fields.values():
        if fleet.columns.field(each.name) == wanted:
            return each
    raise UsageError(f"No row has a value in the column {name}.")


def values_of(fleet: PublishedFleet, field: Offered, has: str | None) -> dict[str, Any]:
    """Its commonest values that have this text, with their units or claims; and its range, where it has one."""
    coded, sizes = (
        fleet.columns.coded(fleet.columns.field_of(field.side, name)) for name in (field.column, "quantity")
    )
    counts = sum_by(coded.codes + 1, sizes.values.to_numpy()[sizes.codes].astype(np.float64), len(coded.values) + 1)
    values = pl.concat([pl.Series([None], dtype=coded.values.dtype), coded.values])
    table = pl.DataFrame({"value": plainly(values), "count": counts}).filter(pl.col("count") > 0)
    numbers = coded.values.cast(float, strict=False) if field.kind in ("text", "number") else coded.values
    found: dict[str, Any] = {}
    is_many = len(coded.values) > _FEW_NUMBERS
    if field.kind == "date" or (field.kind in ("text", "number") and is_many and not numbers.has_nulls()):
        found = {"least": numbers.min(), "most": numbers.max()}
    if field.kind == "date" or (field.kind == "number" and is_many):
        return found
    if has:
        table = table.filter(
            pl.col("value").cast(str).str.to_lowercase().str.contains(has.strip().lower(), literal=True)
        )
    commonest = table.sort("count", descending=True, maintain_order=True).head(_MOST_VALUES)
    in_order = (
        commonest if len(table) > _FEW_NUMBERS and field.kind == "text" else commonest.sort("value", nulls_last=True)
    )
    return found | {"values": in_order.to_dicts(), "count": len(table)}


def plainly(values: pl.Series) -> pl.Series:
    """In a type that JSON has."""
    return values.cast(float) if values.dtype.is_decimal() else values
