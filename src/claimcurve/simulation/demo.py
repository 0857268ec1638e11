"""The demo's fleet: three vans whose faults are known, with a few rows as dirty as real ones."""

from datetime import date, timedelta
from importlib import resources
from pathlib import Path

import polars as pl

from claimcurve.errors import UsageError
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads

SEED = 2024
AS_OF = date(2024, 12, 31)
_BAD_UPDATE = (date(2024, 3, 1), date(2024, 3, 31), 4.0)
_NEW_PUMP = (date(2023, 1, 1), 0.5)

TRUTHS = (
    ProductTruth(
        name="city",
        units=12_000,
        usage_limit=60_000,
        median_rate=45,
        modes=(
            ModeTruth("gearbox", shape=2.6, scale=2000, usage_weight=1, mean_cost=1400),
            ModeTruth("electronics", shape=0.55, scale=16_000, mean_cost=180, event=_BAD_UPDATE),
            ModeTruth("door seal", shape=1.5, scale=3600, mean_cost=90, bad_month=date(2022, 9, 1), bad_factor=4),
            ModeTruth("water pump", shape=1.6, scale=4200, usage_weight=0.5, mean_cost=420),
        ),
    ),
    ProductTruth(
        name="hauler",
        units=6_000,
        usage_limit=100_000,
        median_rate=90,
        modes=(
            ModeTruth("gearbox", shape=3.0, scale=1150, usage_weight=1, mean_cost=2100),
            ModeTruth("electronics", shape=0.55, scale=20_000, mean_cost=210),
            ModeTruth("tail lift", shape=1.1, scale=2600, mean_cost=650, season=0.4, design_change=_NEW_PUMP),
        ),
    ),
    ProductTruth(
        name="volt",
        units=4_000,
        selling_days=700,
        usage_limit=60_000,
        median_rate=40,
        modes=(
            ModeTruth("electronics", shape=0.45, scale=5000, mean_cost=260),
            ModeTruth("battery", shape=2.0, scale=1700, usage_weight=0.4, mean_cost=3200),
        ),
    ),
)


def write_demo(root: Path) -> None:
    """Make the demo's workspace. An earlier demo is left as it is, and any other folder with files is refused."""
    settings = (resources.files("claimcurve.simulation") / "demo.toml").read_text("utf-8")
    settings_file, inbox = root / "claimcurve.toml", root / "inbox"
    if root.exists() and (root.is_file() or any(root.iterdir())):
        first_line = settings.splitlines()[0].encode()
        if settings_file.is_file() and settings_file.read_bytes().startswith(first_line):
            return
        raise UsageError(f"{root} is not empty. Name a new folder for the demo.")
    tables = as_uploads([simulate(truth, SEED + place) for place, truth in enumerate(TRUTHS)])
    tables["claims"] = _dirtied(tables["claims"])
    inbox.mkdir(parents=True)
    for kind, rows in tables.items():
        rows.write_csv(inbox / f"{kind}.csv")
    settings_file.write_text(settings, "utf-8")


def _dirtied(claims: pl.DataFrame) -> pl.DataFrame:
    """Adds statuses, other spellings and empty costs, and five rows that cannot count."""
    row, mode = pl.int_range(pl.len()), pl.col("failure_mode")
    is_recent = pl.col("report_date") > AS_OF - timedelta(days=10)
    claims = claims.with_columns(
        failure_mode=pl.when(row % 97 == 0).then(mode.str.to_uppercase()).otherwise(mode),
        cost=pl.when(row % 211 != 0).then("cost"),
        status=pl.when(is_recent).then(pl.lit("pending")).otherwise(pl.lit("paid")),
    ).cast(pl.String)
    model = claims.row(claims.height // 2, named=True)
    faults: tuple[dict[str, str], ...] = (
        {},
        {"claim_id": "X1", "unit_id": "city-99999"},
        {"claim_id": "X2", "failure_date": "2023-02-30"},
        {"claim_id": "X3", "failure_date": "2019-05-01"},
        {"claim_id": "X4", "status": "rejected"},
    )
    return pl.concat([claims, pl.DataFrame([model | fault for fault in faults], schema=claims.schema)])
