"""What every format is turned into before its values are read: a header, and rows of text."""

from dataclasses import dataclass, field, replace

import polars as pl

from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.structure.header import Header
from claimcurve.settings.sections import FileRule


@dataclass(frozen=True)
class Grid:
    """The rows below a header. Every frame and series here has one row for each of them.

    Columns are named by `column_name`, never by the user's text, which Polars could take for a pattern.
    """

    header: Header
    rule: FileRule
    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    source_rows: pl.Series = field(default_factory=pl.Series)
    notes: Notes = field(default_factory=Notes)
    sheet: str | None = None
    stored_numbers: pl.DataFrame = field(default_factory=pl.DataFrame)  # true where the format stores a number as one
    shown_currencies: pl.DataFrame = field(default_factory=pl.DataFrame)  # the signs of a workbook's cell formats
    broken: pl.DataFrame | None = None  # for rows that do not fit the header: the `fault`, and their `pieces`
    member: str | None = None  # the file within an archive
    answered: tuple[pl.DataFrame, bytes] | None = None  # what `sql` got and gave, kept while its kind is unknown

    def where(self, kept: pl.Series) -> "Grid":
        """Some of its rows, with notes of their own."""
        frames = {name: getattr(self, name) for name in ("cells", "stored_numbers", "shown_currencies", "broken")}
        cut = {name: frame.filter(kept) for name, frame in frames.items() if frame is not None and frame.width}
        notes = Notes(dict(self.notes.reading), list(self.notes.warnings))
        return replace(self, source_rows=self.source_rows.filter(kept), notes=notes, **cut)

    def on_sheet(self, message: str) -> str:
        return message if self.sheet is None else f"Sheet {quoted(self.sheet)}: {message}"

    def cells_of(self, label: str) -> pl.Series:
        return self.cells[self.column_of(label)]

    def column_of(self, label: str) -> str:
        return column_name(self.header.labels.index(label))


def column_name(position: int) -> str:
    return f"c{position}"


def row_numbers(first: int, count: int) -> pl.Series:
    return pl.int_range(first, first + count, dtype=pl.Int64, eager=True)
