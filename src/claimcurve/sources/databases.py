"""The rows of a query, as a Parquet file whose bytes depend on the rows alone and not on their order."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl
import pyarrow as pa

from claimcurve.errors import ClaimcurveError
from claimcurve.readers import limits
from claimcurve.readers.formats.records import as_text, from_arrow
from claimcurve.readers.structure.header import labels_for
from claimcurve.settings.sources import scheme_of

_BATCH = 20_000
_PATIENCE = 15  # seconds, for a connection or a lock
_EXACT = pl.Decimal(38, 9)


def write_snapshot(url: str, query: str, root: Path, target: Path) -> None:
    """A path to SQLite's file is taken from `root`. Batches wait beside `target`, so that none stays in memory."""
    with _sqlite(url, root) if scheme_of(url) == "sqlite" else _postgresql(url) as cursor:
        cursor.execute(query.strip().rstrip(";"))
        if cursor.description is None:
            raise ClaimcurveError("its query gives no rows. It should be a SELECT")
        labels = labels_for([column[0] for column in cursor.description])
        names = [f"c{position}" for position in range(len(labels))]
        types: list[set[type]] = [set() for _ in names]
        batches, count = [pl.LazyFrame(schema=dict.fromkeys(names, pl.String))], 0
        while rows := cursor.fetchmany(_BATCH):
            limits.check_shape(count := count + len(rows), len(names))
            columns = list(zip(*rows, strict=True))
            types = [seen | set(map(type, column)) for seen, column in zip(types, columns, strict=True)]
            path = target.with_name(f"{target.name}-{len(batches)}")
            pl.DataFrame(dict(zip(names, map(_texts, columns), strict=True))).write_parquet(path, compression="lz4")
            batches.append(pl.scan_parquet(path, glob=False, hive_partitioning=False))
    typed = (
        _as_stored(pl.col(name), seen).alias(label) for name, seen, label in zip(names, types, labels, strict=True)
    )
    rows = pl.concat(batches).sort(names).select(typed).collect(engine="streaming").rechunk()
    rows.write_parquet(target, statistics=False, row_group_size=100_000)


@contextmanager
def _sqlite(url: str, root: Path) -> Iterator[Any]:
    path = root / Path(unquote(url.partition(":///")[2].partition("?")[0])).expanduser()
    if not path.is_file():
        raise ClaimcurveError(f"there is no file {path}")
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", _PATIENCE, uri=True)) as connection:
        connection.execute("pragma query_only = true")
        connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        yield connection.cursor()


@contextmanager
def _postgresql(url: str) -> Iterator[Any]:
    import psycopg

    with closing(psycopg.connect(f"postgresql://{url.partition('://')[2]}", connect_timeout=_PATIENCE)) as connection:
        connection.read_only = True
        with connection.cursor("claimcurve") as cursor:  # with a name, the rows stay on the server until fetched
            yield cursor


def _texts(values: Sequence[Any]) -> pl.Series:
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) == 1 and kinds.pop().__name__ in ("str", "int", "float", "date", "datetime"):
        return as_text(from_arrow(pa.array(values)))
    return pl.Series([_text(value) for value in values], dtype=pl.String)


def _text(value: Any) -> str | None:
    """For exact decimals, and for SQLite's columns of mixed types."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    return None if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _as_stored(text: pl.Expr, types: set[type]) -> pl.Expr:
    """Numbers stay numbers, so that no decimal mark has to be guessed."""
    types = types - {type(None)}
    if types == {int}:
        return text.cast(pl.Int64)
    if types == {Decimal}:
        return text.cast(_EXACT, strict=False)
    return text.cast(pl.Float64) if types and types <= {int, float} else text
