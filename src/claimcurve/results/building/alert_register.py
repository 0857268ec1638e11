"""Remembers every alert that was ever raised, so that each is announced once, and keeps its id and its first day."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import count
from typing import Any

import duckdb

from claimcurve.db.reading import reading, records
from claimcurve.errors import ClaimcurveError
from claimcurve.stats.labels import ALL
from claimcurve.store.files import write_whole
from claimcurve.store.records import digest
from claimcurve.store.workspace import Workspace

Row = dict[str, Any]

_KEY = ("product", "failure_mode", "kind", "period", "attribute", "value")
_PLACE = ("subsystem", "system")
_ALSO = ("alert_id", "products", "unit_values", "phrases", "units_condition", "claims_condition", "is_back")
_MOST_DRIFT = 95  # days by which the start of a shift may move as more claims come


@dataclass
class Register:
    entries: list[Row]

    @classmethod
    def load(cls, workspace: Workspace, today: date) -> "Register":
        """Without its file, the published alerts are those that are known."""
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            return cls.of(json.loads(workspace.alerts_file.read_bytes()), today)
        with suppress(ClaimcurveError, duckdb.Error), reading(workspace.database) as connection:
            return cls.of(records(connection, "from alerts"), today)
        return cls([])

    @classmethod
    def of(cls, alerts: list[Row], today: date) -> "Register":
        return cls([_entry(each, today) for each in alerts])

    def recognised(self, alerts: list[Row]) -> list[Row]:
        """Each with its `alert_id`; and with its `first_raised`, unless it is new."""
        rows, left = [row | {"first_raised": None, "alert_id": None} for row in alerts], list(self.entries)
        for is_match in (_is_same, _is_grown):
            for row in rows:
                if row["first_raised"] is None and (known := next((e for e in left if is_match(row, e)), None)):
                    row |= {name: known[name] for name in ("first_raised", "alert_id")}
                    left.remove(known)
        taken = {each["alert_id"] for each in self.entries}
        for row in (row for row in rows if row["alert_id"] is None):
            row["alert_id"] = next(name for tries in count() if (name := _id_of(row, tries)) not in taken)
            taken.add(row["alert_id"])
        return rows

    def take_in(self, alerts: list[Row], today: date) -> list[Row]:
        """Dates the new ones of these recognised alerts. Returns the news: what is not being followed, or is back."""
        known, news = {each["alert_id"]: each for each in self.entries}, []
        for row in alerts:
            was_back = known.get(row["alert_id"], {}).get("is_back")
            if (row["first_raised"] is None and not row["investigation"]) or (row["is_back"] and not was_back):
                news.append(row)
            row["first_raised"] = row["first_raised"] or today
            known[row["alert_id"]] = _entry(row, today)
        self.entries = [*known.values()]
        return news

    def save(self, workspace: Workspace) -> None:
        write_whole(workspace.alerts_file, json.dumps(self.entries, default=str).encode())


def _entry(row: Row, today: date) -> Row:
    entry = {key: row.get(key) for key in (*_KEY, *_PLACE, *_ALSO)} | {"kind": str(row["kind"])}
    entry["period"] = entry["period"] and date.fromisoformat(str(entry["period"]))
    entry["alert_id"] = entry["alert_id"] or _id_of(entry, 0)
    return entry | {"first_raised": date.fromisoformat(str(row.get("first_raised") or today))}


def _id_of(alert: Row, tries: int) -> str:
    """From what it first was, so that the same files give the same ids."""
    return f"A-{digest([str(alert[key]) for key in (*_KEY, *_PLACE)], tries)[:6]}"


def _is_same(alert: Row, known: Row) -> bool:
    return all(alert[key] == known[key] for key in _KEY)


def _is_grown(alert: Row, known: Row) -> bool:
    """A bad month may turn out to be the start of a shift, or one mode's fault that of its system, or of all.

    A topic gains and loses phrases, and a fault that products share may show in one of them first.
    """
    kinds, pair = {alert["kind"], known["kind"]}, (alert, known)
    if not set.intersection(*({*json.loads(each["products"] or "[]"), each["product"]} - {ALL} for each in pair)):
        return False
    if kinds == {"text"}:
        one, other = ({*" ".join(json.loads(each["phrases"] or "[]")).split()} for each in pair)
        return 2 * len(one & other) >= min(len(one), len(other)) > 0
    keys = ("attribute", "unit_values") if kinds == {"interaction"} else ("attribute", "value")
    if any(alert[key] != known[key] for key in keys) or not (_holds(alert, known) or _holds(known, alert)):
        return False
    apart = abs((alert["period"] - known["period"]).days) if alert["period"] and known["period"] else 0
    drift = _MOST_DRIFT * any(kind.endswith(("shift", "interaction")) for kind in kinds)
    return len({kind.split("_")[0] for kind in kinds}) == 1 and apart <= drift


def _holds(wide: Row, narrow: Row) -> bool:
    return wide["failure_mode"] in (ALL, narrow["failure_mode"], *map(narrow.get, _PLACE))
