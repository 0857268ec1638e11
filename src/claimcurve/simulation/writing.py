"""Lays simulated products out as the tables that a user would upload."""

import numpy as np
import polars as pl

from claimcurve.simulation.truth import PLANTS, SimulatedProduct
from claimcurve.stats.numerics.arrays import Floats, Ints


def as_uploads(products: list[SimulatedProduct]) -> dict[str, pl.DataFrame]:
    """Units, claims and usage as they are known on as_of."""
    makers = {"units": _units, "claims": _claims, "usage": _usage}
    tables = {kind: pl.concat(make(product) for product in products) for kind, make in makers.items()}
    if not tables["units"]["end_date"].count():
        tables["units"] = tables["units"].drop("end_date")
    claim_id = pl.format("C{}", pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(7))
    claims = tables["claims"].sort("report_date", maintain_order=True)
    return tables | {"claims": claims.select(claim_id.alias("claim_id"), pl.all())}


def _units(product: SimulatedProduct) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "unit_id": _ids(product, np.arange(len(product.start))),
            "product": product.truth.name,
            "plant": pl.Series(PLANTS).gather(product.plant),
            "production_date": _dates(product.built),
            "in_service_date": _dates(product.start),
            "end_date": _dates(product.start + product.known_end_age),
        }
    )


def _claims(product: SimulatedProduct) -> pl.DataFrame:
    claims = product.claims.take(product.known)
    failed = product.start[claims.unit] + claims.age
    return pl.DataFrame(
        {
            "unit_id": _ids(product, claims.unit),
            "failure_date": _dates(failed),
            "report_date": _dates(failed + claims.delay),
            "failure_mode": pl.Series([mode.name for mode in product.truth.modes]).gather(claims.mode),
            "cost": claims.cost,
            "usage": _whole(claims.usage),
        }
    )


def _usage(product: SimulatedProduct) -> pl.DataFrame:
    readings = product.readings
    read_on = _dates(product.start[readings.unit] + readings.age)
    return pl.DataFrame(
        {"unit_id": _ids(product, readings.unit), "reading_date": read_on, "usage": _whole(readings.usage)}
    )


def _ids(product: SimulatedProduct, rows: Ints) -> pl.Series:
    return f"{product.truth.name}-" + pl.Series(rows + 1).cast(pl.String).str.zfill(len(str(product.truth.units)))


def _dates(days: Ints | Floats) -> pl.Series:
    return pl.Series(days).cast(pl.Int32, strict=False).cast(pl.Date)


def _whole(usage: Floats) -> pl.Series:
    return pl.Series(np.floor(usage), nan_to_null=True).cast(pl.Int64)
