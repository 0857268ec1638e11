"""From the rows of one or more files to one entry for each part number."""

from collections import Counter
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
_IS_LATEST = pl.col("turn") == pl.col("turn").max().over("part")


@dataclass(frozen=True)
class PartsList:
    """`entries` has `part`, `replaced_by`, `failure_mode`, `subsystem`, `system` and the further columns.

    `row_parts` has the number of each row, in the spelling of `entries`, and `stands` whether it has any effect.
    """

    entries: pl.DataFrame
    numbers: PartNumbers
    row_parts: pl.Series
    stands: pl.Series
    warnings: list[str]


def parts_list(tables: Iterable[pl.DataFrame]) -> PartsList:
    """From the typed rows of each file, oldest first. A later file's value wins, and an empty cell says nothing.

    Raises `RefusedFileError` for a circle.
    """
    blank = pl.DataFrame(schema=dict.fromkeys(KIND_FIELDS["parts"], pl.String) | {"turn": pl.Int32})
    rows = pl.concat([blank, *(t.with_columns(turn=turn) for turn, t in enumerate(tables))], how="diagonal")
    numbers = PartNumbers()
    rows = rows.with_row_index("row").with_columns(part=pl.Series([*map(numbers.add, rows["part"])], dtype=pl.String))
    rows = rows.with_columns(_numbers_in(rows[name], numbers) for name in ("replaced_by", "replaces"))
    described = ["subsystem", "system", *(name for name in rows.columns if name.startswith("x_"))]
    stated = {name: _in_force(rows.select("row", "turn", "part", value=one_spelling(rows[name]))) for name in described}
    links = pl.concat(
        rows.select("row", "turn", part=old, value=new) for old, new in (("part", "replaced_by"), ("replaces", "part"))
    )
    # Many systems give a part that is still in use its own number as its successor.
    stated = {"replaced_by": _in_force(links.filter(pl.col("part") != pl.col("value"))), **stated}

    successors, *levels = (
        dict(stated[name].select("part", "values").rows()) for name in ("replaced_by", "subsystem", "system")
    )
    every = pl.concat([rows["part"], rows["replaced_by"], rows["replaces"]]).drop_nulls().unique().sort()
    ends = {number: ChainEnd(number, 0) for number in every} | chain_ends(successors)
    subsystem, system, torn = placed(ends, *levels)
    latest = [ends[number].latest for number in every]
    entries = pl.DataFrame(
        {"part": every, "failure_mode": latest}
        | {"subsystem": [*map(subsystem.get, latest)], "system": [*map(system.get, latest)]},
        dict.fromkeys(("part", "failure_mode", "subsystem", "system"), pl.String),
    )
    for name in ("replaced_by", *described[2:]):
        joined = stated[name].select("part", pl.col("values").list.join(" / ").alias(name))
        entries = entries.join(joined, "part", "left", maintain_order="left")

    in_use = pl.concat(each["rows"].explode() for each in stated.values()).implode()
    stands = rows.select(_IS_LATEST | pl.col("row").is_in(in_use)).to_series()
    doubts = _doubts(successors, ends, torn, set(rows["part"]))
    return PartsList(entries, numbers, rows["part"], stands, list(doubts))


def readable(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.col("unreadable").is_null(), pl.col("part").is_not_null())


def _in_force(statements: pl.DataFrame) -> pl.DataFrame:
    """For each part, the `values` that the latest file with any gives it, and the `rows` that do."""
    latest = statements.drop_nulls().filter(_IS_LATEST)
    return latest.group_by("part").agg(values=pl.col("value").unique().sort(), rows="row")


def _numbers_in(cells: pl.Series, numbers: PartNumbers) -> pl.Series:
    """One that has no row of its own joins the `numbers`."""
    texts = cells.drop_nulls().unique().sort()
    found = [numbers.find(text) or (None if folded(text) in _NO_NUMBER else numbers.add(text)) for text in texts]
    return cells.replace(texts, pl.Series(found, dtype=pl.String))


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
