"""Delimited text that is not by the book: stray quotes, and rows with too many or too few cells."""

import re
from collections.abc import Sequence

import polars as pl

from claimcurve.readers import limits
from claimcurve.readers.structure.grid import column_name
from claimcurve.readers.values.text import is_blank

# Control characters, which the decoded text is free of, stand for the separators and line ends outside quotes.
_CELL_END, _ROW_END = "\x1f", "\x1e"


def split_ragged(
    data: bytes, start: int, separator: str, header: Sequence[str], usual_width: int, is_aligned: bool = False
) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The cells under the header, and the `fault` and `pieces` of the rows that do not fit it, if there are any."""
    names = [column_name(position) for position in range(len(header))]
    rows = _split(_unquoted(data, start, separator), names)
    limits.check_shape(0, rows.select(pl.col("width").max()).item())
    shifted = pl.col("width").is_between(2, len(header) - 1) & is_aligned  # an empty cell leaves no trace there
    misfit = _fault(rows, header, usual_width, cut_off=not data.endswith(b"\n"))
    too_few = pl.lit("it has fewer cells than the header")
    fault = rows.select(fault=pl.when(shifted).then(too_few).otherwise(misfit)).to_series()
    if not fault.count():
        return rows.select(names), None
    is_broken = fault.is_not_null()
    whole = pl.concat_str(
        (pl.when(is_broken).then(pl.col(name).fill_null("")) for name in (*names, "rest")), separator=_CELL_END
    )
    broken = rows.select(fault, pieces=whole.str.split(_CELL_END).list.head("width"))
    # The last column keeps what is left over, so that the row can be shown as it was written.
    rest = pl.when(is_broken).then("rest").str.replace_all(_CELL_END, separator, literal=True)
    last = pl.coalesce(pl.col(names[-1]).fill_null("") + separator + rest, names[-1])
    return rows.select(*names[:-1], last.alias(names[-1])), broken


def _split(text: bytes, names: list[str]) -> pl.DataFrame:
    """Each row's cells, the `rest` of it beyond the header, and its `width` in cells."""
    rows = pl.scan_csv(
        text, has_header=False, separator="\0", eol_char=_ROW_END, quote_char=None, schema={"row": pl.String}
    )
    row = pl.col("row").fill_null("")
    parts = row.str.splitn(_CELL_END, len(names) + 1).struct.rename_fields([*names, "rest"])
    cells = rows.select(parts.alias("parts"), width=row.str.count_matches(_CELL_END) + 1).unnest("parts")
    return cells.with_columns(pl.col(names).replace("", None)).collect(engine="streaming")


def _unquoted(data: bytes, start: int, separator: str) -> bytes:
    """A quote opens a cell only where another closes it just before a separator. Any other quote is text."""
    mark, blanks = re.escape(separator), "" if separator == " " else " *+"
    quoted = re.compile(rf'(?<![^{mark}\n]){blanks}"((?:[^"]++|"")*+)"{blanks}(?=[{mark}\r\n]|\Z)'.encode())
    ends = bytes.maketrans(f"{separator}\n".encode(), f"{_CELL_END}{_ROW_END}".encode())
    text = bytearray()
    for cell in quoted.finditer(data, start) if b'"' in data else ():
        text += data[start : cell.start()].translate(ends, b"\r")
        text += cell[1].replace(b'""', b'"')
        start = cell.end()
    return b"".join((text, data[start:].translate(ends, b"\r")))


def _fault(rows: pl.DataFrame, header: Sequence[str], usual_width: int, *, cut_off: bool) -> pl.Expr:
    named = max(position for position, cell in enumerate(header, start=1) if cell)
    width, last_is_empty = pl.col("width"), is_blank(pl.col(column_name(named - 1)))
    unnamed = [~is_blank(pl.col(column_name(position))) for position in range(named, len(header))]
    # A column with no header that is filled on most rows is a column; filled on a few, it holds their overflow.
    overflow = [filled & (filled.mean() <= 0.5) for filled in unnamed]
    spills = pl.any_horizontal(~is_blank(pl.col("rest").str.replace_all(_CELL_END, "")), *overflow)

    # Where rows may end in an empty cell, one more or one fewer can hide a shift of the cells before it.
    is_data = rows.select(pl.sum_horizontal(~is_blank(pl.col(column_name(i))) for i in range(named)) > 1).to_series()
    writes_empty_ends = ((width == max(usual_width, named)) & last_is_empty & is_data).any()
    too_long = spills | ((width > max(usual_width, len(header))) & writes_empty_ends)
    is_cut = pl.lit(cut_off) & (pl.int_range(pl.len()) == pl.len() - 1) & (usual_width >= named)
    too_short = (width < named) & is_data & (writes_empty_ends | is_cut)
    return pl.when(too_long | too_short).then(pl.format(f"it has {{}} cells under a header of {named}", width))
