"""Completes the draft database with the analyses' rows and the results that are plain SQL."""

import json
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from claimcurve.analyses.findings import no_rows
from claimcurve.db.drafting import drafting, fill_with_rows
from claimcurve.ledger.build import Ledger
from claimcurve.results.building.checks import check_results
from claimcurve.results.building.closing import Closing, close_rows, new_close
from claimcurve.results.building.finishing import TOTALLED, Rows, fill_spread_curves, with_totals
from claimcurve.results.building.ties import check_ties, withheld
from claimcurve.results.building.track_record import poor_records
from claimcurve.results.privacy import NOTE_COLUMNS
from claimcurve.results.summary import failures_in
from claimcurve.schema import TABLES, inputs
from claimcurve.settings import Settings
from claimcurve.settings.listing import stated_settings
from claimcurve.stats.labels import ALL
from claimcurve.store.closes import Close, standing
from claimcurve.store.runs import Run

_OF_THE_LEDGER = {table.name for table in inputs.TABLES}


class Assembled(NamedTuple):
    failures: list[str]  # in words
    reserve: float | None
    new_alerts: list[dict[str, Any]]
    close: Close | None = None  # the new one


def assemble(
    draft: Path,
    ledger: Ledger,
    rows: Rows,
    settings: Settings,
    past_runs: list[dict[str, Any]],
    run: Run,
    signals: Callable[[Rows], tuple[Rows, list[dict[str, Any]]]] | None,
    closes: list[Close],
    closing: Closing | None = None,
) -> Assembled:
    """Fill every table that the ledger has not, and check the whole.

    `signals` reads the draft once the products' results are in it, and gives further rows and the new alerts.
    """
    listed = stated_settings(settings) | (
        {NOTE_COLUMNS: json.dumps(ledger.tables.noted.columns)} if settings.text.private else {}
    )
    stated = [{"key": key, "value": value} for key, value in listed.items()]
    cautions = pa.Table.from_pylist([each._asdict() for each in ledger.cautions], no_rows("warnings").schema)
    rows = (
        {name: no_rows(name) for name in TOTALLED}
        | rows
        | {"settings": _from_records("settings", stated)}
        | {"product_settings": _from_records("product_settings", [basis.published for basis in ledger.bases])}
    )
    rows["warnings"] = pa.concat_tables([cautions, rows["warnings"]])

    with drafting(draft) as connection:
        tables = with_totals(rows, settings, closes)
        _fill(connection, tables)
        filled = {name for name, table in tables.items() if len(table)}
        tied, breaches = check_ties(connection, TABLES.keys() - filled - _OF_THE_LEDGER)
        if breaches:
            _fill(connection, tables := with_totals(withheld(rows, breaches), settings, closes))
    found, new_alerts = signals(tables) if signals else ({}, [])
    with drafting(draft) as connection:
        _fill(connection, found)
        fill_spread_curves(connection)
        checks = _from_records("data_checks", ledger.checks + check_results(connection) + tied)
        doubts = [*poor_records(connection), *_moved_since_close(connection, closes, ledger.as_of)]
        poor = pa.Table.from_pylist(doubts, tables["warnings"].schema)
        warnings = pa.concat_tables([(tables | found)["warnings"], poor])
        _fill(connection, {"data_checks": checks, "warnings": warnings})
        failures = failures_in(connection)
        total = "select max(reserve) from warranty_reserve where product = ?"
        [(reserve,)] = connection.execute(total, [ALL]).fetchall()
        runs = [*past_runs, run.finished(ledger.as_of, failures, reserve)]
        fill_with_rows(connection, "runs", _from_records("runs", runs))
        close = new_close(connection, closing, ledger.as_of, settings.confidence) if closing and not failures else None
        on_record = close_rows([*closes, close] if close else closes)
        _fill(connection, {name: _from_records(name, own) for name, own in on_record.items() if own})
    return Assembled(failures, reserve, new_alerts, close)


def _moved_since_close(connection: Connection, closes: list[Close], as_of: date | None) -> list[dict[str, Any]]:
    """A warning where the day of a close is refreshed again, to other figures."""
    close = next((each for each in standing(closes) if each.record.as_of == as_of), None)
    if close is None:
        return []
    closed = sum(each.reserve or 0 for each in close.record.liabilities if each.product == ALL)
    [(now,)] = connection.execute("select coalesce(sum(reserve), 0) from liabilities").fetchall()
    message = (
        f"{as_of} is closed as {close.name}, with reserves of {closed:,.2f}. Today's files and settings give "
        f"{now:,.2f}. The close stands; the difference will show as a restatement in the next period."
    )
    return [{"message": message}] if abs(now - closed) >= 1 else []


def _fill(connection: Connection, tables: Rows) -> None:
    for name in sorted(tables):
        fill_with_rows(connection, name, tables[name])


def _from_records(table: str, records: list[dict[str, Any]]) -> pa.Table:
    return pa.table({name: [record.get(name) for record in records] for name in TABLES[table].column_names})
