"""Reads each stored upload once, and keeps its typed rows as Parquet."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import cast

import polars as pl

from claimcurve.errors import ClaimcurveError, RefusedFileError
from claimcurve.ingest.guarding import read_guardedly
from claimcurve.readers.typed import AMOUNTS, FIELD_TYPES, KIND_FIELDS, TypedTable
from claimcurve.settings import FileRule
from claimcurve.store.files import crc_of
from claimcurve.store.freshness import code_version
from claimcurve.store.manifest import Upload
from claimcurve.store.packing import unpacked
from claimcurve.store.records import digest, read_record, write_record
from claimcurve.store.workspace import Workspace

_ROWS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Part:
    """One table of an upload. Its Parquet file has every field of its kind; `columns` are those that it came with."""

    file: str
    checksum: int
    kind: str
    sheet: str | None
    columns: list[str]
    headers: dict[str, str]
    rows: int
    costs: dict[str, str]  # the total in each currency, as decimal text; "" where none is named
    measures: dict[str, str]  # the unit of usage or age, where the file names it
    latest_date: str
    warnings: list[str]
    refusal_without_list: str | None = None
    rates: dict[str, float] = field(default_factory=dict)  # of exchange: see `nominal_rate`
    note_columns: list[str] = field(default_factory=list)
    refusal_beside_units: str | None = None
    member: str | None = None
    by_month: list[str] = field(default_factory=list)
    mode_words: float | None = None  # in a cell of `failure_mode`, on average

    @property
    def is_claims_alone(self) -> bool:
        return self.kind == "claims" and not {"unit_id", "in_service_date"} & {*self.columns}


@dataclass(frozen=True)
class Parsed:
    """An upload as read under the rules that fit its name."""

    upload: Upload
    rules: list[FileRule]
    folder: Path
    key: str
    parts: list[Part]
    refusal: str | None = None

    def path(self, part: Part) -> Path:
        return self.folder / part.file

    def latest_date(self, member: str | None = None) -> str:
        return max((part.latest_date for part in self.parts if member in (None, part.member)), default="")

    def setting(self, key: str, part: Part | None = None) -> object:
        """The last value that a fitting `[[files]]` entry gives a key."""
        rules = [rule for rule in self.rules if part is None or rule.sheet in (None, part.sheet)]
        return next((value for rule in reversed(rules) if (value := getattr(rule, key)) is not None), None)


def parse(workspace: Workspace, upload: Upload, rules: list[FileRule]) -> Parsed:
    """What an upload holds, from the cache where it has been read before."""
    reading = [rule.model_dump(exclude={"match", "append", "source"}, exclude_defaults=True) for rule in rules]
    version = code_version("claimcurve.readers", "claimcurve.ingest")
    key = digest(Path(upload.name).suffixes, [rule for rule in reading if rule], upload.received_on, version)
    parsed = Parsed(upload, rules, workspace.parsed / upload.sha256, key, [])
    if upload.is_removal:
        return parsed
    record = read_record(parsed.folder / key)
    if record is None:
        return _read(workspace, parsed)
    return replace(parsed, parts=[Part(**part) for part in record["parts"]], refusal=record["refusal"])


def ensure_rows(workspace: Workspace, parsed: Parsed, parts: Iterable[Part]) -> None:
    """Proves the Parquet files of these tables whole, or else writes them again."""
    if any(crc_of(parsed.path(part)) != part.checksum for part in parts):
        again = _read(workspace, parsed)
        if [part.rows for part in again.parts] != [part.rows for part in parsed.parts]:
            cause = again.refusal or "Its `sql` may give other rows each time."
            raise ClaimcurveError(f"{parsed.upload.name} no longer reads as it did. {cause} Run again.")


def write_rows(rows: pl.LazyFrame, path: Path) -> None:
    rows.sink_parquet(path, compression="lz4", statistics=False, row_group_size=_ROWS_AT_ONCE)


def scan_rows(*tables: tuple[Parsed, Part]) -> pl.LazyFrame:
    """The cached rows of these tables."""
    return scan_files(*(parsed.path(part) for parsed, part in tables))


def scan_files(*paths: Path) -> pl.LazyFrame:
    """Nothing in a path is a pattern, and no folder named key=value is a column."""
    return pl.scan_parquet([*paths], glob=False, hive_partitioning=False, extra_columns="ignore")


def empty_rows(kind: str) -> pl.DataFrame:
    """No rows, in the columns that every cached table of this kind has."""
    fields = {name: FIELD_TYPES[name] for name in KIND_FIELDS[kind]}
    kept: dict[str, pl.DataType] = {"source_row": pl.Int64(), "unreadable": pl.String()}
    return pl.DataFrame(schema=kept | fields | {"raw": pl.String()})


def _read(workspace: Workspace, parsed: Parsed) -> Parsed:
    parsed.folder.mkdir(parents=True, exist_ok=True)
    try:
        with unpacked(workspace, parsed.upload) as plain:
            tables = read_guardedly(plain, parsed.upload.name, parsed.rules, parsed.folder)
    except RefusedFileError as error:
        parsed = replace(parsed, parts=[], refusal=str(error))
    else:
        paths = (parsed.folder / f"{parsed.key}-{number}.parquet" for number in range(len(tables)))
        parts = [_keep(table, path, parsed.upload.received_on) for table, path in zip(tables, paths, strict=True)]
        parsed = replace(parsed, parts=parts)
    write_record(parsed.folder / parsed.key, {"parts": [asdict(p) for p in parsed.parts], "refusal": parsed.refusal})
    return parsed


def _keep(table: TypedTable, path: Path, received_on: date) -> Part:
    rows, schema = table.rows, empty_rows(table.kind).schema
    cells = {f"cell {number}": column for number, column in enumerate(table.cells)}
    raw = pl.concat_str((pl.col(name).cast(pl.String).fill_null("") for name in cells), separator=" | ")
    absent = {name: pl.lit(None, dtype) for name, dtype in schema.items() if name not in rows.columns}
    extras = [name for name in rows.columns if name.startswith("x_")]
    kept = rows.with_columns(**cells).lazy().with_columns(**absent | {"raw": raw}).select(*schema, *extras)
    write_rows(kept, path)
    return Part(
        file=path.name,
        checksum=crc_of(path),
        kind=table.kind,
        sheet=table.sheet,
        columns=[name for name in rows.columns if name not in ("source_row", "unreadable")],
        headers=table.headers,
        rows=rows.height,
        costs=_costs(rows),
        measures={name: unit for name in ("usage", "age") if (unit := table.reading.get(f"unit of {name}"))},
        latest_date=_latest_date(rows, received_on),
        warnings=list(table.warnings),
        refusal_without_list=table.refusal_without_list,
        rates=_rates(rows) if table.kind == "rates" else {},
        note_columns=[*table.note_columns],
        refusal_beside_units=table.refusal_beside_units,
        member=table.member,
        by_month=[*table.by_month],
        mode_words=_mode_words(rows),
    )


def _mode_words(rows: pl.DataFrame) -> float | None:
    if "failure_mode" not in rows.columns:
        return None
    words = pl.col("failure_mode").str.count_matches(" ", literal=True) + 1
    return cast(float | None, rows.select(words.filter(pl.col("unreadable").is_null()).mean()).item())


def _costs(rows: pl.DataFrame) -> dict[str, str]:
    if not (amounts := [name for name in AMOUNTS if name in rows.columns]):
        return {}
    # A price needs a rate as a cost does, but adds nothing to the total.
    cost = (pl.col(amounts[0]) * int(amounts == ["cost"])).cast(pl.Decimal(38, 6))
    currency = pl.col("currency").fill_null("") if "currency" in rows.columns else pl.lit("")
    totals = rows.select(cost, currency=currency).drop_nulls().group_by("currency", maintain_order=True).sum()
    return {currency: str(total) for currency, total in totals.iter_rows()}


def nominal_rate(rates: list[float]) -> float:
    """One of a currency's rates, which come in their order of time: the latest, but 1 only if it is always that.

    It stands until the ledger knows each day of payment, and a rate of 1 names the currency of the results.
    """
    return next((rate for rate in reversed(rates) if rate != 1), 1.0)


def _rates(rows: pl.DataFrame) -> dict[str, float]:
    usable = rows.filter(pl.col("unreadable").is_null(), pl.col("rate").is_between(1e-9, 1e6))
    by_currency = usable.drop_nulls(KIND_FIELDS["rates"]).sort("rate_date").group_by("currency").agg("rate")
    return {currency: nominal_rate(rates) for currency, rates in sorted(by_currency.iter_rows())}


def _latest_date(rows: pl.DataFrame, received_on: date) -> str:
    """Dates after the file arrived are slips or plans, and say nothing of how recent it is."""
    dated = rows.drop("paid_date", "warranty_end_date", "contract_end_date", strict=False)
    columns = (column.cast(pl.Date) for column in dated if column.dtype in (pl.Date, pl.Datetime))
    return max((str(column.filter(column <= received_on).max() or "") for column in columns), default="")
