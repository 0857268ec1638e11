"""Event lists with two counts on each row: so many failed, of so many inspected or beside so many censored."""

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.layouts.outcome_counts import counts_inspected
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.values.column import with_fault

_LEAST_KEPT = 0.5  # of the sound units, from one inspection to the next, where some are withdrawn
_FEWEST_ROWS_IN_STEP = 3  # fewer could follow each other by chance


def with_tallies_as_rows(rows: pl.DataFrame, labels: tuple[str, ...], notes: Notes) -> pl.DataFrame:
    """Each row as one of claims and one of ends. The counts come as `returns 0` and `returns 1`."""
    failed, other = pl.col("returns 0").fill_null(0), pl.col("returns 1")
    if is_inspection := counts_inspected(labels[1]):
        _check_inspected_once(rows, labels, notes)
        rows = with_fault(rows, other.is_null(), f"column {quoted(labels[1])} is empty")
        rows = with_fault(rows, failed > other, "it has more failed than inspected")
        rows = rows.with_columns(sound_age=0.0)
        notes.reading["events"] = f"each of {quoted(labels[1])} was inspected once, and had failed by then or not"
    else:
        notes.reading["events"] = f"{quoted(labels[0])} counts claims, and {quoted(labels[1])} ends"
    is_open = pl.col("is_open") if "is_open" in rows.columns else pl.lit(value=False)
    claims = rows.filter(pl.col("unreadable").is_null(), failed > 0).with_columns(
        event=pl.when(is_open).then(pl.lit("end")).otherwise(pl.lit("claim")), quantity=failed
    )
    ends = rows.with_columns(event=pl.lit("end"), quantity=(other - failed * is_inspection).fill_null(0).clip(0))
    ends = ends.filter((pl.col("quantity") > 0) | ~pl.col("place").is_in(claims["place"].implode()))
    return pl.concat([claims, ends]).sort("place", maintain_order=True).drop("is_open", strict=False)


def _check_inspected_once(rows: pl.DataFrame, labels: tuple[str, ...], notes: Notes) -> None:
    """Where each row has those that the row before left sound, or a few less, adding them would count units again."""
    kept = pl.col("returns 1") / (pl.col("returns 1") - pl.col("returns 0").fill_null(0)).shift(1)
    shares = rows.drop_nulls("age").sort("age").select(kept).to_series().drop_nulls()
    follows = len(shares) + 1 >= _FEWEST_ROWS_IN_STEP and shares.is_between(_LEAST_KEPT, 1).all()
    if not follows or not rows["returns 0"].head(-1).sum():
        return
    doubt = (
        f"Each {quoted(labels[1])} is at most what the row before left sound, so the same units may be inspected again "
        "and again, and must not be added up. With `sql` under [[files]], give the columns sound_age, age, event and "
        "quantity: each interval's failures as claims, and those that were withdrawn or survived as ends. If each row "
        "has other units after all, give its failures the event left."
    )
    if (shares == 1).any():
        raise RefusedFileError(doubt)
    notes.warnings.append(f"It is read as {rows['returns 1'].sum():,.0f} units. {doubt}")
