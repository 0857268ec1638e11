"""Gives the ledger's SQL what it starts from: the files in force, their flaws, and the exchange rates."""

import glob
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlColumn, quoted_text, render, set_variables
from claimcurve.ingest.parsing import Parsed, Part, empty_rows
from claimcurve.ingest.standing import Standing
from claimcurve.readers.typed import KIND_FIELDS
from claimcurve.readers.vocabulary import key_of, meanings
from claimcurve.stats.labels import ALL
from claimcurve.validation.uploads import Check

ROWS_PER_PART = 2**32  # a row's id is its part's number times this, plus its position
ROW_TABLES = {
    "units": "unit_rows",
    "claims": "claim_rows",
    "usage": "usage_rows",
    "events": "event_rows",
    "nevada": "nevada_rows",
    "plan": "plan_rows",
    "contracts": "contract_rows",
    "rates": "rate_rows",
}
_REASONS = ["unreadable", "missing_value", "failed_expectation"]


def create_table(connection: Connection, name: str, schema: dict[str, Any], rows: Iterable[Sequence[Any]]) -> None:
    create_from_frame(connection, name, pl.DataFrame(list(rows), schema=schema, orient="row"))


def create_from_frame(connection: Connection, name: str, frame: pl.DataFrame) -> None:
    connection.from_arrow(frame.to_arrow()).create(name)


def load_files(connection: Connection, standings: list[Standing], rates: dict[str, Decimal]) -> None:
    """The tables `versions`, `parts` and `rates`."""
    create_table(connection, "rates", {"currency": str, "rate": pl.Decimal(20, 10)}, rates.items())
    columns = {"upload": int, "source_file": str, "version": int, "batch": int, "received_at": datetime, "sha256": str}
    outcome = {"kind": str, "status": str, "message": str, "rows_read": int, "cost_read": pl.Decimal(38, 6)}
    versions = (_version(place, standing, rates) for place, standing in enumerate(standings))
    create_table(connection, "versions", columns | outcome, versions)
    places = dict.fromkeys(KIND_FIELDS, 0)
    parts: list[tuple[Any, ...]] = []
    extracts = 0
    for upload, standing in enumerate(standings):
        parsed = standing.parsed
        # The files of an archive follow each other as they would if they had been unpacked.
        members = sorted({(parsed.latest_date(part.member), part.member or "") for part in parsed.parts})
        numbered = {member: (extracts + number, latest) for number, (latest, member) in enumerate(members)}
        extracts += len(members)
        for part in parsed.parts if standing.status == "loaded" else []:
            places[part.kind] += 1
            where = (len(parts), upload, places[part.kind], str(parsed.path(part)))
            name = (parsed.upload.name, parsed.upload.version, part.sheet, parsed.setting("source", part) or "")
            content = (part.kind, part.columns, part.measures.get("age"), part.headers.get("failure_mode"))
            extract = (part.by_month, part.member, *numbered[part.member or ""])
            parts.append((*where, None, 0, *name, *content, part.mode_words, *extract))
    where_types = {"part": int, "upload": int, "place": int, "path": str, "tally_path": str, "repeated_rows": int}
    name_types = {"source_file": str, "version": int, "sheet": str, "source": str}
    content_types = {"kind": str, "columns": pl.List(str), "age_unit": str, "mode_header": str, "mode_words": float}
    extract_types = {"by_month": pl.List(str), "member": str, "extract_no": int, "latest_date": str}
    create_table(connection, "parts", where_types | name_types | content_types | extract_types, parts)


def load_flaws(connection: Connection, checks: list[list[Check]]) -> None:
    """The table `flaws`: the first reason for which each row failed the suites."""
    frames = [
        pl.DataFrame({"row_id": check.failing}).select(
            pl.col("row_id") + part * ROWS_PER_PART,
            reason=pl.lit(check.reason),
            detail=pl.lit(f"Expected: {check.expects}."),
        )
        for reason in _REASONS
        for part, part_checks in enumerate(checks)
        for check in part_checks
        if check.sets_aside and check.reason == reason
    ]
    none = pl.DataFrame(schema={"row_id": int, "reason": str, "detail": str})
    create_from_frame(connection, "flaws", pl.concat([none, *frames]).unique("row_id", keep="first"))


