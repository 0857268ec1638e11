"""From the cells of a grid to a column of values for each field."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import polars as pl

from claimcurve.readers.currencies import currency_named
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.typed import AMOUNTS, MONEY
from claimcurve.readers.values.column import Column, Values, first_filled, problems_of
from claimcurve.readers.values.dates import read_dates
from claimcurve.readers.values.measures import measured
from claimcurve.readers.values.numbers import read_numbers
from claimcurve.readers.values.text import SUBSTITUTE, as_keyword, is_plain, tidy
from claimcurve.readers.vocabulary import DATE_FIELDS, NUMBER_FIELDS
from claimcurve.stats.labels import ALL

_IDS = ("unit_id", "claim_id", "line", "contract_id")
_PART_NUMBERS = ("part", "replaced_by", "replaces")
_NUMBER_LIKE = r"(?i)^[^a-z0-9]*(?:[a-z]{2,3} )?[^a-z0-9]*[0-9][0-9.,' ]*(?: ?[a-z]{2,3})?[^a-z0-9]*$"
_LOST_DIGITS = r"^(?:[0-9][.,][0-9]+E\+[0-9]{2}|#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|#+))$"


def further_name(label: str) -> str:
    """The name under which a column that holds no field is kept: `Plant Name` is `x_plant_name`."""
    words = re.findall(r"[^\W_]+", label.lower())[:40]
    return "_".join(["x", *(words[1:] if words[:1] == ["x"] and words[1:] else words or ["column"])])


def read_fields(
    grid: Grid, columns: dict[str, list[str]], further: dict[str, str], months: tuple[str, ...]
) -> dict[str, Values]:
    """Values by field, by the name of each further column, and by `returns <position>` for a chart's months."""
    cells = _safe_cells(grid, columns)
    texts = {field: labels for field, labels in columns.items() if field not in (*DATE_FIELDS, *NUMBER_FIELDS)}
    texts |= {name: [label] for name, label in further.items()}
    dated = [_column(grid, cells, field, labels) for field, labels in columns.items() if field in DATE_FIELDS]
    with ThreadPoolExecutor(1) as pool:  # Polars works on a series with one core, and lets go of the interpreter
        worded = {
            field: pool.submit(_read_text, _column(grid, cells, field, labels)) for field, labels in texts.items()
        }
        dates = read_dates(dated, (worded[name].result().values for name in further), grid.rule, grid.notes)
        numbers = _read_numbers(grid, cells, columns, months)
    read = {field: future.result() for field, future in worded.items()}
    return read | {column.field: values for column, values in zip(dated, dates, strict=True)} | numbers


def _read_numbers(
    grid: Grid, cells: pl.DataFrame, columns: dict[str, list[str]], months: tuple[str, ...]
) -> dict[str, Values]:
    numbers = {
        f: _column(grid, cells, f, labels) for f, labels in columns.items() if f in NUMBER_FIELDS and f not in AMOUNTS
    }
    numbers |= {f"returns {i}": _column(grid, cells, "returns", [label]) for i, label in enumerate(months)}
    costs = [_column(grid, cells, field, [label]) for field in AMOUNTS for label in columns.get(field, ())]
    separator = grid.notes.reading.get("separator")
    values = read_numbers([*numbers.values(), *costs], grid.rule.decimal, separator, grid.notes)
    read = {name: measured(numbers[name], each, grid.notes) for name, each in zip(numbers, values, strict=False)}
    if costs:
        amounts = zip(costs, values[len(numbers) :], strict=True)
        read[costs[0].field] = _added([_with_shown_sign(grid, column, each) for column, each in amounts])
    return read


