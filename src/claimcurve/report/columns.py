"""Fetches a query for all products at once, and cuts its columns into each product's part."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection as Connection
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]


def fetch(connection: Connection, query: str, order: str = "all") -> Columns:
    """The query's columns, sorted. A NULL is NaN among floats, and masked elsewhere."""
    columns: Columns = connection.execute(f"from (\n{query}\n) order by {order}").fetchnumpy()
    return {name: np.ma.filled(each, np.nan) if each.dtype.kind == "f" else each for name, each in columns.items()}


def split(columns: Columns, key: str) -> Iterator[tuple[int, Columns]]:
    """Each value of a sorted column of whole numbers, with the other columns' rows that have it."""
    keys = columns[key]
    starts = np.flatnonzero(np.diff(keys, prepend=keys[:1] - 1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(keys)], strict=False):
        yield int(keys[start]), {name: each[start:end] for name, each in columns.items() if name != key}


def shortened(values: NDArray[Any], digits: int = 5) -> NDArray[Any]:
    """Dates as days since 1970, and floats to so many significant digits but with every whole digit."""
    if values.dtype.kind == "M":  # an empty one stays masked
        return values.astype("datetime64[D]").astype(np.int64)
    if values.dtype.kind != "f":
        return values
    with np.errstate(divide="ignore", invalid="ignore"):
        decimals = np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), 0, 300)
        return np.round(values * 10**decimals) / 10**decimals
