"""Warranty triangles: a row for each period of sale, and returns by period of the calendar or of service.

Months with their years make a Nevada chart. Any other triangle has ages but no dates, and becomes an event list.
"""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.structure.nevada import return_months
from claimcurve.readers.values.column import with_fault
from claimcurve.readers.values.date_spellings import month_heading
from claimcurve.readers.values.periods import Period, day_of, period_of
from claimcurve.readers.values.text import tidy

_LEAST_STEPS = 3  # fewer say nothing about whether counts are running totals


@dataclass(frozen=True)
class Axes:
    """What a chart's columns stand for, and for one with no dates its rows."""

    columns: list[date] | list[int]  # months, ages, or the numbers of calendar periods
    unit: str = "months"
    is_dated: bool = True
    rows: dict[str, int] | None = None  # the number of each row's period, where the columns are of the calendar
    date_order: str | None = None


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
    if len({period[:2] for period in periods}) > 1 or {later - n for n, later in pairwise(sorted(numbers))} != {1}:
        raise RefusedFileError(
            f"Its columns of returns, {listed(labels)}, are not one run of periods. Give each period one column, with "
            "0 where nothing was returned."
        )
    cohorts = {name: period for name in written if (period := period_of(name))}
    has_months = 2 * sum(bool(month_heading(name)) or _is_serial(name) for name in written) > len(written)
    unit = unit or next((p.unit for p in cohorts.values() if p.unit), "months" if has_months else _unit_in(sold))
    if kind == "age" or (kind == "number" and not _begins_later(grid, labels, names.is_not_null())):
        grid.notes.reading["columns of returns"] = f"{unit} in service"
        _warn_of_zeros(grid, labels, names.is_not_null())
        return Axes(numbers, unit, is_dated=has_months and unit == "months")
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
    if cumulative is None and (rises >= 0).sum() >= _LEAST_STEPS and (rises > 0).any() and not (rises < 0).any():
        notes.warnings.append(
            "None of its rows ever falls, so they may be running totals, yet each cell is read as one period's "
            "returns. Under [[files]], set cumulative = true if they are, or cumulative = false if not."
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
    rows = rows.with_columns(
        entry_age=(pl.min_horizontal(age for age, _ in counts) - 1).clip(lower_bound=0),
        last_age=pl.max_horizontal(0, *(pl.when(n.is_not_null()).then(age) for age, n in counts)),
    )
    returns = [
        rows.filter(pl.col("unreadable").is_null(), n > 0).with_columns(
            age=age, event=pl.lit("claim"), quantity=n, sound_age=(age if axes.rows else age - 1).clip(lower_bound=0)
        )
        for age, n in counts
    ]
    others = rows.with_columns(age="last_age", event=pl.lit("end"), quantity=left.clip(lower_bound=0))
    return pl.concat([*returns, others], how="diagonal_relaxed").sort("source_row", maintain_order=True)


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
