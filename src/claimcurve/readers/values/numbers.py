"""Columns of numbers. Each distinct shape is read once, and the decimal mark is decided once for all."""

import re
from collections.abc import Sequence

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.currencies import SIGN_PATTERN
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.typed import AMOUNTS, FIELD_TYPES
from claimcurve.readers.values.column import Column, Evidence, Values, problems_of
from claimcurve.readers.values.number_spellings import DIGITS, number_spelling
from claimcurve.readers.values.text import tidy

_NAMES = {".": "decimal point", ",": "decimal comma"}
_WAY_OUT = 'Set decimal = "." or decimal = "," under [[files]].'
_SURE_POINT = r"^[+-]?(?:0|[0-9]{4,})?\.|\.(?:[0-9]{1,2}|[0-9]{4,})$"
_NO_LIMIT = "(?i)^(?:unlimited|no limit|lifetime|inf|∞)$"
_ACCOUNTING_ZERO = rf"(?i)^(?:({SIGN_PATTERN})\s*-+|-+\s*({SIGN_PATTERN}))$"
_LARGEST = 1e12


def read_numbers(columns: Sequence[Column], stated: str | None, separator: str | None, notes: Notes) -> list[Values]:
    """The values of each column. One that shows no decimal mark takes that of the rest."""
    readers = [_plain(column, stated) or _Numbers(column) for column in columns]
    shown = {reader.decimal for reader in readers} - {None}
    shared = shown.pop() if len(shown) == 1 else None
    return [reader.read(stated, shared, separator, notes) for reader in readers]


class _Plain:
    """A column that a machine wrote: digits, and perhaps a point that can only be a decimal one."""

    def __init__(self, values: pl.Series, decimal: str | None) -> None:
        self.values, self.decimal = values, decimal

    def read(self, *_: object) -> Values:
        return Values(self.values)


def _plain(column: Column, stated: str | None) -> _Plain | None:
    cells, dtype = column.cells, FIELD_TYPES.get(column.field, pl.Float64())
    values = cells.cast(dtype, strict=False)
    if values.null_count() > cells.null_count():
        return None
    if dtype.is_float() and not (values.abs() < _LARGEST).all():
        return None
    text = cells if column.stored_numbers is None else cells.filter(~column.stored_numbers)
    if stated != "," and any(re.search(_SURE_POINT, cell or "") for cell in text.head(20)):
        return _Plain(values, ".")
    if not text.str.join().str.contains(".", literal=True).item():
        return _Plain(values, None)
    return _Plain(values, ".") if stated == "." or (not stated and text.str.contains(_SURE_POINT).any()) else None


