"""Compares a close's frozen figures with those that are worked out again."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from claimcurve.db.reading import reading, records
from claimcurve.schema import TABLES
from claimcurve.schema.table import IN_MONEY

_CENT = 0.01 - 1e-4  # a difference of whole cents, as floats give it
_COMPARED = (
    *("liabilities", "warranty_reserve", "disclosure", "disclosure_changes", "reserve_rollforward", "reserve_changes"),
    *("payment_forecast", "unit_accruals", "contract_books", "recovery_forecast", "campaign_progress"),
    *("warranty_budget", "close_record"),
)


def differences_in_money(frozen: Path, again: Path) -> tuple[int, list[str]]:
    """How many amounts were frozen, and each that now differs by a cent or more, in words."""
    with reading(frozen) as connection:
        listed = "select table_name, list(column_name) from duckdb_columns() where not internal group by table_name"
        known = dict(connection.execute(listed).fetchall())
    before, after = (dict(_figures(database, known)) for database in (frozen, again))
    found = []
    for place in before | after:
        old, new = before.get(place), after.get(place)
        if abs(change := (new or 0) - (old or 0)) >= _CENT:
            table, row, column = place
            shown = ["none" if each is None else f"{each:,.2f}" for each in (old, new)]
            named = ", ".join(str(each) for each in row if each is not None)
            found.append(f"{table}.{column} ({named}): frozen {shown[0]}, now {shown[1]} ({change:+,.2f})")
    return sum(each is not None for each in before.values()), found


def _figures(database: Path, known: dict[str, list[str]]) -> Iterator[tuple[tuple[str, tuple[Any, ...], str], Any]]:
    """By table, row and column; in the tables and columns that the close has, since a later version may have more."""
    with reading(database) as connection:
        for name in (name for name in _COMPARED if name in known):
            table = TABLES[name]
            amounts = {column.name for column in table.columns if IN_MONEY in column.meaning}
            columns = [c for c in known[name] if amounts & {c, c.removesuffix("_lower"), c.removesuffix("_upper")}]
            key = dict.fromkeys(("product", *table.key))
            for row in records(connection, f"from {name} order by all"):
                yield from (((name, tuple(row[each] for each in key), column), row[column]) for column in columns)
