"""Writes the ledger's working tables into the draft database, as the tables of what went in. The others are empty."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.drafting import append, fill, new_draft, write_table
from claimcurve.db.sqlfiles import SqlColumn, files_in, may_give_rows, render
from claimcurve.ledger.rules import inputs
from claimcurve.ledger.rules.notes import Noted
from claimcurve.ledger.rules.parts import Catalogue
from claimcurve.ledger.rules.terms import column_named

_MOST_ROWS_BESIDE_ANALYSES = 8_000_000  # past this, the two together would need too much memory
_NOTES_AT_ONCE = 2 * 122_880  # whole row groups of DuckDB's


@dataclass(frozen=True)
class WorkingTables:
    """They stay in memory until they are written, or `closing` is closed."""

    connection: Connection
    closing: ExitStack
    extras: dict[str, list[str]]  # the further columns of units and of claims, and those that event lists give units
    catalogue: Catalogue
    draft: Path
    rows: int
    flags: Mapping[str, Any]  # for the queries: which columns the ledger has
    noted: Noted

    @property
    def fit_beside_analyses(self) -> bool:
        return self.rows <= _MOST_ROWS_BESIDE_ANALYSES

    def write(self) -> None:
        """Can be called again after a failure."""
        connection = self.connection
        troubled = connection.execute(
            "select path from parts"
            " where part in (select row_id // ? from row_statuses where row_status != 'superseded')",
            [inputs.ROWS_PER_PART],
        ).fetchall()
        paths = [str(self.draft.parent / "no-units.parquet"), *(path for (path,) in troubled)]
        inputs.set_files(connection, "troubled_files", paths)
        self.noted.suggest(connection)
        has_list = bool(self.catalogue.entries)
        of_list = {"parts": [*self.catalogue.further], "claims": [*self.catalogue.further.values()]}
        # Left to itself, DuckDB hashes the wide side of each join in turn, which is slower and can run out of memory.
        connection.execute("set disabled_optimizers = 'build_side_probe_side'")
        with new_draft(connection, self.draft):
            for name in files_in("outputs"):
                extras, traits = self.extras.get(name, []), self.extras["events"] if name == "units" else []
                columns = {"extras": [*map(SqlColumn, extras)], "listed": [*map(SqlColumn, traits)]}
                columns["notes"] = [*map(SqlColumn, self.noted.columns)]
                query, *more = (
                    render(f"outputs/{name}", **columns, **self.flags, first_row=first, last_row=last)
                    for first, last in self._pieces(name)
                )
                if further := [*dict.fromkeys([*extras, *traits]), *of_list.get(name, [])]:
                    write_table(connection, name, query, extras=further)
                    for piece in more:
                        append(connection, name, piece, further)
                elif (has_list or name != "parts") and may_give_rows(connection, query):
                    fill(connection, name, query)
        self.closing.close()

    def _pieces(self, table: str) -> list[tuple[int, int]]:
        """Ranges of `row_id`. DuckDB cannot spill all that it holds while it sorts and writes long text."""
        query = "select row_id from counting_claims qualify row_number() over (order by row_id) % ? = 0"
        has_text = table == "claims" and self.noted.columns and self.extras["claims"]
        ends = self.connection.execute(query, [_NOTES_AT_ONCE]).fetchall() if has_text else []
        edges = [-1, *sorted({end for (end,) in ends}), 2**62]
        return [(before + 1, last) for before, last in pairwise(edges)]


def listed_traits(connection: Connection, extras: list[str], keys: list[str]) -> list[str]:
    """The further columns of the event lists that describe units: those that the settings' `keys` name, and others
    that behave so."""
    if not extras or not connection.execute("select 1 from event_versions limit 1").fetchall():
        return []
    named = {column_named(key, extras) for key in keys}
    [found] = connection.execute(render("fleets/listed_traits", columns=[*map(SqlColumn, extras)])).fetchall()
    return [column for column, is_trait in zip(extras, found[1:], strict=True) if is_trait or column in named]
