"""Finds a day of sale for units that have none: from a claim, or from how long the others waited in stock."""

from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.ledger.inputs import create_from_frame
from claimcurve.ledger.warnings import Caution
from claimcurve.settings import Settings
from claimcurve.stats.numerics.newton import NotConvergedError
from claimcurve.stats.sales_lag import assumed_sales

_FEWEST_DATED = 20
_NEARLY_ALL = 0.9
_WORTH_A_WORD = 0.05
_SCHEMA = {"row_id": pl.Int64, "sold_on": pl.Date, "source": pl.String}


def find_sales(connection: Connection, settings: Settings, as_of: date | None) -> list[Caution]:
    """The table `found_sales`, and what to say of it."""
    found, cautions = [pl.DataFrame(schema=_SCHEMA)], []
    rows = connection.sql("from undated_units order by built, row_id").pl()
    for (product,), units in sorted(rows.partition_by("product", as_dict=True).items()):
        told = units.filter(pl.col("registered").is_null() & pl.col("told").is_not_null())
        found.append(told.select("row_id", sold_on=pl.col("told").cast(pl.Date), source=pl.lit("claim")))
        today = ((as_of or date.today()) - date(1970, 1, 1)).days
        assumed, message = _assumed(units, settings.for_product(product).undated_units, today)
        found.append(assumed)
        cautions += [Caution(message, product)] if message else []
    create_from_frame(connection, "found_sales", pl.concat(found))
    return cautions


def _assumed(units: pl.DataFrame, stated: str, today: int) -> tuple[pl.DataFrame, str | None]:
    nothing = pl.DataFrame(schema=_SCHEMA)
    built, registered, told, claimed = (
        units[name].cast(pl.Float64).to_numpy() for name in ("built", "registered", "told", "claimed")
    )
    sold, claimed = np.where(np.isnan(registered), told, registered), np.where(claimed <= today, claimed, np.nan)
    is_undated, has_lag = np.isnan(sold) & np.isnan(claimed), (sold >= built) & (sold <= today)
    if stated == "unsold" or not is_undated.any():
        return nothing, None
    is_registered = np.isfinite(registered)
    # Where nearly every dated unit has claimed, it was the claim that brought the date.
    dated_by_claims = is_registered.sum() >= _FEWEST_DATED and np.isfinite(claimed[is_registered]).mean() > _NEARLY_ALL
    dated_by_claims &= is_undated.sum() > is_registered.sum()
    if not (stated == "sold" or dated_by_claims or (np.isfinite(told) & ~is_registered).any()):
        is_old = today - built > 2 * np.quantile((sold - built)[has_lag], 0.95) + 90 if has_lag.any() else has_lag
        if (count := (is_old & is_undated).sum()) < max(_FEWEST_DATED, _WORTH_A_WORD * is_old.sum()):
            return nothing, None
        return nothing, (
            f"{count:,} units were built long ago and have no in_service_date. They count as unsold, so the reserve "
            'lacks them. Set undated_units = "sold" if they are in service, or "unsold" if not.'
        )
    is_spread = is_undated & (built <= today)
    if has_lag.sum() < _FEWEST_DATED or not is_spread.any():
        return nothing, (
            f"{is_undated.sum():,} units have no in_service_date, and some of them are probably in service. Without "
            f"their production_date, and both dates of {_FEWEST_DATED} others, they cannot be counted, so the rates "
            'may be too high. Give the dates, or set undated_units = "unsold".'
        )
    rows = has_lag | is_spread
    at_random = is_registered & (not dated_by_claims)
    try:
        days = assumed_sales(built[rows], sold[rows], claimed[rows], at_random[rows], today)
    except NotConvergedError as error:
        return nothing, (
            f"{is_undated.sum():,} units have no in_service_date. {error} They cannot be counted, so the rates may be "
            'too high. Give more of the dates, or set undated_units = "sold" or "unsold".'
        )
    assumed = units.filter(rows).select("row_id", sold_on=pl.Series(days, nan_to_null=True), source=pl.lit("assumed"))
    assumed = assumed.drop_nulls().with_columns(pl.col("sold_on").cast(pl.Int32).cast(pl.Date))
    lost = (is_undated & np.isnan(built)).sum()
    left_out = f" {lost:,} have no production_date, and are left out." if lost else ""
    return assumed, (
        f"{is_undated.sum():,} units have no in_service_date. By how long the others waited in stock, {len(assumed):,} "
        f'of them are taken to be in service. Set undated_units = "unsold" if none is.{left_out}'
    )
