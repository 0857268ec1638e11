"""Remembers every alert that was ever raised, so that each is announced once and keeps its first day."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import duckdb
import pyarrow as pa

from claimcurve.db.reading import reading, records
from claimcurve.errors import ClaimcurveError
from claimcurve.stats.labels import ALL
from claimcurve.store.files import write_whole
from claimcurve.store.workspace import Workspace

Row = dict[str, Any]

_KEPT = ("product", "failure_mode", "kind", "period", "attribute", "value", "first_raised")
_PLACE = ("subsystem", "system")
_MOST_DRIFT = 95  # days by which the start of a shift may move as more claims come


@dataclass
class Register:
    entries: list[Row]

    @classmethod
    def load(cls, workspace: Workspace, today: date) -> "Register":
        """Without its file, the published alerts are those that are known."""
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            return cls([_entry(each, today) for each in json.loads(workspace.alerts_file.read_bytes())])
        with suppress(ClaimcurveError, duckdb.Error), reading(workspace.database) as connection:
            return cls([_entry(each, today) for each in records(connection, "from alerts")])
        return cls([])

    def dated(self, alerts: pa.Table, today: date) -> tuple[pa.Table, list[Row]]:
        """The alerts with `first_raised`, and those of them that are new. Both are taken into the register."""
        rows, left, new = alerts.to_pylist(), list(self.entries), []
        for is_match in (_is_same, _is_grown):
            for row in rows:
                if row["first_raised"] is None and (known := next((e for e in left if is_match(row, e)), None)):
                    row["first_raised"] = known["first_raised"]
                    left.remove(known)
        for row in rows:
            if row["first_raised"] is None:
                row["first_raised"] = today
                new.append(row)
        self.entries = left + [_entry(row, today) for row in rows]
        return pa.Table.from_pylist(rows, alerts.schema), new

    def save(self, workspace: Workspace) -> None:
        write_whole(workspace.alerts_file, json.dumps(self.entries, default=str).encode())


def _entry(row: Row, today: date) -> Row:
    entry = {key: row.get(key) for key in (*_KEPT, *_PLACE)} | {"kind": str(row["kind"])}
    entry["period"] = entry["period"] and date.fromisoformat(str(entry["period"]))
    return entry | {"first_raised": date.fromisoformat(str(entry["first_raised"] or today))}


def _is_same(alert: Row, known: Row) -> bool:
    return all(alert[key] == known[key] for key in _KEPT[:-1])


def _is_grown(alert: Row, known: Row) -> bool:
    """A bad month may turn out to be the start of a shift, or one mode's fault that of its system, or of all."""
    kinds = {alert["kind"], known["kind"]}
    is_related = _holds(alert, known) or _holds(known, alert)
    if any(alert[key] != known[key] for key in ("product", "attribute", "value")) or not is_related:
        return False
    apart = abs((alert["period"] - known["period"]).days) if alert["period"] and known["period"] else 0
    drift = _MOST_DRIFT * any(kind.endswith("shift") for kind in kinds)
    return len({kind.split("_")[0] for kind in kinds}) == 1 and apart <= drift


def _holds(wide: Row, narrow: Row) -> bool:
    return wide["failure_mode"] in (ALL, narrow["failure_mode"], *map(narrow.get, _PLACE))
