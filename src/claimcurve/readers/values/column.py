"""One field's cells before and after they are read, and how a column decides between two spellings."""

from dataclasses import dataclass, field

import polars as pl

from claimcurve.readers.notes import quoted

STRAY_SHARE = 0.02


@dataclass(frozen=True)
class Column:
    """The cells of one field as they were written. `stored_numbers` is true where the format stores a number as one."""

    field: str
    label: str
    cells: pl.Series
    stored_numbers: pl.Series | None = None


@dataclass(frozen=True)
class Values:
    """A column's values, and where a cell could not be read, why."""

    values: pl.Series
    problems: pl.Series | None = None
    marks: pl.Series | None = None  # the currency sign or the unit of measure beside each number


@dataclass
class Evidence:
    """For each of two spellings, how many cells can be read only in it, and one of them."""

    counts: dict[str, int] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, spelling: str, example: str, count: int) -> None:
        self.counts[spelling] = self.counts.get(spelling, 0) + count
        self.examples.setdefault(spelling, example)

    @property
    def is_mixed(self) -> bool:
        return len(self.counts) > 1

    @property
    def verdict(self) -> str | None:
        """The spelling that the cells point to, but for a few strays."""
        leader = max(self.counts, key=self.counts.__getitem__, default=None)
        total = sum(self.counts.values())
        return leader if leader and self.counts[leader] >= (1 - STRAY_SHARE) * total else None


def problems_of(column: Column, text: pl.Series, failed: pl.Series, expected: str) -> pl.Series | None:
    """What to say of each cell that `failed`; None where none did."""
    if not failed.any():
        return None
    shown = pl.col("text").str.head(60).str.replace_all(r"\p{Cc}", " ")
    message = pl.concat_str(pl.lit(f'column {quoted(column.label)}: "'), shown, pl.lit(f'" is not {expected}'))
    return pl.DataFrame({"text": text, "failed": failed}).select(pl.when("failed").then(message)).to_series()


def with_fault(rows: pl.DataFrame, where: pl.Expr | pl.Series, fault: str) -> pl.DataFrame:
    """The rows, with those `where` it holds unreadable. One that is so already keeps its first fault."""
    return rows.with_columns(unreadable=pl.coalesce("unreadable", pl.when(where).then(pl.lit(fault))))


def first_filled(*columns: pl.Series | None) -> pl.Series | None:
    """For each row, the first of these that has a value; None where none of them is there."""
    found = [each for each in columns if each is not None]
    return pl.select(pl.coalesce(found)).to_series() if found else None
