"""Writes the ledger's working tables into the draft database, as the tables of what went in. The others are empty."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.drafting import write_table
from claimcurve.db.sqlfiles import SqlColumn, render
from claimcurve.ledger import inputs
from claimcurve.schema import TABLES

_WITHOUT_EXTRAS = (
    "products",
    "mode_covers",
    "claim_lines",
    "other_claims",
    "claim_leads",
    "usage_readings",
    "set_aside_rows",
    "uploads",
)
_MOST_ROWS_BESIDE_ANALYSES = 8_000_000  # past this, the two together would need too much memory


@dataclass(frozen=True)
class WorkingTables:
    """They stay in memory until they are written, or `closing` is closed."""

    connection: Connection
    closing: ExitStack
    extras: dict[str, list[str]]  # the further columns of units and of claims
    scratch: Path
    rows: int

    @property
    def fit_beside_analyses(self) -> bool:
        return self.rows <= _MOST_ROWS_BESIDE_ANALYSES

    def write(self, threads: int | None = None) -> None:
        """Can be called again after a failure."""
        connection = self.connection
        with suppress(duckdb.TransactionException):
            connection.rollback()
        if threads:
            connection.execute("set threads = ?", [threads])
        troubled = connection.execute(
            "select path from parts"
            " where part in (select row_id // ? from row_statuses where row_status != 'superseded')",
            [inputs.ROWS_PER_PART],
        ).fetchall()
        paths = [str(self.scratch / "no-units.parquet"), *(path for (path,) in troubled)]
        inputs.set_files(connection, "troubled_files", paths)
        connection.execute(f"create or replace view written_rows as {render('inputs/written_rows')}")
        for name, extras in self.extras.items():
            write_table(connection, name, render(f"results/{name}", extras=[*map(SqlColumn, extras)]), extras=extras)
        for name in _WITHOUT_EXTRAS:
            write_table(connection, name, render(f"results/{name}"))
        for name in sorted(TABLES.keys() - {*self.extras, *_WITHOUT_EXTRAS}):
            write_table(connection, name, None)
        self.closing.close()