def _safe_cells(grid: Grid, columns: dict[str, list[str]]) -> pl.DataFrame:
    """In a row that does not fit the header, cells may have shifted. Kept are the ids and dates before the first free
    text or number, and the cost where only one of the cells that it could have moved to is a number."""
    if grid.broken is None:
        return grid.cells
    fixed = {grid.column_of(label) for f, labels in columns.items() if f in (*_IDS, *DATE_FIELDS) for label in labels}
    names, pieces = grid.cells.columns, pl.col("pieces")
    first_free = next((position for position, name in enumerate(names) if name not in fixed), len(names))
    salvaged = {name: pieces.list.get(position, null_on_oob=True) for position, name in enumerate(names[:first_free])}
    for label in columns.get("cost", ()):
        position = names.index(grid.column_of(label))
        shift = pieces.list.len().cast(pl.Int64) - max(i for i, cell in enumerate(grid.header.cells, start=1) if cell)
        near = pieces.list.slice((position + shift.clip(upper_bound=0)).clip(lower_bound=0), shift.abs() + 1)
        numbers = near.list.filter(pl.element().str.contains(_NUMBER_LIKE) & ~pl.element().str.contains(r"\d-\d"))
        may_be_cut = (shift < 0) & (pl.int_range(pl.len()) == pl.len() - 1)  # then its cost may never have come
        salvaged[names[position]] = pl.when(numbers.list.len() == 1, ~may_be_cut).then(numbers.list.first())
    fits = pl.col("fault").is_null()
    return grid.cells.hstack(grid.broken).select(
        pl.when(fits).then(name).otherwise(salvaged.get(name, pl.lit(None))).alias(name) for name in names
    )


def _column(grid: Grid, cells: pl.DataFrame, field: str, labels: list[str]) -> Column:
    names = [grid.column_of(label) for label in labels]
    if len(names) > 1:
        joined = pl.concat_str((pl.lit(tidy(cells[name])) for name in names), separator="-", ignore_nulls=True)
        return Column(field, " + ".join(labels), pl.select(joined.replace("", None)).to_series())
    return Column(field, labels[0], cells[names[0]], grid.stored_numbers.get_column(names[0], default=None))


def _read_text(column: Column) -> Values:
    if (is_garbled := column.cells.str.contains(SUBSTITUTE, literal=True)).any():
        shown = column.cells.str.replace_all(SUBSTITUTE, "\ufffd", literal=True)
        read = _read_text(replace(column, cells=shown))
        garbled = problems_of(column, shown, is_garbled, "valid text; set `encoding` under [[sources]]")
        return read if column.field.startswith("x_") else replace(read, problems=first_filled(read.problems, garbled))
    if column.field in (*_IDS, *_PART_NUMBERS) and is_plain(column.cells):
        return Values(_without_float_tail(column.cells))
    text = tidy(column.cells, is_field=not column.field.startswith("x_"))
    if column.field in ("status", "claim_type"):
        return Values(as_keyword(text))
    if column.field in ("product", "subsystem", "system"):  # the tables keep this name for the total
        return Values(text.replace(ALL, f'"{ALL}"'))
    if column.field == "currency":
        codes = {name: currency_named(name) for name in text.drop_nulls().unique()}
        values = text.replace_strict(codes, default=None, return_dtype=pl.String) if codes else text
        return Values(values, problems_of(column, text, text.is_not_null() & values.is_null(), "a currency"))
    if column.field in (*_IDS, *_PART_NUMBERS):
        lost = text.str.contains(_LOST_DIGITS)
        if (problems := problems_of(column, text, lost, "an id: a spreadsheet has lost its digits")) is not None:
            return Values(text.set(lost.fill_null(value=False), None), problems)
    return Values(text)


def _without_float_tail(ids: pl.Series) -> pl.Series:
    """pandas writes a column of whole numbers that has a gap as 870.0, 871.0 and so on."""
    is_floats = str(ids.first(ignore_nulls=True)).endswith(".0") and ids.str.contains(r"^[0-9]+\.0$").all()
    return ids.str.strip_suffix(".0") if is_floats else ids


def _with_shown_sign(grid: Grid, column: Column, read: Values) -> Values:
    """A workbook keeps the currency of a number in the cell's format."""
    shown = grid.shown_currencies.get_column(grid.column_of(column.label), default=None)
    return read if shown is None else replace(read, marks=first_filled(read.marks, shown))


def _added(parts: list[Values]) -> Values:
    """Several columns of cost, such as parts and labour, add up."""
    if len(parts) == 1:
        return parts[0]
    amounts = [pl.lit(part.values) for part in parts]
    is_given = pl.any_horizontal(amount.is_not_null() for amount in amounts)
    total = pl.select(pl.when(is_given).then(pl.sum_horizontal(amounts)).cast(MONEY, strict=False)).to_series()
    sign = first_filled(*(part.marks for part in parts))
    differing = (part.marks != sign for part in parts if part.marks is not None)
    mixed = (pl.select(pl.when(d).then(pl.lit("its costs are in different currencies"))).to_series() for d in differing)
    return Values(total, first_filled(*(part.problems for part in parts), *mixed), sign)
