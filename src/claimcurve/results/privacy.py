"""`text.private`: the results as they may be passed on, with nothing that a claim's notes say."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import quoted_name, quoted_text

NOTE_COLUMNS = "text.columns"  # the key in `settings` that names the further columns with notes; only where private
WITHHELD = "(withheld)"

_OF_A_TOPIC = {"value": WITHHELD, "phrases": None, "typical_notes": None, "claims_condition": None}


def alert_without_text(alert: dict[str, Any]) -> dict[str, Any]:
    return alert | _OF_A_TOPIC if alert["kind"] == "text" else alert


def withheld_cells(connection: Connection) -> dict[str, dict[str, str]]:
    """For each table, the SQL that takes each column's place. Nothing where the text may be shown."""
    has_settings = connection.execute("from duckdb_tables() where table_name = 'settings'").fetchall()
    stated = has_settings and connection.execute("select value from settings where key = ?", [NOTE_COLUMNS]).fetchall()
    if not stated:
        return {}
    notes = ["description", *json.loads(stated[0][0])]
    cells = {
        table: {name: "null::varchar" for name in connection.sql(f"from {table}").columns if name in notes}
        for table in ("claims", "units")
    }
    of_topic = {
        name: f"if(kind = 'text', {quoted_text(stand_in) if stand_in else 'null'}, {name})"
        for name, stand_in in _OF_A_TOPIC.items()
    }
    return {table: own for table, own in cells.items() if own} | {
        "alerts": of_topic,
        "alert_claims": {"description": "null::varchar"},
        "set_aside_rows": {"raw": "null::varchar", "detail": "if(reason = 'unreadable', null, detail)"},
        "investigations": {"claims_condition": "null::varchar", "first_note": "null::varchar"},
        "settings": {"value": f"if(key = 'investigations', {quoted_text(json.dumps(WITHHELD))}, value)"},
    }


@contextmanager
def shareable(connection: Connection) -> Iterator[None]:
    """For the block, each table is without its text, if that is private."""
    cells = withheld_cells(connection)
    [(catalog,)] = connection.execute("select current_database()").fetchall()
    query = "select table_name, if(table_type = 'VIEW', 'view', 'table') from information_schema.tables"
    moved = dict(connection.execute(f"{query} where table_catalog = 'temp'").fetchall())  # such as a slice's own
    for table, own in cells.items():
        if table in moved:
            connection.execute(f"alter {moved[table]} temp.{table} rename to whole_{table}")
        source = f"whole_{table}" if table in moved else f"{quoted_name(catalog)}.main.{table}"
        replaced = ", ".join(f"{sql} as {quoted_name(name)}" for name, sql in own.items())
        connection.execute(f"create temporary view {table} as select * replace ({replaced}) from {source}")
    try:
        yield
    finally:
        for table in cells:
            connection.execute(f"drop view temp.{table}")
            if table in moved:
                connection.execute(f"alter {moved[table]} temp.whole_{table} rename to {table}")
