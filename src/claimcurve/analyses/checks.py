"""What a step's rows must satisfy before they may be published. The schema declares it for each table."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from claimcurve.errors import ClaimcurveError
from claimcurve.schema import TABLES
from claimcurve.schema.table import Table
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, sum_by

_ROUNDING = 1e-9


class ResultCheckError(ClaimcurveError):
    """Rows that break their table's rules. That is never the fault of the data."""


def check_rows(tables: Mapping[str, pa.Table]) -> None:
    """Raise `ResultCheckError` unless one product's rows are sound."""
    breaches = [f"{name}: {breach}" for name, rows in tables.items() for breach in _breaches(TABLES[name], rows)]
    if breaches:
        raise ResultCheckError(f"The results failed their checks and are withheld ({'; '.join(breaches)}).")


def numbers(rows: pa.Table, column: str) -> Floats:
    """With NaN for NULL."""
    return np.asarray(rows[column].to_numpy(), dtype=np.float64)


def _breaches(table: Table, rows: pa.Table) -> Iterator[str]:
    if not rows.num_rows:
        return
    if table.key and _groups(rows, table.key).max() + 1 < rows.num_rows:
        yield f"two rows share their {', '.join(table.key)}"
    # `Findings` has made NULL of every NaN and infinity.
    yield from (f"{name} is not a finite number" for name in table.required if rows[name].null_count)
    for name in (name for name in table.column_names if f"{name}_lower" in table.column_names):
        lower, value, upper = (numbers(rows, name + side) for side in ("_lower", "", "_upper"))
        slack = _ROUNDING * np.abs(np.nan_to_num(value))
        if ((lower > value + slack) | (value > upper + slack) | (lower > upper + slack)).any():
            yield f"{name} lies outside its bounds"
    if table.additive:
        yield from _unequal_totals(table, rows)


def _unequal_totals(table: Table, rows: pa.Table) -> Iterator[str]:
    """Where the modes add up to (all), their shares add up to 1."""
    is_total = rows["failure_mode"].to_numpy() == ALL
    if is_total.all():
        return
    group = _groups(rows, tuple(name for name in table.key if name != "failure_mode"))
    columns = {name: numbers(rows, name) for name in table.additive}
    columns |= {name: _rises(numbers(rows, name), numbers(rows, "point")) for name in table.cumulative}
    for name, values in columns.items():
        gap = sum_by(group, np.where(is_total, -values, values), group.max() + 1)
        if (np.abs(gap) > _ROUNDING * np.abs(np.nan_to_num(numbers(rows, name))).max()).any():
            yield f"the modes' {name} does not add up to the total"


def _rises(curves: Floats, point: Floats) -> Floats:
    """Of curves that stand one after another, each from its point 0."""
    return np.where(point == 0, curves, np.diff(curves, prepend=0))


def _groups(rows: pa.Table, key: tuple[str, ...]) -> Ints:
    """A number from 0 for each distinct key. NULL is a value like any other."""
    group = np.zeros(rows.num_rows, dtype=np.int64)
    for name in key:
        codes = rows[name].combine_chunks().dictionary_encode(null_encoding="encode")
        _, group = distinct(group * len(codes.dictionary) + codes.indices.to_numpy())
    return group
