"""Puts checked results in place, and says what is new about them."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from claimcurve.db.drafting import drafting, use_draft, write_rows
from claimcurve.db.reading import reading, records
from claimcurve.errors import ClaimcurveError
from claimcurve.results.snapshots import keep_snapshot
from claimcurve.schema import TABLES
from claimcurve.store.files import flush, move_into_place
from claimcurve.store.workspace import Workspace

_ALERT = ("product", "failure_mode", "kind", "period")


def new_alerts(draft: Path, published: Path) -> list[dict[str, Any]]:
    """The draft's alerts that the published results do not have."""
    known = set()
    with suppress(ClaimcurveError, duckdb.Error):
        known = {tuple(alert[key] for key in _ALERT) for alert in _alerts(published)}
    return [alert for alert in _alerts(draft) if tuple(alert[key] for key in _ALERT) not in known]


def warn(draft: Path, message: str) -> None:
    """Add a warning to a draft that is otherwise complete."""
    with drafting(draft) as connection:
        use_draft(connection)
        connection.execute("insert into warnings (message) values (?)", [message])


def publish(draft: Path, report: Path | None, workspace: Workspace) -> None:
    """Without a new report the old one is removed, since it would pass for current."""
    keep_snapshot(workspace.database, workspace.previous)
    if report:
        flush(report)  # so that nothing slow, or short of room, comes between the two renames
    publish_database(draft, workspace.database)
    if report:
        move_into_place(report, workspace.report)
    else:
        workspace.report.unlink(missing_ok=True)


def write_database(target: Path, tables: Mapping[str, Any]) -> None:
    """A new database of Arrow tables, with every other table of the schema empty, in place of an earlier one."""
    with TemporaryDirectory(prefix=".claimcurve-", dir=target.parent) as folder:
        draft = Path(folder, "draft.duckdb")
        with drafting(draft) as connection:
            for name in TABLES:
                write_rows(connection, name, tables.get(name))
        publish_database(draft, target)


def publish_database(draft: Path, target: Path) -> None:
    # A log left by someone who wrote to the old file would be replayed into the new one.
    Path(f"{target}.wal").unlink(missing_ok=True)
    move_into_place(draft, target)


def _alerts(database: Path) -> list[dict[str, Any]]:
    with reading(database) as connection:
        return records(connection, "select * from alerts order by p_value, product, failure_mode, kind, period")