class _Numbers:
    """The distinct texts of a column, grouped by shape: 1,234.50 has the shape 9,999.90."""

    def __init__(self, column: Column) -> None:
        self.column, self.text = column, tidy(column.cells)
        self.written = self.text
        if column.stored_numbers is not None:
            self.written = pl.select(pl.when(~column.stored_numbers).then(self.text)).to_series()
        plain = pl.col("text").str.normalize("NFKC").str.replace_many(["−", "–", "’"], ["-", "-", "'"])
        if column.field in AMOUNTS:
            plain = plain.str.replace(_ACCOUNTING_ZERO, "0 ${1}${2}")
        self.distinct = (
            self.written.drop_nulls()
            .alias("text")
            .value_counts()
            .with_columns(plain=plain)
            .with_columns(shape=pl.col("plain").str.replace_all("[1-8]", "9"))
        )
        shapes = self.distinct.group_by("shape").agg(pl.col("text").min(), pl.col("count").sum()).sort("text")
        self.spellings = {shape: number_spelling(shape, column.field in AMOUNTS) for shape in shapes["shape"]}
        self.evidence = Evidence()
        self.doubts: list[str] = []
        for shape, example, count in shapes.iter_rows():
            spelling = self.spellings[shape]
            if len(spelling.decimals) == 1:
                self.evidence.add(spelling.decimals[0], example, count)
            elif spelling.is_doubtful:
                self.doubts.append(example)
        self.decimal = self.evidence.verdict

    def read(self, stated: str | None, shared: str | None, separator: str | None, notes: Notes) -> Values:
        decimal = stated or self.decimal or self._borrowed_decimal(shared, separator)
        label = quoted(self.column.label)
        if self.evidence.counts or self.doubts:
            notes.reading[f"numbers in {label}"] = _NAMES[decimal]
        if strays := [example for mark, example in self.evidence.examples.items() if mark != decimal]:
            notes.warnings.append(
                f"The column {label} is read with a {_NAMES[decimal]}, which {quoted(strays[0])} does not fit. "
                "Such rows are set aside."
            )
        table = self._table(decimal)
        rows = self.written.to_frame("text").join(table, "text", how="left", maintain_order="left")
        values = rows["value"]
        if self.column.stored_numbers is not None:
            stored = _bounded(pl.lit(self.text).cast(values.dtype, strict=False))
            values = pl.select(pl.when(self.column.stored_numbers).then(stored).otherwise(values)).to_series()
        expected = f"a number with a {_NAMES[decimal]}" if self.evidence.counts else "a number"
        problems = problems_of(self.column, self.text, self.text.is_not_null() & values.is_null(), expected)
        return Values(values, problems, rows["mark"] if rows["mark"].count() else None)

    def _borrowed_decimal(self, shared: str | None, separator: str | None) -> str:
        label, examples = quoted(self.column.label), self.evidence.examples
        if self.evidence.is_mixed:
            raise RefusedFileError(
                f"The column {label} has numbers with a decimal point ({quoted(examples['.'])}) and with a decimal "
                f"comma ({quoted(examples[','])}). Write them one way. {_WAY_OUT}"
            )
        if not self.doubts:
            return "."
        marks = {"," if "," in doubt else "." for doubt in self.doubts}
        if self.column.field in ("quantity", "returns") and len(marks) == 1 and self._counts_are_grouped():
            return "." if marks == {","} else ","
        if shared:
            return shared
        # Those who separate cells with commas do not put points between the thousands of an age.
        if self.column.field in ("age", "entry_age", "sound_age") and separator == "comma" and marks == {"."}:
            return "."
        raise RefusedFileError(
            f"The numbers in column {label}, such as {quoted(self.doubts[0])}, can be read in two ways, and nothing "
            f"in the file settles which. {_WAY_OUT}"
        )

    def _counts_are_grouped(self) -> bool:
        """Counts are whole, so 1,250 is over a thousand. Only a column like 1,000 and 2,000 may have three decimals."""
        return any(
            spelling.decimals and not re.search(r"[.,]000\b|^0$", shape) for shape, spelling in self.spellings.items()
        )

    def _table(self, decimal: str) -> pl.DataFrame:
        """The value and the mark of each distinct text."""
        fitting = [(shape, s.is_negative, s.mark) for shape, s in self.spellings.items() if decimal in s.decimals]
        shapes = pl.DataFrame(fitting, {"shape": pl.String, "is_negative": pl.Boolean, "mark": pl.String}, orient="row")
        digits = (
            pl.col("plain")
            .str.replace(r"(?i)([a-z])\.", "${1} ")
            .str.extract(DIGITS, 0)
            .str.replace_all("[' ,]" if decimal == "." else "[' .]", "")
            .str.replace(",", ".", literal=True)
        )
        size = _bounded(digits.cast(FIELD_TYPES.get(self.column.field, pl.Float64()), strict=False))
        value: pl.Expr = pl.when("is_negative").then(-size).when(~pl.col("is_negative")).then(size)
        if self.column.field.endswith("_limit"):
            value = pl.when(pl.col("plain").str.contains(_NO_LIMIT)).then(float("inf")).otherwise(value)
        return self.distinct.join(shapes, "shape", how="left").select("text", "mark", value=value)


def _bounded(number: pl.Expr) -> pl.Expr:
    return pl.when(number.cast(pl.Float64).abs() < _LARGEST).then(number)
