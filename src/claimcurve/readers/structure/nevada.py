"""Nevada charts: a row for each month of shipment, and a column for each month of return."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.values.date_spellings import month_heading


def return_months(labels: Sequence[str], stated_order: str | None) -> tuple[list[date], str | None]:
    """The first day of each column's month, and the order of day and month, where the headers show it."""
    spellings = [spelling for label in labels if (spelling := month_heading(label))]
    readings = {}
    for order in (stated_order,) if stated_order else ("dmy", "mdy"):
        moments = [spelling.moment or spelling.by_order.get(order) for spelling in spellings]
        months = [moment.date().replace(day=1) for moment in moments if moment]
        if len(set(months)) == len(labels):
            readings[order] = months
    if not readings:
        raise RefusedFileError(
            "Its columns of returns are not each another month. A chart has one column for each month. Head "
            "weeks as 2024-W02, or by days that are written "
            "year first; give days as counted claims, with in_service_date, failure_date and quantity."
        )
    order, months = next(iter(readings.items()))
    if any(other != months for other in readings.values()):
        raise RefusedFileError(
            f"The month {quoted(labels[0])} can be read in two ways. Set `date_order` under [[files]]."
        )
    for earlier, later in pairwise(sorted(months)):
        if 12 * (later.year - earlier.year) + later.month - earlier.month > 1:
            raise RefusedFileError(
                f"It has no column for the months between {earlier:%Y-%m} and {later:%Y-%m}. Add one for each, "
                "with 0 where nothing was returned."
            )
    return months, order if len(readings) == 1 else None


def with_returns(rows: pl.DataFrame, months: Sequence[date] | Sequence[int], notes: Notes) -> pl.DataFrame:
    """The columns `returns <position>` as lists, with the months in which each row was observed.

    `months` are those of the calendar or, as numbers, months in service.
    """
    shipped = pl.col("in_service_date").dt.month_start()
    is_by_age = isinstance(months[0], int)
    counts = [
        (shipped.dt.offset_by(f"{month}mo") if is_by_age else pl.lit(month), pl.col(f"returns {position}"))
        for month, position in sorted(zip(months, range(len(months)), strict=True))
    ]
    last_filled = pl.max_horizontal(pl.when(n.is_not_null() & (shipped <= m)).then(m) for m, n in counts)
    early_month = pl.coalesce(pl.when((n > 0) & (shipped > m)).then(m) for m, n in counts)
    too_early = pl.format("it has returns in {}, before its shipment", early_month.dt.to_string("%Y-%m"))
    # Many charts begin each row a month after its shipment. Counting that month as free of returns would feign wear.
    has_month_zero = pl.any_horizontal(n.is_not_null() & (shipped == m) for m, n in counts).any()
    first_filled = pl.when(_per_product(has_month_zero, rows)).then(shipped).otherwise(shipped.dt.offset_by("1mo"))
    rows = rows.with_columns(
        in_service_date=shipped,
        observed_from=pl.max_horizontal(first_filled, counts[0][0]),
        end_date=last_filled,
        return_months=pl.concat_list(pl.when(n > 0).then(m) for m, n in counts).list.drop_nulls(),
        return_counts=pl.concat_list(pl.when(n > 0).then(n) for _, n in counts).list.drop_nulls(),
        unreadable=pl.coalesce("unreadable", too_early),
        is_full=counts[-1][1].is_not_null(),
    ).drop(f"returns {position}" for position in range(len(months)))
    _warn_of_blanks(rows, notes)
    return rows


def _per_product(summary: pl.Expr, rows: pl.DataFrame) -> pl.Expr:
    return summary.over("product") if "product" in rows.columns else summary


def _warn_of_blanks(rows: pl.DataFrame, notes: Notes) -> None:
    """Blanks that stand for zeros would hide the months in which nothing failed, and so raise the curve."""
    latest = _per_product(pl.col("end_date").max(), rows)
    ends_early = pl.col("end_date").fill_null(pl.col("in_service_date")) < latest
    early = rows.filter(ends_early & pl.col("unreadable").is_null())
    if len(old := early.filter("is_full")):
        notes.warnings.append(
            f"{len(old)} of its rows are older than its last column. They are observed no further, and no later "
            "return of theirs is forecast."
        )
    if len(early := early.filter(~pl.col("is_full"))):
        notes.warnings.append(
            f"{len(early)} of its rows, from row {early['source_row'][0]} on, end in blanks before the chart's last "
            "month. Those months count as not observed; write 0 where nothing was returned."
        )
