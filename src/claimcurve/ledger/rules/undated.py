"""Finds a day of sale for units that have none: from a claim, or from how long the others waited in stock."""

from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.ledger.rules.inputs import create_from_frame
from claimcurve.ledger.rules.warnings import Caution
from claimcurve.settings import ProductSettings, Settings
from claimcurve.stats.numerics.newton import NotConvergedError
from claimcurve.stats.sales_lag import assumed_sales

_FEWEST_DATED = 20
_NEARLY_ALL = 0.9
_WORTH_A_WORD = 0.05
_RATES_WORTH_A_WORD = 1.5  # times too high, if no undated unit were in stock
_EPOCH = date(1970, 1, 1)
_SCHEMA = {"row_id": pl.Int64, "sold_on": pl.Date, "source": pl.String}


def find_sales(connection: Connection, settings: Settings, as_of: date | None) -> list[Caution]:
    """The table `found_sales`, and what to say of it."""
    found, cautions = [pl.DataFrame(schema=_SCHEMA)], []
    rows = connection.sql("from undated_units order by built, row_id").pl()
    query = "select 1 from unit_versions where in_service_date is not null limit 1"
    has_sales = not rows.is_empty() and bool(connection.execute(query).fetchall())
    for (product,), units in sorted(rows.partition_by("product", as_dict=True).items()):
        told = units.filter(pl.col("registered").is_null() & pl.col("told").is_not_null())
        found.append(told.select("row_id", sold_on=pl.col("told").cast(pl.Date), source=pl.lit("claim")))
        today = ((as_of or date.today()) - _EPOCH).days
        own = settings.for_product(product)
        assumed, message = _with_no_dates(units, own, today, has_sales) or _assumed(units, own.undated_units, today)
        found.append(assumed)
        cautions += [Caution(message, product)] if message else []
    create_from_frame(connection, "found_sales", pl.concat(found))
    return cautions


def _with_no_dates(
    units: pl.DataFrame, own: ProductSettings, today: int, has_sales: bool
) -> tuple[pl.DataFrame, str] | None:
    """A fleet that has claims and no date of service at all is in service, from the best date that there is."""
    first_failure = units.select(pl.col("failed").filter(pl.col("failed") <= today).min()).item()
    is_in_service = own.undated_units == "sold" or (own.undated_units == "auto" and first_failure is not None)
    if units["registered"].count() or units["told"].count() or not is_in_service:
        return None
    if own.undated_units == "auto" and has_sales and units["built"].count():  # a new model, with claims from stock
        return pl.DataFrame(schema=_SCHEMA), (
            f"None of its {len(units):,} units has an in_service_date, so they count as unsold and their claims are "
            'set aside. Give the dates; or set undated_units = "sold" to count from production_date, or "unsold".'
        )
    first_day = (own.observed_from - _EPOCH).days if own.observed_from else first_failure
    start = pl.coalesce("built", "observed_from", pl.lit(first_day, pl.Int64)).cast(pl.Int32).cast(pl.Date)
    assumed = units.select("row_id", sold_on=start, source=pl.lit("assumed")).drop_nulls()
    if assumed.is_empty():
        return None
    if units["built"].count():
        since = "its production_date. Its time in stock counts as service, so ages are too high and cover ends too soon"
    else:
        first = "observed_from" if own.observed_from or units["observed_from"].count() else "the first claim"
        since = (
            f"{first} ({assumed['sold_on'].min()!s}), as if new then. Rates by date hold if all were running from that "
            "day; ages, part life, cover and the reserve hold only if they were new"
        )
    return assumed, (
        f"No unit has an in_service_date, so each of the {len(assumed):,} counts as in service from {since}. Give the "
        'dates, or set undated_units = "unsold".'
    )


def _effect(counted: int, lacking: int) -> str:
    """Their claims may be in hand, or their sound units missing, so this is the most that it can be."""
    return f"up to {(counted + lacking) / counted:.3g} times too high" if counted else "too high"


def _assumed(units: pl.DataFrame, stated: str, today: int) -> tuple[pl.DataFrame, str | None]:
    nothing = pl.DataFrame(schema=_SCHEMA)
    built, registered, told, claimed = (
        units[name].cast(pl.Float64).to_numpy() for name in ("built", "registered", "told", "claimed")
    )
    sold, claimed = np.where(np.isnan(registered), told, registered), np.where(claimed <= today, claimed, np.nan)
    is_undated, has_lag = np.isnan(sold) & np.isnan(claimed), (sold >= built) & (sold <= today)
    if stated == "unsold" or not is_undated.any():
        return nothing, None
    is_registered, dated = np.isfinite(registered), (sold <= today).sum()
    too_high = _effect(dated, is_undated.sum())
    # Where nearly every dated unit has claimed, it was the claim that brought the date.
    dated_by_claims = is_registered.sum() >= _FEWEST_DATED and np.isfinite(claimed[is_registered]).mean() > _NEARLY_ALL
    dated_by_claims &= is_undated.sum() > is_registered.sum()
    if not (stated == "sold" or dated_by_claims or (np.isfinite(told) & ~is_registered).any()):
        is_old = today - built > 2 * np.quantile((sold - built)[has_lag], 0.95) + 90 if has_lag.any() else has_lag
        count, which = (is_old & is_undated).sum(), "were built long ago and have"
        if count < max(_FEWEST_DATED, _WORTH_A_WORD * is_old.sum()):
            count, which = (is_undated & (np.isnan(built) | ~has_lag.any())).sum(), "have"
            if not dated or count < max(_FEWEST_DATED, (_RATES_WORTH_A_WORD - 1) * dated):
                return nothing, None
        return nothing, (
            f"{count:,} units {which} no in_service_date, and count as unsold. If they are in service, the rates are "
            f'{_effect(dated, count)}, and the reserve lacks them. Give the dates; or set undated_units = "sold" to '
            'have them estimated from production_date, or "unsold" if they are in stock.'
        )
    is_spread = is_undated & (built <= today)
    if has_lag.sum() < _FEWEST_DATED or not is_spread.any():
        return nothing, (
            f"{is_undated.sum():,} units have no in_service_date, and some of them are probably in service. Without "
            f"their production_date, and both dates of {_FEWEST_DATED} others, they cannot be counted, so the rates "
            f'are {too_high}. Give the dates, or set undated_units = "unsold".'
        )
    rows = has_lag | is_spread
    at_random = is_registered & (not dated_by_claims)
    try:
        days = assumed_sales(built[rows], sold[rows], claimed[rows], at_random[rows], today)
    except NotConvergedError as error:
        return nothing, (
            f"{is_undated.sum():,} units have no in_service_date. {error} They cannot be counted, so the rates are "
            f'{too_high}. Give more of the dates, or set undated_units = "sold" or "unsold".'
        )
    assumed = units.filter(rows).select("row_id", sold_on=pl.Series(days, nan_to_null=True), source=pl.lit("assumed"))
    assumed = assumed.drop_nulls().with_columns(pl.col("sold_on").cast(pl.Int32).cast(pl.Date))
    lost = (is_undated & np.isnan(built)).sum()
    left_out = f" {lost:,} have no production_date, and are left out." if lost else ""
    return assumed, (
        f"{is_undated.sum():,} units have no in_service_date. By how long the others waited in stock, {len(assumed):,} "
        f'of them are taken to be in service. Set undated_units = "unsold" if none is.{left_out}'
    )