def load_rows(connection: Connection, scratch: Path) -> dict[str, list[SqlColumn]]:
    """A table of rows for each kind. Returns each kind's columns, with those that the user's files add."""
    parts = connection.execute("select kind, columns from parts order by part").fetchall()
    extras = {
        kind: list(dict.fromkeys(c for of, columns in parts if of == kind for c in columns if c.startswith("x_")))
        for kind in KIND_FIELDS
    }
    # Dated claims and those of event lists end in one table, so each has the other's further columns.
    shared = list(dict.fromkeys(extras["claims"] + extras["events"]))
    wanted = {"units": extras["units"], "claims": shared, "events": shared}
    columns = {}
    for kind, table in ROW_TABLES.items():
        columns[kind] = open_files(connection, kind, wanted.get(kind, []), scratch)
        plain = [column for column in columns[kind] if column.plain != "cost"]
        query = render("inputs/rows", kind=quoted_text(kind), columns=plain, has_cost="cost" in KIND_FIELDS[kind])
        connection.execute(f"create table {table} as {query}")
    return columns


def open_files(connection: Connection, kind: str, extras: list[str], scratch: Path) -> list[SqlColumn]:
    """Sets the variable of that name to its files, after an empty one that has every column. Returns those columns."""
    further = dict.fromkeys(extras, pl.lit(None, pl.String)) | {"position": pl.lit(None, pl.Int64)}
    empty_rows(kind).with_columns(**further).write_parquet(empty := scratch / f"no-{kind}.parquet")
    paths = connection.execute("select path from parts where kind = ? order by part", [kind]).fetchall()
    set_files(connection, kind, [str(empty), *(path for (path,) in paths)])
    return [SqlColumn(name) for name in (*KIND_FIELDS[kind], *extras)]


def note_lone_claims(connection: Connection, parts: list[Part], columns: list[str]) -> None:
    """Sets whether any claim may be without units. With none at all, a claim's own word on its product counts."""
    has_units = any(part.kind in ("units", "nevada", "events") for part in parts)
    is_lone = (part.is_claims_alone for part in parts)
    set_variables(connection, has_units=has_units, has_lone_claims=not has_units or any(is_lone))
    named = [(meanings(key_of(name[2:]), "claims").get("product"), name) for name in columns if name.startswith("x_")]
    if not has_units and (own := sorted(each for each in named if each[0] is not None)):
        texts = ", ".join(f"replace(trim({SqlColumn(name).name}), '{ALL}', '\"{ALL}\"')" for _, name in own)
        connection.execute(f"update claim_rows set product = coalesce(product, {texts})")


def set_files(connection: Connection, variable: str, paths: list[str]) -> None:
    connection.execute(f"set variable {variable} = ?", [[glob.escape(path) for path in paths]])


def _version(place: int, standing: Standing, rates: dict[str, Decimal]) -> tuple[Any, ...]:
    upload, parts = standing.upload, standing.parsed.parts
    received_at = datetime.fromisoformat(upload.received_at).replace(tzinfo=None)
    kinds = ", ".join(dict.fromkeys(part.kind for part in parts)) or None
    described = (upload.sha256, kinds, standing.status, standing.message, sum(part.rows for part in parts))
    return place, upload.name, upload.version, upload.batch, received_at, *described, _cost(standing.parsed, rates)


def _cost(parsed: Parsed, rates: dict[str, Decimal]) -> Decimal | None:
    """A file's total; None where it would add currencies that have no rates."""
    totals = [(currency, Decimal(total)) for part in parsed.parts for currency, total in part.costs.items()]
    if len({currency for currency, _ in totals if currency} - rates.keys()) > 1:
        return None
    return round(sum((total * rates.get(currency, 1) for currency, total in totals), Decimal(0)), 6)
