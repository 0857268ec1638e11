"""The names by which people ask for a column of the units or of the claims, and the values that it has."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import quoted_name
from claimcurve.errors import UsageError
from claimcurve.ledger.rules.terms import column_named
from claimcurve.stats.numerics.arrays import Ints

Side = Literal["units", "claims"]
SIDES: tuple[Side, ...] = ("units", "claims")

_ALIKE, _MOST_LISTED = 0.7, 20  # with no name so near, the further columns are listed
_SOLD = "coalesce(in_service_date, assumed_sale_date)"
_SPANS = {
    "month": "date_trunc('month', {0})::date",
    "quarter": "year({0}) || '-Q' || quarter({0})",
    "year": "year({0})",
}
_EVENTS = {"production": "production_date", "sale": _SOLD}
# Worked out from the dates of the units.
PERIODS = {f"{event}_{span}": form.format(day) for event, day in _EVENTS.items() for span, form in _SPANS.items()}
_OTHER_NAMES: dict[Side, dict[str, str]] = {
    "units": {
        "sale_date": _SOLD,
        "build_date": "production_date",
        **{f"build_{span}": PERIODS[f"production_{span}"] for span in _SPANS},
        **{f"in_service_{span}": PERIODS[f"sale_{span}"] for span in _SPANS},
    },
    "claims": {"mode": "failure_mode", "part": "failure_mode"},
}


class Field(NamedTuple):
    side: Side
    sql: str


@dataclass(frozen=True)
class Coded:
    """Each row's place in `values`, which are in order, or -1 for NULL."""

    codes: Ints
    values: pl.Series


class Columns:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._coded: dict[Field, Coded] = {}
        self.stored = {side: connection.sql(f"from {side}").columns for side in SIDES}
        self.further = {side: [name for name in self.stored[side] if name.startswith("x_")] for side in SIDES}
        self.names = {side: self._names_of(side) for side in SIDES}

    def _names_of(self, side: Side) -> dict[str, str]:
        """Each with its SQL. A name means the stored column, else a file's own, and only then one of ours."""
        stored = {name: quoted_name(name) for name in self.stored[side]}
        kept = {name[2:]: sql for name, sql in stored.items() if name.startswith("x_") and name[2:]}
        names: dict[str, tuple[str, str]] = {}
        for name, sql in [*stored.items(), *kept.items(), *(PERIODS.items() if side == "units" else ())]:
            names.setdefault(name.lower(), (name, sql))
        return dict(({name: (name, sql) for name, sql in _OTHER_NAMES[side].items()} | names).values())

    def source(self, side: Side) -> str:
        """The table with a column for every name, as SQL."""
        others = (f"{sql} as {quoted_name(name)}" for name, sql in self.names[side].items() if sql != quoted_name(name))
        return f"(select *, {', '.join(others)} from {side}) as {side}"

    def field(self, name: str) -> Field:
        """Where both tables have the name it is the units', unless it begins with `claims.`."""
        prefix, _, rest = name.partition(".")
        for side in SIDES:
            if prefix == side and rest:
                return self.field_of(side, rest)
        for side in SIDES:
            if found := column_named(name, [*self.names[side]]):
                return Field(side, self.names[side][found])
        raise UsageError(f"Neither the units nor the claims have a column {name!r}. {self.nearest(name, *SIDES)}")

    def field_of(self, side: Side, name: str) -> Field:
        if found := column_named(name, [*self.names[side]]):
            return Field(side, self.names[side][found])
        raise UsageError(self.not_in(side, name))

    def not_in(self, side: Side, name: str) -> str:
        other = SIDES[side == "units"]
        if column_named(name, [*self.names[other]]):
            listed = f" The parts list's is part_{name}." * (f"part_{name}" in self.names[side])
            return (
                f"{name} is a column of the {other}, not of the {side}. Put it in the condition on the {other}.{listed}"
            )
        return f"The {side} have no column {name!r}. {self.nearest(name, side)}"

    def nearest(self, name: str, *sides: Side) -> str:
        known = [each for side in sides for each in self.names[side]]
        kept = [each[2:] for side in sides for each in self.further[side]][:_MOST_LISTED]
        if f"part_{name.lower()}" in known:
            return f"Did you mean part_{name.lower()}?"
        if close := get_close_matches(name.lower(), known, n=1, cutoff=_ALIKE if kept else 0):
            return f"Did you mean {close[0]}?"
        [nearest] = get_close_matches(name.lower(), known, n=1, cutoff=0)
        return f"The nearest is {nearest}. The files add: {', '.join(kept)}."

    def coded(self, field: Field) -> Coded:
        """In the order of the table's rows."""
        if field not in self._coded:
            column = self._connection.sql(f"select {field.sql} from {field.side}").to_arrow_table().column(0)
            encoded = column.dictionary_encode().combine_chunks() if len(column) else None
            values = pl.Series(encoded.dictionary if encoded is not None else pa.array([], column.type))
            found = np.zeros(0, np.int64) if encoded is None else encoded.indices.fill_null(-1).to_numpy()
            rank = np.append(np.argsort(values.arg_sort().to_numpy()), -1)
            self._coded[field] = Coded(rank[found], values.sort())
        return self._coded[field]
