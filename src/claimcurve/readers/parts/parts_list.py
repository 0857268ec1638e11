"""From the rows of one or more files to one entry for each part number."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from claimcurve.readers.notes import listed
from claimcurve.readers.parts.chains import ChainEnd, chain_ends
from claimcurve.readers.parts.hierarchy import one_spelling, placed
from claimcurve.readers.parts.numbers import PartNumbers
from claimcurve.readers.typed import KIND_FIELDS
from claimcurve.stats.labels import folded

# What people write for a part that has no successor. Taken for a number, it would make one mode of them all.
_NO_NUMBER = {
    *("0", "0.0", "0,0", "?", "x", "y", "n", "yes", "no", "true", "false", "tbd", "tba", "unknown", "same", "nla"),
    *("current", "latest", "active", "inactive", "obsolete", "discontinued", "notreplaced", "noreplacement"),
}
_MANY_PREDECESSORS = 5


@dataclass(frozen=True)
class PartsList:
    """`entries` has `part`, `replaced_by`, `failure_mode`, `subsystem`, `system` and the further columns.

    `row_parts` has the number of each row, in the spelling of `entries`, and `stands` whether it has any effect.
    """

    entries: pl.DataFrame
    numbers: PartNumbers
    row_parts: list[str]
    stands: list[bool]
    warnings: list[str]


def parts_list(tables: Iterable[pl.DataFrame]) -> PartsList:
    """From the typed rows of each file, oldest first. A later file's value wins, and an empty cell says nothing.

    Raises `RefusedFileError` for a circle.
    """
    blank = pl.DataFrame(schema=dict.fromkeys(KIND_FIELDS["parts"], pl.String) | {"turn": pl.Int32})
    rows = pl.concat([blank, *(t.with_columns(turn=turn) for turn, t in enumerate(tables))], how="diagonal")
    numbers = PartNumbers()
    parts, turns = [numbers.add(number) for number in rows["part"]], rows["turn"].to_list()
    newer, older = (_numbers_in(rows[name], numbers) for name in ("replaced_by", "replaces"))
    last_turn = dict(zip(parts, turns, strict=True))
    stands = [turn == last_turn[part] for part, turn in zip(parts, turns, strict=True)]

    def in_force(statements: Iterable[tuple[int, str | None, str | None]]) -> dict[str, list[str]]:
        filled = [(row, part, value) for row, part, value in statements if part and value]
        last = {part: turns[row] for row, part, _ in sorted(filled, key=lambda each: turns[each[0]])}
        values = defaultdict(set)
        for row, part, value in filled:
            if turns[row] == last[part]:
                values[part].add(value)
                stands[row] = True
        return {part: sorted(own) for part, own in values.items()}

    def stated(values: list[str | None]) -> dict[str, list[str]]:
        return in_force(zip(range(len(parts)), parts, values, strict=True))

    links = [*enumerate(zip(parts, newer, strict=True)), *enumerate(zip(older, parts, strict=True))]
    # Many systems give a part that is still in use its own number as its successor.
    successors = in_force((row, old, new) for row, (old, new) in links if old != new)
    every = list(dict.fromkeys(number for number in (*parts, *newer, *older) if number))
    ends = {number: ChainEnd(number, 0) for number in every} | chain_ends(successors)
    levels = (stated(one_spelling(rows[level].to_list())) for level in ("subsystem", "system"))
    subsystem, system, torn = placed(ends, *levels)
    further = {name: stated(rows[name].to_list()) for name in rows.columns if name.startswith("x_")}

    latest = [ends[number].latest for number in every]
    columns = {
        "part": every,
        "replaced_by": _joined(successors, every),
        "failure_mode": latest,
        "subsystem": [subsystem.get(number) for number in latest],
        "system": [system.get(number) for number in latest],
        **{name: _joined(values, every) for name, values in further.items()},
    }
    entries = pl.DataFrame(columns, dict.fromkeys(columns, pl.String))
    return PartsList(entries, numbers, parts, stands, list(_doubts(successors, ends, torn, set(parts))))


def readable(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.col("unreadable").is_null(), pl.col("part").is_not_null())


def _numbers_in(cells: pl.Series, numbers: PartNumbers) -> list[str | None]:
    """One that has no row of its own joins the `numbers`."""
    found = {
        text: numbers.find(text) or (None if folded(text) in _NO_NUMBER else numbers.add(text))
        for text in cells.drop_nulls().unique().sort()
    }
    return [found.get(text) for text in cells]


def _joined(values: dict[str, list[str]], numbers: list[str]) -> list[str | None]:
    return [" / ".join(values[number]) if number in values else None for number in numbers]


def _doubts(
    successors: dict[str, list[str]], ends: dict[str, ChainEnd], torn: set[str], with_rows: set[str]
) -> Iterator[str]:
    if split := sorted(number for number in successors if ends[number].latest == number):
        yield (
            f"The parts list gives {listed(split)} successors that end at different numbers, so each stays a mode of "
            "its own. Keep one successor to join them."
        )
    if torn:
        yield (
            f"The parts list puts {listed(sorted(torn))} in more than one subsystem or system, so that is left empty. "
            "Give the latest number one of each."
        )
    taken_over = Counter(new for own in successors.values() for new in own if new not in with_rows)
    if odd := sorted(number for number, count in taken_over.items() if count >= _MANY_PREDECESSORS):
        yield (
            f"In the parts list, many parts are replaced by {listed(odd)}, which has no row, and so count as one mode. "
            "If that is no part number, empty those cells; if it is, give it a row."
        )
