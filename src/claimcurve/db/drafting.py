"""Opens DuckDB, and writes tables under the schema's columns, types and comments."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import quoted_name, quoted_text
from claimcurve.schema import TABLES
from claimcurve.schema.table import TEXT, Column

_MEMORY_LIMIT = "1800MB"  # beyond it DuckDB spills to the scratch folder
_CATALOG = "draft"
# The old storage version lets BI tools with an older DuckDB open the file. A draft needs no log: a crash discards it.
_DRAFT_OPTIONS = "storage_version 'v1.0.0', recovery_mode 'no_wal_writes'"


@contextmanager
def drafting(path: Path) -> Iterator[Connection]:
    """An in-memory connection for working tables, with the database under construction attached."""
    config: dict[str, Any] = {"memory_limit": _MEMORY_LIMIT, "temp_directory": f"{path}.spill"}
    with duckdb.connect(config=config | {"autoinstall_known_extensions": False}) as connection:
        connection.execute("set enable_progress_bar = false")
        connection.execute(f"attach {quoted_text(str(path))} as {_CATALOG} ({_DRAFT_OPTIONS})")
        yield connection
        connection.execute(f"checkpoint {_CATALOG}")


def use_draft(connection: Connection) -> None:
    """From here on, names without a catalog are those of the database under construction."""
    connection.execute(f"use {_CATALOG}")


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


def write_rows(connection: Connection, name: str, rows: Any) -> None:
    """Publish an Arrow table that has the schema's columns, or None for no rows."""
    write_table(connection, name, None)
    if rows is not None:
        fill_with_rows(connection, name, rows)


def fill(connection: Connection, name: str, query: str) -> None:
    """In place of the rows of a table that has been written. Most of the time of writing one goes to its comments."""
    columns = ", ".join(map(quoted_name, TABLES[name].column_names))
    connection.execute(
        f"delete from {_CATALOG}.{name}; insert into {_CATALOG}.{name} select {columns} from (\n{query}\n)"
    )


def fill_with_rows(connection: Connection, name: str, rows: Any) -> None:
    connection.register("given_rows", rows)
    fill(connection, name, "from given_rows")
    connection.unregister("given_rows")
