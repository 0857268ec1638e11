"""The little that `diff` needs of a set of results, whether they are a database or were exported."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb
import fastexcel
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.drafting import working
from claimcurve.db.sqlfiles import quoted_name, quoted_text, render
from claimcurve.errors import UsageError
from claimcurve.schema import TABLES

log = logging.getLogger(__name__)

_KEPT = ("products", "warranty_reserve", "liabilities", "uploads", "settings", "claims")
_IN_CLOSE_PACK = {
    "products": "reserve",
    "warranty_reserve": "reserve",
    "liabilities": "liabilities",
    "uploads": "inputs",
    "settings": "assumptions",
}
_ESCAPED = r"^'(\s*[=+@-]|[\t\r])"


def write_snapshot(database: Path, target: Path) -> None:
    """Of results that are about to be replaced. Where that fails, there is none, and nothing else is held up."""
    try:
        if database.is_file():
            with working(target) as connection:
                connection.execute(f"attach {quoted_text(str(target))} as kept")
                take_snapshot(connection, database, "kept")
    except (OSError, duckdb.Error, UsageError):
        log.warning("No snapshot of the earlier results is kept", exc_info=True)
        with suppress(OSError):
            target.unlink(missing_ok=True)


def take_snapshot(connection: Connection, source: Path, into: str, with_claims: bool = True) -> None:
    """Into an attached database. A table or a column that older results lack is empty."""
    try:
        read = _reader(connection, source)
        for table in _KEPT if with_claims else _KEPT[:-1]:
            rows = read(table)
            if rows is None and table == "products":
                raise UsageError(f"{source} holds no results of claimcurve. Give a database, or what `export` wrote.")
            known = [] if rows is None else connection.sql(rows).columns
            names = TABLES[table].column_names
            cells = ", ".join(f"{quoted_name(n) if n in known else 'null'}::text as {quoted_name(n)}" for n in names)
            origin = f"from ({rows})" if rows else "limit 0"
            connection.execute(f"create or replace temp view given as select {cells} {origin}")
            kept = render("diff/claims") if table == "claims" else "from given"
            connection.execute(f"create table {into}.{table} as {kept}")
        connection.execute("drop view given; detach database if exists source")
    except (duckdb.Error, fastexcel.FastExcelError, pl.exceptions.PolarsError) as error:
        raise UsageError(f"{source} cannot be read as results: {str(error).splitlines()[0]}") from None


def _reader(connection: Connection, source: Path) -> Callable[[str], str | None]:
    """From a table's name to a query for it; None where the source lacks it."""
    if not source.exists():
        raise UsageError(f"{source} does not exist.")
    if source.is_file() and source.suffix.lower() != ".xlsx":
        connection.execute(f"attach {quoted_text(str(source))} as source (read_only, type duckdb)")
        query = "select table_name from information_schema.tables where table_catalog = 'source'"
        tables = {name for (name,) in connection.execute(query).fetchall()}
        return lambda table: f"from source.{table}" if table in tables else None

    def read(table: str) -> str | None:
        if (frame := _exported(source, table)) is None:
            return None
        connection.register("exported", frame.to_arrow())
        return "from exported"

    return read


def lacks_detail(source: Path) -> bool:
    """Whether it is a close pack, which has neither the claims nor the counts of units."""
    return source.is_file() and source.suffix.lower() == ".xlsx" and _is_close_pack(fastexcel.read_excel(source))


def _is_close_pack(book: fastexcel.ExcelReader) -> bool:
    return "products" not in book.sheet_names and {*_IN_CLOSE_PACK.values()} <= {*book.sheet_names}


def _of_close_pack(book: fastexcel.ExcelReader, table: str) -> pl.DataFrame | None:
    if table not in _IN_CLOSE_PACK:
        return None
    rows = book.load_sheet(_IN_CLOSE_PACK[table], dtypes="string").to_polars()
    return rows.filter(kind="setting").rename({"item": "key"}) if table == "settings" else rows


def _exported(source: Path, table: str) -> pl.DataFrame | None:
    if source.is_file():
        book = fastexcel.read_excel(source)
        if _is_close_pack(book):
            return _of_close_pack(book, table)
        sheets = [name for name in book.sheet_names if name == table or name.startswith(f"{table} (")]
        return pl.concat([book.load_sheet(name, dtypes="string").to_polars() for name in sheets]) if sheets else None
    if (path := source / f"{table}.parquet").is_file():
        return pl.read_parquet(path, glob=False, hive_partitioning=False)
    if (path := source / f"{table}.csv").is_file():
        return pl.read_csv(path, infer_schema=False, glob=False).select(pl.all().str.replace(_ESCAPED, "${1}"))
    return None
