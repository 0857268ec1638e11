"""Opens DuckDB, and writes tables under the schema's columns, types and comments."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.memory import resources
from claimcurve.db.sqlfiles import quoted_name, quoted_text
from claimcurve.schema import TABLES
from claimcurve.schema.table import TEXT, Column

_CATALOG = "draft"
# The old storage version lets BI tools with an older DuckDB open the file. A draft needs no log: a crash discards it.
_DRAFT_OPTIONS = "storage_version 'v1.0.0', recovery_mode 'no_wal_writes'"
_BLANK: list[bytes] = []


@contextmanager
def working(draft: Path) -> Iterator[Connection]:
    """An in-memory connection for working tables, which spills beside the database under construction."""
    config: dict[str, Any] = {**resources(), "temp_directory": f"{draft}.spill"}
    with duckdb.connect(config=config | {"autoinstall_known_extensions": False}) as connection:
        connection.execute("set enable_progress_bar = false")
        yield connection


@contextmanager
def drafting(draft: Path) -> Iterator[Connection]:
    """A connection in which names without a catalog are those of the database under construction."""
    with working(draft) as connection, _attached(connection, draft):
        connection.execute(f"use {_CATALOG}")
        yield connection


@contextmanager
def new_draft(connection: Connection, draft: Path) -> Iterator[None]:
    """Attach it anew, with every table empty. Their comments take half a second, so a process writes them once."""
    with suppress(duckdb.TransactionException):
        connection.rollback()
    connection.execute(f"detach database if exists {_CATALOG}")
    draft.unlink(missing_ok=True)
    if not _BLANK:
        with drafting(draft) as own:
            for name in TABLES:
                write_table(own, name, None)
        _BLANK.append(draft.read_bytes())
    draft.write_bytes(_BLANK[0])
    with _attached(connection, draft):
        yield


@contextmanager
def _attached(connection: Connection, draft: Path) -> Iterator[None]:
    connection.execute(f"attach {quoted_text(str(draft))} as {_CATALOG} ({_DRAFT_OPTIONS})")
    yield
    connection.execute(f"checkpoint {_CATALOG}")


def write_table(
    connection: Connection, name: str, query: str | None, *, extras: Sequence[str] = (), as_view: bool = False
) -> None:
    """Publish a query, or no rows, as the table of that name. `extras` are further columns from the user's files."""
    table, target = TABLES[name], f"{_CATALOG}.{name}"
    columns = [*table.columns, *(Column(extra, TEXT, "A further column of the files, as text.") for extra in extras)]
    cells = (f"{quoted_name(c.name) if query else 'null'}::{c.type} as {quoted_name(c.name)}" for c in columns)
    kind = "view" if as_view else "table"
    source = f"from (\n{query}\n)" if query else "limit 0"
    statements = [
        f"create or replace {kind} {target} as select {', '.join(cells)} {source}",
        f"comment on {kind} {target} is {quoted_text(table.meaning)}",
        *(f"comment on column {target}.{quoted_name(c.name)} is {quoted_text(c.meaning)}" for c in columns),
    ]
    connection.execute(";\n".join(["begin", *statements, "commit"]))


def fill(connection: Connection, name: str, query: str) -> None:
    """In place of the rows that the table has."""
    connection.execute(f"delete from {_CATALOG}.{name}")
    append(connection, name, query)


def append(connection: Connection, name: str, query: str, extras: Sequence[str] = ()) -> None:
    columns = ", ".join(map(quoted_name, [*TABLES[name].column_names, *extras]))
    connection.execute(f"insert into {_CATALOG}.{name} select {columns} from (\n{query}\n)")


def fill_with_rows(connection: Connection, name: str, rows: Any) -> None:
    """From an Arrow table that has the schema's columns."""
    if not len(rows):
        connection.execute(f"delete from {_CATALOG}.{name}")
        return
    connection.register("given_rows", rows)
    fill(connection, name, "from given_rows")
    connection.unregister("given_rows")
