"""Writes the ledger's working tables into the draft database, as the tables of what went in. The others are empty."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.drafting import attached, begin_draft, fill, write_table
from claimcurve.db.sqlfiles import SqlColumn, render
from claimcurve.ledger import inputs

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
    draft: Path
    rows: int

    @property
    def fit_beside_analyses(self) -> bool:
        return self.rows <= _MOST_ROWS_BESIDE_ANALYSES

    def write(self) -> None:
        """Can be called again after a failure."""
        connection = self.connection
        begin_draft(connection, self.draft)
        troubled = connection.execute(
            "select path from parts"
            " where part in (select row_id // ? from row_statuses where row_status != 'superseded')",
            [inputs.ROWS_PER_PART],
        ).fetchall()
        paths = [str(self.draft.parent / "no-units.parquet"), *(path for (path,) in troubled)]
        inputs.set_files(connection, "troubled_files", paths)
        connection.execute(f"create or replace view written_rows as {render('inputs/written_rows')}")
        with attached(connection, self.draft):
            for name, extras in self.extras.items():
                query = render(f"results/{name}", extras=[*map(SqlColumn, extras)])
                write_table(connection, name, query, extras=extras)
            for name in _WITHOUT_EXTRAS:
                fill(connection, name, render(f"results/{name}"))
        self.closing.close()
