"""Puts checked results in place, and says what is new about them."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from claimcurve.db.drafting import drafting, fill_with_rows, new_draft, working, write_table
from claimcurve.results.building.finishing import fill_spread_curves
from claimcurve.schema import TABLES
from claimcurve.store.files import flush, move_into_place
from claimcurve.store.workspace import Workspace


def warn(draft: Path, message: str) -> None:
    """Add a warning to a draft that is otherwise complete."""
    with drafting(draft) as connection:
        connection.execute("insert into warnings (message) values (?)", [message])


def publish(draft: Path, report: Path | None, snapshot: Path, workspace: Workspace) -> None:
    """Without a new report the old one is removed, since it would pass for current."""
    with suppress(OSError):
        for path in (workspace.previous, Path(f"{workspace.previous}.wal")):
            path.unlink(missing_ok=True)
    if report:
        flush(report)  # so that nothing slow, or short of room, comes between the two renames
    publish_database(draft, workspace.database)
    if report:
        move_into_place(report, workspace.report)
    else:
        workspace.report.unlink(missing_ok=True)
    with suppress(OSError):
        snapshot.replace(workspace.previous)


def write_database(target: Path, tables: Mapping[str, Any]) -> None:
    """A new database of Arrow tables, with every other table of the schema empty, in place of an earlier one."""
    with TemporaryDirectory(prefix=".claimcurve-", dir=target.parent) as folder:
        draft = Path(folder, "draft.duckdb")
        with working(draft) as connection, new_draft(connection, draft):
            for name, rows in tables.items():
                if extras := rows.column_names[len(TABLES[name].columns) :]:
                    connection.register("given_rows", rows)
                    write_table(connection, name, "from given_rows", extras=extras)
                else:
                    fill_with_rows(connection, name, rows)
        if "curve_steps" in tables:
            with drafting(draft) as connection:
                fill_spread_curves(connection)
        publish_database(draft, target)


def publish_database(draft: Path, target: Path) -> None:
    # A log left by someone who wrote to the old file would be replayed into the new one.
    Path(f"{target}.wal").unlink(missing_ok=True)
    move_into_place(draft, target)
