"""Takes out of the cache the rows that a later file only repeats, so that daily exports cost what they change.

What is left of each file stands for as long as the same files follow it, up to the last that repeats one of its rows.
Otherwise it is read again from the store. A cold run takes out the same rows, so no result depends on this cache.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import quoted_text, render
from claimcurve.ingest.parsing import Parsed, Part, ensure_rows, scan_files, scan_rows, write_rows
from claimcurve.ingest.standing import Standing
from claimcurve.ledger.rules import inputs
from claimcurve.readers.typed import MONEY
from claimcurve.store.files import crc_of
from claimcurve.store.freshness import code_version
from claimcurve.store.records import digest, read_record, write_record
from claimcurve.store.workspace import Workspace

THINNED_KINDS = ("units", "claims", "usage")  # the others are small, or replaced whole
_TALLY = pl.Schema({"currency": pl.String(), "day": pl.Date(), "cost": pl.Decimal(28, MONEY.scale)})


@dataclass(frozen=True)
class _Thinning:
    """What has been taken out of one extract."""

    followers: int  # the extracts after it, up to the last that repeats it
    basis: str  # a digest of it and of those
    repeated_rows: list[int]  # for each of its tables
    crcs: list[int]  # of its files


@dataclass
class _Extract:
    """The tables of one kind in one file, or in one member of an archive."""

    number: int
    parsed: Parsed
    tables: dict[int, Part]  # by their number in the ledger's `parts`
    thinning: _Thinning | None = None

    @cached_property
    def identity(self) -> str:
        about = [(part.file, self.parsed.setting("source", part)) for part in self.tables.values()]
        return digest(self.parsed.upload.sha256, about, code_version())

    @property
    def record(self) -> Path:
        return self.parsed.path(next(iter(self.tables.values()))).with_suffix(".thinning")

    def kept(self, part: Part) -> Path:
        return self.parsed.path(part).with_suffix(".kept.parquet")

    def tally(self, part: Part) -> Path:
        return self.parsed.path(part).with_suffix(".tally.parquet")

    def crcs(self) -> list[int]:
        return [crc_of(path(part)) for part in self.tables.values() for path in (self.kept, self.tally)]


def thin_out(connection: Connection, workspace: Workspace, standings: list[Standing]) -> None:
    """Points `parts` at files that are whole, and makes the table `repeated_costs`. Needs `flaws`."""
    merged: dict[str, str] = read_record(workspace.cache / "merged") or {}
    for kind, extracts in _extracts_by_kind(connection, standings):
        for place, extract in enumerate(extracts):
            extract.thinning = _standing_thinning(extracts[place:])
            if not extract.thinning:
                ensure_rows(workspace, extract.parsed, extract.tables.values())
        _point_at_kept(connection, extracts)
        if kind in THINNED_KINDS and len(extracts) > 1 and merged.get(kind) != _state(extracts):
            _merge(connection, kind, extracts, workspace.scratch)
            _point_at_kept(connection, extracts)
            write_record(workspace.cache / "merged", merged := merged | {kind: _state(extracts)})
        for extract in (each for each in extracts if each.thinning):
            for part in extract.tables.values():
                extract.parsed.path(part).unlink(missing_ok=True)
    pl.DataFrame(schema=_TALLY).write_parquet(empty := workspace.scratch / "no-tally.parquet")
    paths = connection.execute("select tally_path from parts where kind = 'claims' and repeated_rows > 0").fetchall()
    inputs.set_files(connection, "tallies", [str(empty), *(path for (path,) in paths)])
    connection.execute(f"create table repeated_costs as {render('inputs/repeated_costs')}")


def _extracts_by_kind(connection: Connection, standings: list[Standing]) -> Iterator[tuple[str, list[_Extract]]]:
    tables = [(each.parsed, part) for each in standings if each.status == "loaded" for part in each.parsed.parts]
    found: dict[str, dict[int, _Extract]] = {}
    for extract, number in connection.execute("select extract_no, part from parts order by all").fetchall():
        parsed, part = tables[number]
        found.setdefault(part.kind, {}).setdefault(extract, _Extract(extract, parsed, {})).tables[number] = part
    return ((kind, [*own.values()]) for kind, own in found.items())


def _standing_thinning(onwards: list[_Extract]) -> _Thinning | None:
    """Of the first of these."""
    if (record := read_record(onwards[0].record)) is None:
        return None
    thinning = _Thinning(**record)
    stands = thinning.basis == _basis(onwards, thinning.followers) and thinning.crcs == onwards[0].crcs()
    return thinning if stands else None


def _basis(onwards: list[_Extract], followers: int) -> str:
    return digest([each.identity for each in onwards[: followers + 1]])


def _state(extracts: list[_Extract]) -> str:
    """While this stays the same, there is nothing more to take out."""
    return digest([(each.identity, each.thinning and each.thinning.repeated_rows) for each in extracts])


def _point_at_kept(connection: Connection, extracts: list[_Extract]) -> None:
    rows = [
        (number, str(extract.kept(part)), str(extract.tally(part)), repeated)
        for extract in extracts
        if extract.thinning
        for (number, part), repeated in zip(extract.tables.items(), extract.thinning.repeated_rows, strict=True)
    ]
    if rows:
        inputs.create_table(connection, "thinned", {"part": int, "path": str, "tally": str, "repeated": int}, rows)
        connection.execute("""
            update parts set path = thinned.path, tally_path = thinned.tally, repeated_rows = thinned.repeated
            from thinned where parts.part = thinned.part;
            drop table thinned
        """)


def _merge(connection: Connection, kind: str, extracts: list[_Extract], scratch: Path) -> None:
    extras = [*dict.fromkeys(c for each in extracts for p in each.tables.values() for c in p.columns if c[:2] == "x_")]
    columns = inputs.open_files(connection, kind, extras, scratch)
    fields = [column for column in columns if column.plain not in extras]
    query = render("inputs/repeated_rows", kind=quoted_text(kind), columns=columns, fields=fields)
    connection.execute(f"create table repeated as {query}")
    last_repeats = dict(connection.execute("select part, max(repeated_in) from repeated group by part").fetchall())
    places = {extract.number: place for place, extract in enumerate(extracts)}
    for place, extract in enumerate(extracts):
        if reach := [places[last_repeats[number]] - place for number in extract.tables if number in last_repeats]:
            followers = max(*reach, extract.thinning.followers if extract.thinning else 0)
            counts = [_take_out(connection, extract, number, scratch) for number in extract.tables]
            extract.thinning = _Thinning(followers, _basis(extracts[place:], followers), counts, extract.crcs())
            write_record(extract.record, asdict(extract.thinning))
    connection.execute("drop table repeated")


def _take_out(connection: Connection, extract: _Extract, number: int, scratch: Path) -> int:
    """Of one table. Gives how many of its rows have now gone."""
    part, tallies = extract.tables[number], [pl.LazyFrame(schema=_TALLY)]
    if extract.thinning:
        rows = scan_files(extract.kept(part))
        tallies.append(scan_files(extract.tally(part)))
    else:
        rows = scan_rows((extract.parsed, part)).with_row_index("position").cast({"position": pl.Int64})
    places = connection.execute("select place from repeated where part = ?", [number]).fetchnumpy()["place"]
    is_repeated = pl.col("position").is_in(pl.Series(places, dtype=pl.Int64).implode())
    if part.kind == "claims":
        # Only an amount in a currency needs its day, for the rate of exchange.
        day = pl.when(pl.col("currency").is_not_null()).then(pl.coalesce("paid_date", "report_date", "failure_date"))
        tallies.append(rows.filter(is_repeated).select("currency", day.alias("day"), "cost").cast(_TALLY))
    tally = pl.concat(tallies).drop_nulls("cost").group_by("currency", "day").sum().cast(_TALLY).collect()
    write_rows(rows.filter(~is_repeated), kept := scratch / "kept.parquet")
    left: int = scan_files(kept).select(pl.len()).collect().item()
    kept.replace(extract.kept(part))
    tally.write_parquet(extract.tally(part))
    return part.rows - left
