"""Lets the summary and the report read results that an earlier release wrote."""

from collections.abc import Iterator
from contextlib import contextmanager

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import quoted_name
from claimcurve.schema import TABLES


@contextmanager
def as_current(connection: Connection) -> Iterator[None]:
    """For the block, the tables and columns that they lack are there, and empty."""
    [(catalog,)] = connection.execute("select current_database()").fetchall()
    query = "select table_name, list(column_name) from duckdb_columns() where database_name in (?, 'temp') group by 1"
    known = dict(connection.execute(query, [catalog]).fetchall())
    lacking = {name: [c for c in table.columns if c.name not in known.get(name, ())] for name, table in TABLES.items()}
    padded = [name for name, columns in lacking.items() if columns]
    for name in padded:
        cells = ", ".join(f"null::{column.type} as {quoted_name(column.name)}" for column in lacking[name])
        rows = f"select *, {cells} from {quoted_name(catalog)}.{name}" if name in known else f"select {cells} limit 0"
        connection.execute(f"create temporary view {name} as {rows}")
    try:
        yield
    finally:
        for name in padded:
            connection.execute(f"drop view temp.{name}")
