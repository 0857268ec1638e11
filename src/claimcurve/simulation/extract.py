"""The tutorial's files: one product with a bad supplier, as an ERP and a dealer system might export it."""

from pathlib import Path

import polars as pl

from claimcurve.errors import UsageError
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads

TRUTH = ProductTruth(
    name="mower",
    units=8_000,
    age_limit=731,
    has_suppliers=True,
    modes=(
        ModeTruth("pump", shape=1.5, scale=3500, mean_cost=420, bad_values=(("supplier", "Bolt", 2.5),)),
        ModeTruth("battery", shape=0.8, scale=7000, mean_cost=150),
    ),
)
_COMPLAINTS = {"pump": ["Oil leak under the pump", "No pressure"], "battery": ["Will not start", "Battery flat"]}


def write_extract(root: Path) -> None:
    """A workspace with those files and no settings."""
    if root.exists() and (root.is_file() or any(root.iterdir())):
        raise UsageError(f"{root} is not empty. Name a new folder for the tutorial's files.")
    tables, row = as_uploads([simulate(TRUTH, 7)]), pl.int_range(pl.len())
    units = tables["units"].select(
        Serial="unit_id",
        Model="product",
        Built="production_date",
        Sold="in_service_date",
        Plant="plant",
        Supplier="supplier",
    )
    claims = tables["claims"].select(
        pl.col("claim_id").alias("Claim No"),
        pl.col("unit_id").alias("Machine Ref"),
        pl.col("failure_date").dt.to_string("%d.%m.%Y").alias("Repair Date"),
        pl.col("report_date").dt.to_string("%d.%m.%Y").alias("Date Reported"),
        Complaint=pl.col("failure_mode").replace_strict(_COMPLAINTS).list.get(row % 2),
        Cost=pl.format(
            "{} €", pl.col("cost").cast(pl.Decimal(12, 2)).cast(pl.String).str.replace(".", ",", literal=True)
        ),
        Status=pl.when(row % 25 == 0).then(pl.lit("Z9")).otherwise(pl.lit("Paid")),
    )
    (root / "inbox").mkdir(parents=True)
    units.rename({"Sold": "Sale Date"}).write_csv(root / "inbox" / "sales.csv")
    (root / "inbox" / "dealers.csv").write_text(
        f"Dealer claims, Q4 2024\n\n{claims.write_csv(separator=';')}", "cp1252"
    )
