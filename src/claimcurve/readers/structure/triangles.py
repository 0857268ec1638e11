"""Warranty triangles: a row for each period of sale, and returns by period of the calendar or of service.

Months with their years make a Nevada chart. Any other triangle has ages but no dates, and becomes an event list.
"""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import cast

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.structure.nevada import return_months
from claimcurve.readers.values.column import with_fault
from claimcurve.readers.values.date_spellings import month_heading
from claimcurve.readers.values.periods import Period, day_of, period_of
from claimcurve.readers.values.text import tidy
from claimcurve.settings.durations import DAYS_IN

_LEAST_STEPS = 3  # fewer say nothing about whether counts are running totals
_REVERSAL, _RISES_TO_A_FALL = 0.1, 4  # a running total may drop by this share, and so seldom, as claims are reversed
_STEPS_OF_MONTHS = (3, 6, 12)
_LENGTHS = DAYS_IN | {"quarters": 3 * DAYS_IN["months"]}


@dataclass(frozen=True)
class Axes:
    """What a chart's columns stand for, and for one with no dates its rows."""

    columns: list[date] | list[int]  # months, ages, or the numbers of calendar periods
    unit: str = "months"
    is_dated: bool = True
    rows: dict[str, int] | None = None  # the number of each row's period, where the columns are of the calendar
    date_order: str | None = None
    step: int = 1  # between two columns
    is_from_new: bool = False  # its first column has all returns so far


