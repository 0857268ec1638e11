"""Times between failures, which look like ages and are not."""

import re

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.structure.events.codes import unit_columns
from claimcurve.readers.values.column import with_fault
from claimcurve.readers.vocabulary import key_of

_GAP_HEADER = "between|gap|tbf|interarrival|interfailure|sincelast|sinceprev"
_DIGITS = 9  # to which the sums are rounded, so that 0.1 + 0.2 ties with 0.3
_FEWEST_CLOSED = 5  # histories that each end at their highest age; gaps would seldom all do so


def with_gaps_added(rows: pl.DataFrame, headers: dict[str, str]) -> pl.DataFrame:
    """Each age as the sum of its unit's rows so far, in the order of the file."""
    if "unit_id" not in rows.columns:
        raise RefusedFileError(
            'With ages = "gaps" it needs to name each row\'s unit. Under [[files]], set columns = { unit_id = "…" }; '
            "or, if it is all one unit, sql = \"SELECT 'A' AS unit_id, * FROM file\"."
        )
    unit, gap = unit_columns(rows), pl.col("age")
    total = gap.cum_sum().over(unit)
    is_lost = (gap.is_null() | (gap < 0)).cum_max().over(unit) & gap.is_not_null()
    rows = with_fault(rows, is_lost, f"a {quoted(headers['age'])} of its unit, here or above, is missing or negative")
    within = [
        (pl.col(name) + total - gap).round(_DIGITS) for name in ("entry_age", "sound_age") if name in rows.columns
    ]
    return rows.with_columns(*within, age=total.round(_DIGITS))


def refuse_newest_first(rows: pl.DataFrame) -> None:
    event = pl.col("event")
    first = rows.group_by(unit_columns(rows)).agg(
        is_reversed=(event.first() == "end") & (event.last() == "claim"), has_claims=(event == "claim").any()
    )
    if 2 * first["is_reversed"].sum() > first["has_claims"].sum():
        raise RefusedFileError(
            'With ages = "gaps" each unit\'s rows must stand oldest first, but most begin with their end. Sort them, '
            "perhaps with an ORDER BY in `sql` under [[files]]."
        )


def warn_of_gaps(rows: pl.DataFrame, headers: dict[str, str], notes: Notes) -> None:
    if "unit_id" not in rows.columns or "entry_age" in rows.columns:
        return
    age, is_end = pl.col("age"), pl.col("event") == "end"
    histories = rows.drop_nulls(["unit_id", "age"]).group_by(unit_columns(rows), maintain_order=True)
    units = histories.agg(
        falls_at=pl.col("source_row").filter(age < age.shift(1)).first(),
        is_closed=(age.filter(is_end).max() == age.max()).fill_null(value=False),
        ends_last=is_end.last(),
    )
    falling = units.drop_nulls("falls_at")
    is_unsorted = falling["is_closed"].all() and (len(falling) >= _FEWEST_CLOSED or not falling["ends_last"].any())
    if not is_unsorted:
        doubt = (
            f"The ages of {len(falling):,} unit(s) fall from one row to the next, as in row {falling['falls_at'][0]}."
        )
    elif re.search(_GAP_HEADER, key_of(headers["age"])):
        doubt = f"{quoted(headers['age'])} is read as the age since the unit was new."
    else:
        return
    notes.warnings.append(
        f'{doubt} Under [[files]], set ages = "gaps" if each is the time since the row before, or '
        'ages = "cumulative" if not.'
    )
