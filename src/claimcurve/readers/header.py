"""Finding the header among the first rows of a sheet, below any titles."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from claimcurve.readers import limits
from claimcurve.readers.currencies import SIGNS
from claimcurve.readers.layouts import Mapping, count_known, recognise
from claimcurve.readers.text import PADDING
from claimcurve.readers.vocabulary import MEASURES
from claimcurve.settings.sections import FileRule

ROWS_SEARCHED = 100
_DATE_PATTERN = re.compile(r"[dmyjt]{2,4}([-./ ]?[dmyjt]{2,4}){1,2}|date|text|-+")

Row = Sequence[str | None]


@dataclass(frozen=True)
class Header:
    """The best guess at a header. It has no `mapping` where its columns make no known layout."""

    cells: tuple[str, ...]  # as written, with "" for a column that has no name
    mapping: Mapping | None
    known: int  # how many of the cells are known headers
    body_start: int = 0  # the index of the first row below it
    titles: tuple[str, ...] = ()  # the first cell of each row above it

    @property
    def labels(self) -> tuple[str, ...]:
        return self.mapping.labels if self.mapping else labels_for(self.cells)


def header_of(names: Sequence[str], rule: FileRule) -> Header:
    """The header of a format that names its columns itself."""
    limits.check_shape(0, len(names))
    labels = labels_for([_tidy(name) for name in names])
    return Header(tuple(names), recognise(labels, rule), count_known(labels, rule))


def find_header(rows: Sequence[Row], rule: FileRule) -> Header:
    """The first row that makes a known layout, alone or with the row above it; else the one that comes closest."""
    closest = Header((), None, -1)
    for index, cells in _candidates(rows):
        known = count_known(cells, rule)
        if known:
            below = [_tidy(cell) for cell in rows[index + 1]] if index + 1 < len(rows) else []
            has_units = _gives_units(below)
            qualified = [
                f"{name} ({unit})" if name and unit.strip("-") else name for name, unit in _paired(cells, below)
            ]
            if mapping := recognise(labels_for(cells), rule):
                mapping = _with_units(mapping, labels_for(qualified)) if has_units else mapping
                titles = tuple(_tidy(next(filter(None, row), None)) for row in rows[:index])
                return Header(cells, mapping, known, index + 1 + has_units, titles)
        if (known, min(len(cells), 2)) > (closest.known, min(len(closest.cells), 2)):
            closest = Header(cells, None, known, index + 1)
    return closest


def labels_for(cells: Sequence[str]) -> tuple[str, ...]:
    """A name of its own for each column."""
    labels: dict[str, None] = {}
    for position, cell in enumerate(cells, start=1):
        label = name = cell or f"column {position}"
        copy = 1
        while label in labels:
            copy += 1
            label = f"{name} ({copy})"
        labels[label] = None
    return tuple(labels)


def _candidates(rows: Sequence[Row]) -> Iterator[tuple[int, tuple[str, ...]]]:
    tidied = []
    for index, row in enumerate(rows):
        limits.check_shape(0, len(row) if any(row[limits.MAX_COLUMNS :]) else 0)
        tidied.append(tuple(map(_tidy, row[: limits.MAX_COLUMNS])))
        if any(tidied[index]):
            yield index, tidied[index]
    for index in range(1, len(tidied)):
        upper, lower = tidied[index - 1 : index + 1]
        pairs = list(zip_longest(upper, lower, fillvalue=""))
        # A row of data has a number or a date under a header; the lower half of a header has none but months.
        if any(upper) and any(lower) and not any(top and _is_number(bottom) for top, bottom in pairs):
            yield index, tuple(bottom or top for top, bottom in pairs)
            yield index, tuple(f"{top} {bottom}".strip() for top, bottom in pairs)


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"[\d.,]+", cell) is not None


def _with_units(mapping: Mapping, labels: tuple[str, ...]) -> Mapping:
    """The same mapping, with each column's unit in its label."""
    renamed = dict(zip(mapping.labels, labels, strict=True))
    candidates = {name: [(match, renamed[c]) for match, c in ranked] for name, ranked in mapping.candidates.items()}
    return Mapping(mapping.layout, labels, candidates, tuple(renamed[month] for month in mapping.months))


def _paired(cells: Sequence[str], below: Sequence[str]) -> Iterator[tuple[str, str]]:
    return zip_longest(cells, (cell.strip("()[]") for cell in below[: len(cells)]), fillvalue="")


def _gives_units(row: Sequence[str]) -> bool:
    """Whether a row holds nothing but units of measure, such as `EUR`, `[km]` or `dd/mm/yyyy`."""
    words = [cell.strip("()[]").lower() for cell in row if cell]
    return bool(words) and all(
        word in SIGNS or (word in MEASURES and word not in ("d", "y")) or _DATE_PATTERN.fullmatch(word)
        for word in words
    )


def _tidy(cell: str | None) -> str:
    if cell and len(cell) > limits.MAX_CELL_BYTES:
        raise limits.long_cell("A cell in its first rows")
    return " ".join(unicodedata.normalize("NFC", cell or "").strip(PADDING).split())