def axes_of(grid: Grid, labels: tuple[str, ...], sold: str) -> Axes:
    """`labels` head the returns, and `sold` the column that names each row's period."""
    names = tidy(grid.cells_of(sold))
    written = names.drop_nulls().unique(maintain_order=True).to_list()
    days = [day for label in labels if (day := day_of(label))]
    if len(days) == len(labels) > 1 and {(later - day).days for day, later in pairwise(sorted(days))} == {7}:
        weeks = {name: round((day - days[0]).days / 7) for name in written if (day := day_of(name))}
        return Axes([(day - days[0]).days // 7 for day in days], "weeks", is_dated=False, rows=weeks)
    if month_heading(labels[0]):
        months, order = return_months(labels, grid.rule.date_order)
        return Axes(months, date_order=order)
    periods = [period for label in labels if (period := period_of(label))]
    kind, unit, _ = periods[0]
    numbers = _unwrapped(periods)
    step, *other_steps = sorted({later - n for n, later in pairwise(sorted(numbers))})
    may_skip = kind in ("age", "number") and step > 0
    is_even = not other_steps and (step == 1 or (may_skip and min(numbers) in (0, step)))
    if len({period[:2] for period in periods}) > 1 or not (is_even or (may_skip and grid.rule.cumulative)):
        raise RefusedFileError(
            f"Its columns of returns, {listed(labels)}, are not one run of periods. Give each period one column, with "
            "0 where nothing was returned. Or, under [[files]], set cumulative = true if they are running totals by "
            "age, or reshape it with `sql`."
        )
    has_gaps = step > 1 or not is_even
    cohorts = {name: period for name in written if (period := period_of(name))}
    has_months = 2 * sum(bool(month_heading(name)) or _is_serial(name) for name in written) > len(written)
    if has_gaps:  # such as 12, 24 and 36 beside years of sale
        unit = unit or ("months" if step in _STEPS_OF_MONTHS else "periods")
    unit = unit or next((p.unit for p in cohorts.values() if p.unit), "months" if has_months else _unit_in(sold))
    if kind == "age" or has_gaps or (kind == "number" and not _begins_later(grid, labels, names.is_not_null())):
        grid.notes.reading["columns of returns"] = f"{unit} in service"
        _warn_of_zeros(grid, labels, names.is_not_null())
        is_dated = has_months and unit == "months" and not has_gaps
        # Running totals that start from nothing are taken at each age. Otherwise a column 0 is the first period.
        starts_empty = grid.rule.cumulative and not _has_returns(grid, labels[:1], names.is_not_null())[:, 0].any()
        if min(numbers) == 0 and not is_dated and not starts_empty:
            numbers = [number + step for number in numbers]
            grid.notes.reading["columns of returns"] += f"; column 0 runs from new to the age of {step}"
        axes = Axes(numbers, unit, is_dated, step=step, is_from_new=not is_even)
        if kind == "number" and has_gaps and grid.rule.ages is None:
            _warn_of_development_months(axes, [*cohorts.values()], grid.notes)
        return axes
    cohorts = {name: p for name, p in cohorts.items() if p.kind == kind and p.unit in (unit, None)}
    if not cohorts:
        raise RefusedFileError(
            f"Its returns are by period of the calendar, such as {quoted(labels[0])}, but {quoted(sold)} does not name "
            "periods in the same way. Head both alike, with their years."
        )
    sales = _unwrapped(list(cohorts.values()))
    shift = 12 if kind == "name" and sales[0] > numbers[0] else 0
    return Axes([n + shift for n in numbers], unit, is_dated=False, rows=dict(zip(cohorts, sales, strict=True)))


def with_counts_by_period(rows: pl.DataFrame, axes: Axes, cumulative: bool | None, notes: Notes) -> pl.DataFrame:
    """Running totals become what each period added."""
    names = [f"returns {at}" for at in sorted(range(len(axes.columns)), key=lambda at: axes.columns[at])]
    counts = rows.select(names).to_numpy().astype(float)
    before = pl.DataFrame(counts.T).fill_nan(None).fill_null(strategy="forward").shift(1).to_numpy().T.astype(float)
    rises = (counts - before).reshape(counts.shape)
    falls = rises < 0
    only_reverses = (rises[falls] >= -_REVERSAL * before.reshape(counts.shape)[falls]).all()
    is_rising = (rises > 0).sum() >= max(1, _RISES_TO_A_FALL * falls.sum()) and only_reverses
    if cumulative is None and (rises >= 0).sum() >= _LEAST_STEPS and is_rising:
        notes.warnings.append(
            f"{'Its rows hardly ever fall' if falls.any() else 'None of its rows ever falls'}, so they may be "
            "running totals, yet each cell is read as one period's returns. "
            "Under [[files]], set cumulative = true if they are, or cumulative = false if not."
        )
    if not cumulative:
        return rows
    steps = pl.DataFrame(rises, schema=names, orient="row").fill_nan(None)
    rows = rows.with_columns(pl.coalesce(steps[name], name).alias(name) for name in names)
    return with_fault(rows, pl.Series((rises < 0).any(axis=1)), "its running total falls")


def as_event_list(rows: pl.DataFrame, axes: Axes, sold: pl.Series, notes: Notes) -> pl.DataFrame:
    """For each row, its returns at each age and then its other units. All are observed to the row's last cell."""
    notes.reading["unit of age"] = axes.unit
    origin = pl.lit(sold).replace_strict(axes.rows, default=None, return_dtype=pl.Float64) if axes.rows else pl.lit(0.0)
    counts = [(pl.lit(number) - pl.col("origin"), pl.col(f"returns {at}")) for at, number in enumerate(axes.columns)]
    left = pl.col("quantity") - pl.sum_horizontal(count for _, count in counts)
    rows = with_fault(rows.with_columns(origin=origin), pl.col("origin").is_null(), "its period of sale cannot be read")
    is_early = pl.any_horizontal((n > 0) & (age < 0) for age, n in counts)
    rows = with_fault(rows, is_early, "it has returns before its sale")
    rows = with_fault(rows, left < 0, "it has more returns than units")
    rows = with_fault(rows, pl.col("quantity").is_null(), "its number of units is empty")
    # By the end of their own period of sale, units have served half of it. A failure at age 0 would feign early ones.
    is_in_own_period = pl.any_horizontal((n > 0) & (age == 0) for age, n in counts)
    if has_own_period := bool(axes.rows) and rows.select(is_in_own_period.any()).item():
        counts = [(age + 0.5, n) for age, n in counts]
    rows = rows.with_columns(
        entry_age=0.0 if axes.is_from_new else (pl.min_horizontal(age for age, _ in counts) - axes.step).clip(0),
        last_age=pl.max_horizontal(0, *(pl.when(n.is_not_null()).then(age) for age, n in counts)),
    )
    _warn_of_blanks(rows, pl.max_horizontal(age for age, _ in counts), axes, sold, notes)
    ages = sorted(cast(list[int], axes.columns))
    steps = dict.fromkeys(ages, 0 if axes.rows and not has_own_period else axes.step)
    steps |= {later: later - age for age, later in pairwise([0, *ages])} if axes.is_from_new else {}
    widths = [steps[number] for number in cast(list[int], axes.columns)]
    returns = [
        rows.filter(pl.col("unreadable").is_null(), n > 0).with_columns(
            age=age, event=pl.lit("claim"), quantity=n, sound_age=(age - width).clip(lower_bound=0)
        )
        for (age, n), width in zip(counts, widths, strict=True)
    ]
    others = rows.with_columns(age="last_age", event=pl.lit("end"), quantity=left.clip(lower_bound=0))
    return pl.concat([*returns, others], how="diagonal_relaxed").sort("source_row", maintain_order=True)


def _warn_of_development_months(axes: Axes, cohorts: list[Period], notes: Notes) -> None:
    """An actuary's 12, 24 and 36 count from the start of the year of sale, and an engineer's from each unit's own."""
    unit = next((period.unit for period in cohorts if period.kind == "calendar"), None)
    if unit and axes.unit in _LENGTHS and _LENGTHS[unit] == axes.step * _LENGTHS[axes.unit]:
        notes.warnings.append(
            f"Its columns are read as each unit's own age in {axes.unit}. If they count from the start of the row's "
            f"period, the units are {axes.step / 2:g} {axes.unit} younger, and a steady rate looks like wear: give "
            'each period of the calendar a column instead. If not, ages = "cumulative" under [[files]] says so.'
        )


def _warn_of_blanks(rows: pl.DataFrame, last_column: pl.Expr, axes: Axes, sold: pl.Series, notes: Notes) -> None:
    """A row that ends sooner than the rows of later sales allow has probably left its zeros blank."""
    names = sold.drop_nulls().unique()
    by_name = {name: start for name in names if (start := _start_of(name, axes)) is not None}
    starts = axes.rows or by_name
    origin = pl.lit(sold).replace_strict(starts, default=None, return_dtype=pl.Float64) if starts else pl.lit(0.0)
    rows = rows.with_columns(origin=origin, last_column=last_column).filter(pl.col("unreadable").is_null())
    products = pl.col("product") if "product" in rows.columns else pl.lit(0)
    seen_to = pl.when(pl.col("last_age") > 0).then(pl.col("origin") + pl.col("last_age"))
    # Where the rows' periods are not known, only a later row that goes further tells.
    latest = seen_to.max() if rows["origin"].n_unique() > 1 else seen_to.fill_null(0).cum_max(reverse=True)
    due = pl.min_horizontal(latest.over(products) - pl.col("origin"), "last_column")
    rows = rows.with_columns(lost=pl.when(due - pl.col("last_age") >= axes.step / 2).then(due - pl.col("last_age")))
    if len(short := rows.drop_nulls("lost")):
        lost = float((short["lost"] * short["quantity"]).sum())
        kept = float(((rows["last_age"] - rows["entry_age"]).clip(0) * rows["quantity"]).sum())
        notes.warnings.append(
            f"{len(short)} of its rows, from row {short['source_row'][0]} on, end in blanks where later periods have "
            f"passed. Those count as not observed, which leaves out {lost / max(lost + kept, 1):.0%} of the time in "
            "service and raises the rates; write 0 where nothing was returned."
        )


def _start_of(name: str, axes: Axes) -> float | None:
    """When a row's period begins, in the columns' unit and from any origin."""
    period, month = period_of(name), month_heading(name)
    if month and month.moment:
        period = Period("calendar", "months", 12 * month.moment.year + month.moment.month)
    if period and period.kind == "calendar" and period.unit and axes.unit in _LENGTHS:
        return float(period.number * _LENGTHS[period.unit] / _LENGTHS[axes.unit])
    return float(period.number * axes.step) if period and period.kind == "number" else None


def _unwrapped(periods: list[Period]) -> list[int]:
    """Months with no year run on past December."""
    numbers = [period.number for period in periods]
    for at in range(1, len(numbers)) if periods[0].kind == "name" else ():
        numbers[at] = numbers[at - 1] + (numbers[at] - numbers[at - 1]) % 12
    return numbers


def _is_serial(name: str) -> bool:
    return name.isdigit() and len(name) == 5


def _unit_in(label: str) -> str:
    return next((f"{unit}s" for unit in ("week", "month", "quarter", "year") if unit in label.lower()), "periods")


def _has_returns(grid: Grid, labels: tuple[str, ...], is_row: pl.Series) -> pl.DataFrame:
    """Null where a cell is empty."""
    return pl.DataFrame([tidy(grid.cells_of(label)).str.contains("[1-9]") for label in labels]).filter(is_row)


def _begins_later(grid: Grid, labels: tuple[str, ...], is_row: pl.Series) -> bool:
    """Whether later rows begin further right, as they do under the calendar, and none ends early."""
    cells = _has_returns(grid, labels, is_row)
    begins = [next((at for at, cell in enumerate(row) if cell), len(row)) for row in cells.rows()]
    is_staircase = len(begins) > 2 and all(begin >= min(at, len(labels)) - 1 for at, begin in enumerate(begins))
    return not cells[:, -1].has_nulls() and (cells[:, 0].has_nulls() or (is_staircase and begins[-1] > 1))


def _warn_of_zeros(grid: Grid, labels: tuple[str, ...], is_row: pl.Series) -> None:
    cells = _has_returns(grid, labels, is_row)
    if len(cells) > 1 and not cells[:, -1].has_nulls() and not any(cells.row(-1)[1:]):
        grid.notes.warnings.append(
            "Its last row is filled with zeros to the last column, and counts as observed that long. Leave the "
            "periods that have not come yet empty, or the curve is too low."
        )
