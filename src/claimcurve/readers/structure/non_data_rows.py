"""Rows that are no data: blank ones, page titles, repeated headers, rules, footers and totals."""

import re

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.layouts.recognising import count_known, recognise
from claimcurve.readers.structure.grid import Grid, column_name
from claimcurve.readers.structure.header import labels_for
from claimcurve.readers.typed import AMOUNTS
from claimcurve.readers.values.text import PADDING, is_blank
from claimcurve.readers.vocabulary import DATE_FIELDS, key_of

_TOTAL = (
    r"(?:(?:grand|sub|page|report|overall|running)[ -]?)?totals?|sum|(?:gesamt|zwischen|end)?summe|gesamt(?:ergebnis)?"
    r"|ergebnis|totale|totaal|total g[eé]n[eé]ral|sous-total|somme|suma|итого|合计|总计|合計"
)
_GAP = "[ -/:-@]*"  # spaces and punctuation
_TOTAL_WORDS = ["Total", "TOTAL", "total", "Total:", "Totals", "Grand Total", "Grand total", "GRAND TOTAL", "Subtotal"]
_TOTAL_ALONE = rf"^{_GAP}(?:{_TOTAL}){_GAP}$|^\*+$"
_TOTAL_OF = rf"^{_GAP}(?:{_TOTAL})(?:$|[ :(])|\s(?:{_TOTAL}){_GAP}$"
_STATISTIC = rf"^(?:average|avg|mean|median|count|min|max|minimum|maximum){_GAP}$"
_FOOTER = (
    rf"^(?:# |```|{_GAP}(?:(?:page|seite) [0-9]|end of |[0-9][0-9,.]* (?:row|record|claim|unit))"
    r"|(?:rows?|records?)(?: count)?:|(?:report )?(?:generated|printed|exported|created|prepared|run date)[\s:]"
    r"|(?:source|notes?|filters?|applied filters):|confidential|©|copyright )"
)
_LETTER = "[a-zà-öø-ÿа-я]"  # far quicker to compile than the class of all letters
_HEADERS_TRIED = 50
_ID_LIKE = r"^[^\s]*[0-9][^\s]*$"


def data_rows(grid: Grid, rows: pl.DataFrame, anchor: str | None, columns: dict[str, list[str]]) -> pl.Series | None:
    """Which of the typed rows are data; None where all are. `anchor` is the date or age that each row of data has."""
    suspect = _suspects(grid, rows, anchor, columns)
    if not suspect.any():
        return None
    texts = grid.cells.filter(suspect).select(pl.all().str.strip_chars(PADDING).str.to_lowercase().replace("", None))
    typed = rows.filter(suspect)
    _refuse_another_header(grid, texts, typed["source_row"], columns[anchor][0] if anchor else grid.header.labels[0])
    is_total = texts.select(_is_total(grid, typed, columns)).to_series().fill_null(value=False)
    is_other = texts.select(_is_non_data(grid, texts.width)).to_series().fill_null(value=False)
    totals = rows["source_row"].is_in(typed["source_row"].filter(is_total).implode())
    is_data = ~totals & ~rows["source_row"].is_in(typed["source_row"].filter(is_other).implode())
    for field in (*AMOUNTS, "quantity"):
        if field in columns:
            is_data &= ~_is_bare_total(grid, rows, is_data, field, columns)
            _check_totals(grid, rows, is_data, totals, field)
    if dropped := (~is_data).sum():
        grid.notes.reading["rows passed over"] = f"{dropped:,} (blank, title, header, footer or total)"
    return is_data


def _suspects(grid: Grid, rows: pl.DataFrame, anchor: str | None, columns: dict[str, list[str]]) -> pl.Series:
    """Only rows that did not read as data are looked at closely, which keeps clean files fast."""
    suspect = rows["unreadable"].is_not_null()
    first = next((f for f in ("unit_id", "claim_id", "product") if columns.get(f) == [grid.header.labels[0]]), None)
    if first:
        suspect |= rows[first].is_in(_TOTAL_WORDS).fill_null(value=False)
    if anchor is None or rows[anchor].has_nulls():
        lacks_anchor = pl.col(anchor).is_null() if anchor else pl.lit(value=True)
        own_id = next((field for field in ("unit_id", "part") if field in columns), None)
        ids = pl.when(lacks_anchor).then(own_id) if own_id else pl.lit(None, pl.String)
        has_id = ids.str.contains(_ID_LIKE)
        is_unlike_data = ~has_id.fill_null(value=False) | grid.cells[:, 0].is_in(_TOTAL_WORDS).fill_null(value=False)
        suspect |= rows.select(lacks_anchor & is_unlike_data).to_series()
    return suspect


