"""Finding the header among the first rows of a sheet, below any titles."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, zip_longest

from claimcurve.readers import limits
from claimcurve.readers.currencies import SIGNS
from claimcurve.readers.layouts.known import UNSHAPED
from claimcurve.readers.layouts.mapping import Mapping
from claimcurve.readers.layouts.recognising import as_parts_list, count_known, recognise
from claimcurve.readers.values.date_spellings import month_heading
from claimcurve.readers.values.text import PADDING
from claimcurve.readers.vocabulary import MEASURES
from claimcurve.settings.sections import FileRule

ROWS_SEARCHED = 100
_ROWS_SEARCHED_FOR_BETTER = 8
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
    if rule.sql:
        return Header(tuple(names), Mapping(UNSHAPED, labels), 0)
    return Header(tuple(names), recognise(labels, rule) or as_parts_list(labels, rule), count_known(labels, rule))


def find_header(rows: Sequence[Row], rule: FileRule) -> Header:
    """The first row that makes a known layout, alone or with the row above it; else the one that comes closest."""
    if rule.sql:
        return _for_query(rows, rule.sql)
    closest = Header((), None, -1)
    for index, cells in _candidates(rows):
        if closest.mapping and index > closest.body_start + _ROWS_SEARCHED_FOR_BETTER:
            break
        known = count_known(cells, rule)
        if (known or rule.kind in ("parts", "contracts", "rates")) and (mapping := recognise(labels_for(cells), rule)):
            if not mapping.is_undated_list:
                return _header(rows, index, cells, mapping, known)
            if closest.mapping is None or known > closest.known:
                closest = _header(rows, index, cells, mapping, known)
        elif _likeness(cells, known) > _likeness(closest.cells, closest.known) and closest.mapping is None:
            closest = Header(cells, None, known, index + 1)
    parts = _of_parts_list(rows, rule)
    if closest.mapping and parts and parts.mapping:
        # A value in a parts list, such as "chassis", passes for the header of a list of ids.
        return parts if parts.body_start < closest.body_start and not parts.mapping.is_bare_list else closest
    return parts or closest


def _for_query(rows: Sequence[Row], query: str) -> Header:
    """Of the rows that are wide enough, the one that the query names most. A table may have no header at all."""
    limits.check_shape(0, max(map(len, rows), default=0))
    table = [tuple(map(_tidy, row)) for row in rows]
    filled = [sum(map(bool, row)) for row in table]
    if not (wide := [index for index, count in enumerate(filled) if 2 * count > max(filled)]):
        return Header((), None, 0)
    code = re.sub(r"'[^']*'", "", query.lower())
    names = {*re.findall(r'"([^"]+)"', code), *re.findall(r"[^\W\d]\w*", re.sub(r'"[^"]*"', "", code))}
    named = {index: len(names & {cell.lower() for cell in table[index]}) for index in wide}
    best = max(wide, key=lambda index: (named[index], filled[index] * (max(named.values()) > 0)))
    is_by_position = not named[best] and any(re.fullmatch(r"column \d+", name) for name in names)
    if (is_by_position and all(table[best])) or all(_is_value(cell.lstrip("-")) for cell in table[best] if cell):
        blank = ("",) * max(map(len, table))
        return Header(blank, Mapping(UNSHAPED, labels_for(blank)), 0, best)
    return Header(table[best], Mapping(UNSHAPED, labels_for(table[best])), 0, best + 1)


def _of_parts_list(rows: Sequence[Row], rule: FileRule) -> Header | None:
    """The word "part" may be a title or a value, so a bare list's header must be the first of the table's rows."""
    filled = [sum(bool(_tidy(cell)) for cell in row) for row in rows]
    top = next((index for index, count in enumerate(filled) if 2 * count > max(filled)), None)
    for index, cells in _candidates(rows):
        mapping = as_parts_list(labels_for(cells), rule)
        if mapping and (index == top or not mapping.is_bare_list):
            return _header(rows, index, cells, mapping, len(mapping.candidates))
    return None


def _likeness(cells: Sequence[str], known: int) -> tuple[int, int]:
    """One known word may be chance, and a row of one cell is more likely a title."""
    return known if known > 1 else 0, min(sum(map(bool, cells)), 2)


def _header(rows: Sequence[Row], index: int, cells: tuple[str, ...], mapping: Mapping, known: int) -> Header:
    below = [_tidy(cell) for cell in rows[index + 1]] if index + 1 < len(rows) else []
    if has_units := _gives_units(below):
        pairs = zip_longest(cells, (cell.strip("()[]-") for cell in below[: len(cells)]), fillvalue="")
        with_units = [f"{name} ({unit})" if name and unit else name for name, unit in pairs]
        mapping = _relabelled(mapping, labels_for(with_units))
    titles = tuple(_tidy(next(filter(None, row), None)) for row in rows[:index])
    return Header(cells, mapping, known, index + 1 + has_units, titles)


def labels_for(cells: Sequence[str]) -> tuple[str, ...]:
    """A name of its own for each column."""
    return numbered_apart((cell or f"column {position}" for position, cell in enumerate(cells, start=1)), "{} ({})")


def numbered_apart(names: Iterable[str], pattern: str) -> tuple[str, ...]:
    """Each name as it is, or where that is taken, in the pattern with the first free number from 2."""
    taken: dict[str, None] = {}
    for name in names:
        tries = chain([name], (pattern.format(name, copy) for copy in count(2)))
        taken[next(each for each in tries if each not in taken)] = None
    return tuple(taken)


def _candidates(rows: Sequence[Row]) -> Iterator[tuple[int, tuple[str, ...]]]:
    upper: tuple[str, ...] = ()
    for index, row in enumerate(rows):
        limits.check_shape(0, len(row) if any(row[limits.MAX_COLUMNS :]) else 0)
        lower = tuple(map(_tidy, row[: limits.MAX_COLUMNS]))
        if any(lower):
            yield index, lower
        pairs = list(zip_longest(upper, lower, fillvalue=""))
        if any(upper) and any(lower) and not any(top and _is_value(bottom) for top, bottom in pairs):
            yield index, tuple(bottom or top for top, bottom in pairs)
            yield index, tuple(f"{top} {bottom}".strip() for top, bottom in pairs)
        upper = lower


def _is_value(cell: str) -> bool:
    """The lower half of a header has no numbers, but for a chart's months."""
    return re.fullmatch(r"[\d.,]+", cell) is not None and not (len(cell) > 5 and month_heading(cell))


def _relabelled(mapping: Mapping, labels: tuple[str, ...]) -> Mapping:
    renamed = dict(zip(mapping.labels, labels, strict=True))
    candidates = {name: [(match, renamed[c]) for match, c in ranked] for name, ranked in mapping.candidates.items()}
    return replace(mapping, labels=labels, candidates=candidates, months=tuple(renamed[m] for m in mapping.months))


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
