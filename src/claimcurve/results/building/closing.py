"""A close in the results: the tables of those on record, and the freezing of a new one."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve import __version__
from claimcurve.analyses.accounts.fleet_totals import total_bounds
from claimcurve.db.drafting import drafting
from claimcurve.db.reading import records
from claimcurve.db.sqlfiles import render
from claimcurve.errors import ClaimcurveError
from claimcurve.stats.labels import ALL
from claimcurve.store.closes import Close, ClosedLiability, Record, commit_close, next_number, open_claims_in, standing
from claimcurve.store.files import sha256_of
from claimcurve.store.freshness import code_version
from claimcurve.store.manifest import Upload
from claimcurve.store.workspace import Workspace

Row = dict[str, Any]
_RATES = """
    select currency, arg_min(rate, (coalesce(rate_date > $day, false), abs(coalesce(rate_date - $day, 1e9))))
    from exchange_rates group by currency
"""
_OPEN_CLAIMS = """
    select claim_id, unit_id, failure_date, failure_mode, line, original_cost, ?::date as as_of,
        claim_id is not null and bool_or(not (is_open or is_recovery)) over (partition by claim_id, unit_id)
            as is_part_paid
    from claim_lines qualify is_open
"""


@dataclass(frozen=True)
class Closing:
    """A close that is asked for, with what its refresh rests on."""

    name: str
    today: date
    uploads: list[Upload]
    earlier: list[Close]
    settings: dict[str, bytes]  # the settings file and the suites, by their paths in a workspace


def close_rows(closes: list[Close]) -> dict[str, list[Row]]:
    """Of the tables `closes` and `close_log`."""
    log = [
        {
            "number": each.number,
            "uploads": len(each.record.uploads),
            "closed_at": each.record.closed_at.replace(tzinfo=None),
            "reopened_at": each.reopening and each.reopening.reopened_at.replace(tzinfo=None),
            "reason": each.reopening and each.reopening.reason,
            **each.record.model_dump(include={"name", "as_of", "version"}),
        }
        for each in closes
    ]
    rows = [
        {"name": each.name, "currency": each.record.currency, **liability.model_dump(exclude={"payments"})}
        for each in standing(closes)
        for liability in each.record.liabilities
    ]
    return {"closes": rows, "close_log": log}


def new_close(connection: Connection, closing: Closing, as_of: date | None, confidence: float) -> Close:
    """From results that are complete but for the close itself. It has no files yet."""
    liabilities = [*_liabilities(connection, as_of, confidence)] if as_of else []
    if as_of is None or not any(each.liability == "base" and each.reserve is not None for each in liabilities):
        reason = connection.execute("select min(reason) from analysis_status where analysis = 'warranty_reserve'")
        raise ClaimcurveError(f"Nothing was closed, since no product has a reserve. {reason.fetchall()[0][0] or ''}")
    record = Record(
        name=closing.name,
        as_of=as_of,
        closed_at=datetime.now().astimezone().replace(microsecond=0),
        today=closing.today,
        version=__version__,
        code=code_version(),
        currency=connection.execute("select max(currency) from products").fetchall()[0][0],
        rates=dict(connection.execute(_RATES, {"day": as_of}).fetchall()),
        campaigns=sorted({row["name"] for row in records(connection, "select name from campaign_progress")}),
        uploads=closing.uploads,
        earlier=[each.number for each in standing(closing.earlier)],
        files={},
        liabilities=liabilities,
    )
    return Close(next_number(closing.earlier), Path(), record, "")


def freeze(workspace: Workspace, closing: Closing, record: Record, draft: Path, report: Path | None) -> None:
    """Until its last step the close is absent, and after it whole."""
    frozen = Workspace(workspace.scratch / "close")
    shutil.rmtree(frozen.root, ignore_errors=True)
    for name, content in {frozen.settings_file.name: b"", **closing.settings}.items():
        (frozen.root / name).parent.mkdir(parents=True, exist_ok=True)
        (frozen.root / name).write_bytes(content)
    with drafting(draft) as connection:
        connection.sql(_OPEN_CLAIMS, params=[record.as_of]).pl().write_parquet(open_claims_in(frozen.root))
    shutil.copyfile(draft, frozen.database)
    if report:
        shutil.copyfile(report, frozen.report)
    paths = sorted(each for each in frozen.root.rglob("*") if each.is_file())
    files = {path.relative_to(frozen.root).as_posix(): sha256_of(path) for path in paths}
    commit_close(workspace, frozen.root, record.model_copy(update={"files": files}))


def _liabilities(connection: Connection, as_of: date, confidence: float) -> Iterator[ClosedLiability]:
    rows = connection.sql(render("results/to_close")).pl()
    for row in rows.iter_rows(named=True):
        yield ClosedLiability(**row | {"payments": dict(zip(row["months"] or (), row["payments"] or (), strict=True))})
    bounds = total_bounds(rows, "reserve", connection.sql("from warranty_reserve").pl(), confidence)
    sums = rows.group_by("liability", maintain_order=True).agg(
        pl.col("reserve", "present_value", "paid").sum().round(2)
    )
    for row in sums.join(bounds, "liability", maintain_order="left").iter_rows(named=True):
        yield ClosedLiability(product=ALL, as_of=as_of, **row)
