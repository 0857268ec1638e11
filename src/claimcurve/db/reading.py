"""Reads published results, with no way to change them or to reach any other file."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import quoted_text
from claimcurve.errors import ClaimcurveError, UsageError

Answer = tuple[list[str], Iterator[tuple[Any, ...]]]

_SEALED = (
    "enable_progress_bar = false",
    "autoinstall_known_extensions = false",
    "autoload_known_extensions = false",
    "enable_external_access = false",
    "lock_configuration = true",
)


@contextmanager
def reading(database: Path) -> Iterator[Connection]:
    """Attaches the file afresh, since `duckdb.connect` would hand back an older one that this process holds open."""
    if not database.is_file():
        raise UsageError(f"There are no results yet: {database} does not exist. `claimcurve run` makes them.")
    with duckdb.connect(config={"temp_directory": "", "python_enable_replacements": False}) as connection:
        try:
            connection.execute(f"attach {quoted_text(str(database))} as warranty (read_only); use warranty")
        except duckdb.Error as error:
            if "lock" in str(error).lower().replace("block", "").replace(str(database).lower(), ""):
                raise ClaimcurveError(
                    f"{database} is held open for writing by another program, such as a notebook. Close it there, and "
                    "connect with read_only=True."
                ) from None
            raise ClaimcurveError(
                f"{database} cannot be opened: {error}\n`claimcurve run --force` rebuilds it."
            ) from None
        seal(connection)
        yield connection


def seal(connection: Connection) -> None:
    connection.execute("; ".join(f"set {setting}" for setting in _SEALED))


def streamed(connection: Connection, query: str) -> Answer:
    """The column names, and the rows as they are fetched."""
    result = connection.execute(query)
    batches = iter(lambda: result.fetchmany(10_000), [])
    return [column[0] for column in result.description], chain.from_iterable(batches)


def records(connection: Connection, query: str) -> list[dict[str, Any]]:
    names, rows = streamed(connection, query)
    return [dict(zip(names, row, strict=True)) for row in rows]


@contextmanager
def users_query(connection: Connection, query: str) -> Iterator[None]:
    """Admits one statement that only reads. Its mistakes, met inside the block, leave as a `UsageError`."""
    try:
        statements = connection.extract_statements(query)
        if len(statements) != 1:
            raise UsageError("Give one SQL statement, such as: SELECT * FROM products")
        if statements[0].type not in (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN):
            raise UsageError("A query can only read the results. To change them, change the files or the settings.")
        yield
    except duckdb.Error as error:
        raise UsageError(str(error).strip()) from None


@contextmanager
def answering(database: Path, query: str) -> Iterator[Answer]:
    """The column names and the rows of a user's query."""
    with reading(database) as connection, users_query(connection, query):
        yield streamed(connection, query)
