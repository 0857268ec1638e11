"""Which rows meet a condition that a user wrote. It runs on a connection that can change nothing and reach no file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Timer
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import users_query
from claimcurve.errors import UsageError
from claimcurve.slices.columns import Columns, Side
from claimcurve.slices.quoted_values import checked_values
from claimcurve.stats.numerics.arrays import Flags

LONGEST_SECONDS = 60.0
_UNKNOWN_COLUMN = re.compile(r'(?:Referenced column|does not have a column named) "(.*?)"')
_TEXT = re.compile(r"'[^']*'")


@dataclass(frozen=True)
class Conditions:
    """One on the units removes exposure and claims together. One on the claims removes claims only."""

    units: str | None = None
    claims: str | None = None

    def __post_init__(self) -> None:
        for side, condition in vars(self).items():
            if not isinstance(condition, str | None):
                raise UsageError(f"{side} should be a condition in SQL, as text, not {type(condition).__name__}.")
            object.__setattr__(self, side, (condition or "").strip() or None)

    def __and__(self, other: Conditions) -> Conditions:
        pairs = (self.units, other.units), (self.claims, other.claims)
        return Conditions(*(f"({one}\n) AND ({two}\n)" if one and two else one or two for one, two in pairs))

    def mentioned(self, side: Side, *columns: str) -> list[str]:
        words = set(re.findall(r"\w+", _TEXT.sub("", getattr(self, side) or "").lower()))
        return [column for column in columns if column in words or f"x_{column}" in words]


class Met(NamedTuple):
    rows: Flags  # in the order of the table
    notes: list[str]


def meeting(connection: Connection, columns: Columns, side: Side, condition: str, size: int) -> Met:
    """Which of the table's `size` rows meet it. A row for which it is NULL does not."""
    query = f"select (\n{condition}\n) as meets from {columns.source(side)}"
    try:
        with users_query(connection, query), _in_time(connection):
            answer = connection.sql(query)
            if [*map(str, answer.types)] != ["BOOLEAN"]:
                raise UsageError("It should be true or false for each row, as in market = 'DE'.")
            found = answer.to_arrow_table().column(0)
            if len(found) != size:
                raise UsageError("It should be true or false for each row, and not sum them up.")
            notes = checked_values(connection, columns, side, condition)
    except UsageError as error:
        raise UsageError(
            f"The condition on the {side} cannot be used: {condition}\n{_cause(error, columns, side, condition)}"
        ) from None
    return Met(np.asarray(found.fill_null(False).to_numpy(), dtype=bool), notes)


def _cause(error: UsageError, columns: Columns, side: Side, condition: str) -> str:
    message = re.split(r"\n+(?:LINE \d+:|\tCandidate functions)", str(error))[0]
    if unknown := _UNKNOWN_COLUMN.search(message):
        return columns.not_in(side, unknown[1]) + " Text goes in single quotes." * bool(
            re.search(rf'(=|\(|,|\blike)\s*"?{re.escape(unknown[1])}\b"?\s*($|[,)]|and|or)', condition, re.IGNORECASE)
        )
    if "VARCHAR" in message:
        further = [name[2:] for name in columns.further[side]]
        name = next(
            (each for each in further if re.search(rf"{re.escape(each)}\s*[-+*/<>=!]+\s*[\d.]", condition)), "name"
        )
        return (
            f"{message}\nThe further columns of the files are text. To compare one as a number, write {name}::DOUBLE."
        )
    if "date field" in message:
        return f"{message}\nA month is its first day, as in build_month = '2024-03-01'."
    if "INTERRUPT" in message.upper():
        return f"It took over {LONGEST_SECONDS:g} seconds."
    return "Give one condition, such as market = 'DE'." if message.startswith("Give one SQL") else message


@contextmanager
def _in_time(connection: Connection) -> Iterator[None]:
    timer = Timer(LONGEST_SECONDS, connection.interrupt)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
