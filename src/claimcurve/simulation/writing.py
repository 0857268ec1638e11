"""Lays simulated products out as the tables that a user would upload."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from claimcurve.simulation.truth import PLANTS, ProductTruth, SimulatedProduct
from claimcurve.stats.numerics.arrays import Floats, Ints

_LABOUR_SHARE, _HOURLY_RATE = 0.3, 90


def as_uploads(products: list[SimulatedProduct]) -> dict[str, pl.DataFrame]:
    """Units, claims and usage as they are known on as_of."""
    makers = {"units": _units, "claims": _claims, "usage": _usage}
    tables = {kind: pl.concat((make(product) for product in products), how="diagonal") for kind, make in makers.items()}
    for kind, column in (("units", "end_date"), ("claims", "paid_date")):
        if not tables[kind][column].count():
            tables[kind] = tables[kind].drop(column)
    claim_id = pl.format("C{}", pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(7))
    claims = tables["claims"].sort("report_date", maintain_order=True)
    return tables | {"claims": claims.select(claim_id.alias("claim_id"), pl.all())}


def as_lines(claims: pl.DataFrame, truths: Sequence[ProductTruth], seed: int) -> pl.DataFrame:
    """Each claim as a line of parts and one of labour, and for some that are paid, a recovery of the parts."""
    shares = {mode.name: mode.recovered_share for truth in truths for mode in truth.modes}
    chance = pl.col("failure_mode").replace_strict(shares, default=0.0, return_dtype=pl.Float64)
    is_recovered = (chance > np.random.default_rng(seed).random(len(claims))) & pl.col("paid_date").is_not_null()
    labour = (pl.col("cost") * _LABOUR_SHARE).round(2)
    parts, hours = (pl.col("cost") - labour).round(2), (labour / _HOURLY_RATE).round(2)
    lines = [
        claims.with_columns(line=1, line_type=pl.lit("part"), cost=parts),
        claims.with_columns(line=2, line_type=pl.lit("labour"), cost=labour, labour_hours=hours),
        claims.filter(is_recovered).with_columns(line=3, line_type=pl.lit("supplier recovery"), cost=-parts),
    ]
    return pl.concat(lines, how="diagonal").sort("claim_id", "line")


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
        | {name: pl.Series(trait.values).gather(trait.codes) for name, trait in product.traits.items()}
    )


def _claims(product: SimulatedProduct) -> pl.DataFrame:
    claims = product.known_claims
    failed = product.start[claims.unit] + claims.age
    return pl.DataFrame(
        {
            "unit_id": _ids(product, claims.unit),
            "failure_date": _dates(failed),
            "report_date": _dates(failed + claims.delay),
            "failure_mode": pl.Series([mode.name for mode in product.truth.modes]).gather(claims.mode),
            "cost": claims.cost,
            "usage": _whole(claims.usage),
            "paid_date": _dates(failed + claims.delay + (np.nan if claims.wait is None else claims.wait)),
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