def _is_total(grid: Grid, typed: pl.DataFrame, columns: dict[str, list[str]]) -> pl.Expr:
    """A label such as `Total`, with nothing but numbers beside it. "Total loss" beside a unit is a claim."""
    label = pl.coalesce(pl.when(pl.all().str.contains(f"{_TOTAL_ALONE}|{_TOTAL_OF}")).then(pl.all()))
    is_alone, leads = label.str.contains(_TOTAL_ALONE), label == pl.coalesce(pl.all())
    worded = pl.sum_horizontal(pl.all().str.contains(f"{_LETTER}{{4}}|^{_LETTER}+$"))
    if "currency" in columns:
        worded -= pl.lit(typed["currency"].is_not_null())
    ids = [pl.col(grid.column_of(columns[f][0])) for f in ("unit_id", "claim_id", "part") if f in columns]
    has_no_id = pl.all_horizontal(pl.lit(value=True), *(cell.is_null() | (cell == label) for cell in ids))
    dates = [pl.lit(typed[field].is_null()) for field in columns if field in DATE_FIELDS]
    is_undated = pl.all_horizontal(pl.lit(value=True), *dates)
    return (is_alone & leads & (worded <= 1 + has_no_id)) | (has_no_id & is_undated & (worded <= 1 + is_alone))


def _is_non_data(grid: Grid, width: int) -> pl.Expr:
    label, filled = pl.coalesce(pl.all()), pl.sum_horizontal(pl.all().is_not_null())
    is_rule = pl.all_horizontal(pl.all().str.contains(r"^[-=_+*:| ]+$").fill_null(value=True))
    titles = [re.sub(r"\d+", "0", title.lower()) for title in grid.header.titles if title]
    is_title = label.str.replace_all(r"\d+", "0").is_in(pl.lit(titles, pl.List(pl.String)))
    names = {column_name(position): cell.lower() for position, cell in enumerate(grid.header.cells) if cell}
    as_in_header = pl.sum_horizontal(
        pl.col(column).str.replace_all(r"\s+", " ").eq_missing(name) for column, name in names.items()
    )
    is_line = (label.str.contains(_FOOTER) | is_title) & (filled <= max(2, width // 2))
    is_statistic = label.str.contains(_STATISTIC) & (
        pl.sum_horizontal(pl.all().str.contains(f"{_LETTER}{{4}}|[0-9][-/][0-9]")) <= 1
    )
    return is_rule | is_line | is_statistic | (as_in_header * 2 > len(names))


def _refuse_another_header(grid: Grid, texts: pl.DataFrame, source_rows: pl.Series, anchor_label: str) -> None:
    """Below the header of another table, every cell would land in the wrong field."""
    own = [key_of(cell) for cell in grid.header.cells]
    of_any_kind = grid.rule.model_copy(update={"kind": None})
    worded = texts.with_columns(source_rows).filter(~pl.col(grid.column_of(anchor_label)).str.contains("[0-9]"))
    for *cells, row in worded.unique(texts.columns, keep="first", maintain_order=True).head(_HEADERS_TRIED).rows():
        labels = labels_for([cell or "" for cell in cells])
        differs = any(cell and key and key_of(cell) != key for cell, key in zip(cells, own, strict=True))
        if differs and count_known(labels, grid.rule) > 1 and recognise(labels, of_any_kind):
            raise RefusedFileError(f"Row {row} starts another table, with other columns. Put it in a file of its own.")


def _is_bare_total(
    grid: Grid, rows: pl.DataFrame, is_data: pl.Series, field: str, columns: dict[str, list[str]]
) -> pl.Series:
    """A last row with no label, whose only values are numbers, one of them the sum of those above."""
    amount, row = pl.col(field).cast(pl.Float64), pl.col("source_row")
    others = [pl.col(name).is_null() for name in columns if name == "age" or not rows.schema[name].is_numeric()]
    if (mapping := grid.header.mapping) and mapping.months:  # a year of sale is a label, though it is a number
        others.append(is_blank(pl.lit(grid.cells_of(mapping.labels_of("in_service_date")[0]))))
    is_sum = (2 * amount - amount.filter(is_data).sum()).abs() < 0.02
    is_bare = pl.all_horizontal(pl.col("unreadable").is_null(), *others)
    return rows.select((is_sum & is_bare & (row == row.filter(is_data).max())).fill_null(value=False)).to_series()


def _check_totals(grid: Grid, rows: pl.DataFrame, is_data: pl.Series, totals: pl.Series, field: str) -> None:
    """A total should be the sum of the rows between it and another total, the first row or the last."""
    running = pl.when(is_data).then(pl.col(field).cast(pl.Decimal(38, 6))).fill_null(0).cum_sum()
    sums = rows.select("source_row", stated=field, running=running, whole=running.last()).filter(totals)
    sums = sums.cast({"stated": pl.Float64, "running": pl.Float64, "whole": pl.Float64})
    bounds = {round(bound) for bound in (0, *(100 * sums["running"]), *(100 * sums["whole"].head(1)))}
    above = 0.0
    for row, stated, running_sum, _ in sums.iter_rows():
        if stated and not any(
            round(100 * (running_sum + sign * stated)) + cent in bounds for sign in (-1, 1) for cent in (-1, 0, 1)
        ):
            digits = 2 if field in AMOUNTS else 0
            grid.notes.warnings.append(
                f"The total in row {row} gives a {field} of {stated:,.{digits}f}, but the rows above it add to "
                f"{running_sum - above or running_sum:,.{digits}f}. Rows may be missing or unreadable."
            )
            return
        above = running_sum
