"""Which rows of a file its next version no longer has."""

from dataclasses import asdict, dataclass
from decimal import Decimal

import polars as pl

from claimcurve.ingest.parsing import Parsed, ensure_rows, scan_rows
from claimcurve.store.records import read_record, write_record
from claimcurve.store.workspace import Workspace

_IDENTITY = {
    "units": ("unit_id",),
    "claims": ("claim_id", "line"),
    "usage": ("unit_id", "reading_date"),
    "events": ("product", "unit_id"),
    "nevada": ("product", "in_service_date"),
    "plan": ("product",),
    "parts": ("part",),
    "contracts": ("unit_id",),
    "rates": ("currency", "rate_date"),
}
_IDENTITY_WITHOUT_ID = {
    "units": ("product", "in_service_date", "production_date"),
    "claims": ("unit_id", "product", "in_service_date", "failure_date", "failure_mode"),
}


@dataclass(frozen=True)
class Vanished:
    rows: int
    of_rows: int
    cost: str

    @property
    def is_most(self) -> bool:
        return 2 * self.rows > self.of_rows

    def __str__(self) -> str:
        money = f", with costs of {Decimal(self.cost):,.2f}," if Decimal(self.cost) else ""
        return f"{self.rows:,} of the {self.of_rows:,} rows{money}"


def vanished(workspace: Workspace, old: Parsed, new: Parsed) -> Vanished:
    path = new.folder / f"{new.key}-after-{old.upload.sha256[:32]}-{old.key}"
    if (record := read_record(path)) is not None:
        return Vanished(**record)
    for parsed in (old, new):
        ensure_rows(workspace, parsed, parsed.parts)
    rows, of_rows, cost = 0, 0, Decimal(0)
    for kind in {part.kind for part in old.parts}:
        shared = _columns(old, kind) & _columns(new, kind)
        before = _identities(old, kind, shared)
        gone = before.join(_identities(new, kind, shared), on="identity", how="anti") if shared else before
        rows, of_rows, cost = rows + gone.height, of_rows + before.height, cost + Decimal(gone["cost"].sum())
    result = Vanished(rows, of_rows, str(cost))
    write_record(path, asdict(result))
    return result


def _columns(parsed: Parsed, kind: str) -> set[str]:
    return {column for part in parsed.parts if part.kind == kind for column in part.columns}


def _identities(parsed: Parsed, kind: str, shared: set[str]) -> pl.DataFrame:
    """A hash of what makes each readable row the same row, by the columns that both versions have."""

    def hashed(names: tuple[str, ...]) -> pl.Expr:
        folded = {name: pl.col(name).str.to_lowercase().str.replace_all(r"\s", "") for name in ("failure_mode", "part")}
        folded["part"] = folded["part"].str.strip_chars_start("0")
        columns = [folded.get(name, pl.col(name)) for name in names if name in shared]
        return pl.struct(pl.col("unreadable"), *columns).hash()  # never empty, so that it has a value for each row

    scans = [scan_rows((parsed, part)) for part in parsed.parts if part.kind == kind]
    rows = pl.concat(scans, how="diagonal").filter(pl.col("unreadable").is_null())
    identity, own_id = hashed(_IDENTITY[kind]), _IDENTITY[kind][0]
    if kind in _IDENTITY_WITHOUT_ID:
        rows = rows.with_columns(alike=hashed(_IDENTITY_WITHOUT_ID[kind]))
        ranked = pl.struct("alike", pl.int_range(pl.len()).over("alike").alias("rank")).hash()
        identity = (
            pl.when(pl.col(own_id).is_not_null()).then(identity).otherwise(ranked) if own_id in shared else ranked
        )
    cost = pl.col("cost") if kind in ("claims", "events") else pl.lit(0)
    return rows.select(identity=identity, cost=cost.cast(pl.Decimal(38, 6))).collect()
