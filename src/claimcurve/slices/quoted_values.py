"""The texts that a condition compares a column with. SQL takes any, and answers with no rows or with the wrong ones."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from duckdb import DuckDBPyConnection as Connection

from claimcurve.errors import UsageError
from claimcurve.readers.parts.numbers import PartNumbers
from claimcurve.slices.columns import Columns, Side

_NAME, _TEXT, _SIGN = r'''\w+|"[^"]+"''', r"'(?:[^']|'')*'", r"<>|[<>]=?|==?|!="
_COMPARISON = re.compile(
    rf"""(?P<name>{_NAME}) \s* (?:not\s+)? (?P<sign>{_SIGN}|\bin\s*\(|\bbetween) \s*
            (?P<texts>{_TEXT} (?:\s*(?:,|and)\s*{_TEXT})*) (?!\s*(?:'|::|\|\|))
        | (?P<text>{_TEXT}) (?:\s* (?P<turned>{_SIGN}) \s* (?P<last>{_NAME}) (?![\w(]|\s*::))?""",
    re.IGNORECASE | re.VERBOSE,
)
_MOST_CHECKED = 20  # each takes a pass over the table
_EQUAL = "select {column} from {side} where {column} = $text limit 1"
_MISORDERED = """
    select {column} from {side}
    where ({column} < $text) != (try_cast({column} as double) < try_cast($text as double)) limit 1
"""
_NEAREST = """
    select value from (select distinct {column} as value from {side})
    order by jaro_winkler_similarity(lower(value), lower($text)) desc, value limit 1
"""


class _Quoted(NamedTuple):
    name: str
    column: str  # as SQL
    text: str
    is_bound: bool


def checked_values(connection: Connection, columns: Columns, side: Side, condition: str) -> list[str]:
    """Names each text that no row has. Refuses one that would put numbers in the order of the alphabet."""

    def first(query: str, column: str, text: str) -> str | None:
        found = connection.execute(query.format(column=column, side=side), {"text": text}).fetchall()
        return found[0][0] if found else None

    notes = []
    for name, column, text, is_bound in [*dict.fromkeys(_quoted(connection, columns, side, condition))][:_MOST_CHECKED]:
        if is_bound and (value := first(_MISORDERED, column, text)):
            raise UsageError(
                f"{name} is text, in which {value!r} comes {'before' if value < text else 'after'} {text!r}. To "
                f"compare numbers, write {name}::DOUBLE, and {text} without quotes."
            )
        if not is_bound and first(_EQUAL, column, text) is None:
            latest = _latest_number(connection, text) if column == '"failure_mode"' else None
            hint = f"Its claims go by its latest number, {latest!r}." if latest else None
            hint = hint or ((nearest := first(_NEAREST, column, text)) and f"The nearest is {nearest!r}.")
            notes.append(f"None of the {side} has {name} {text!r}. {hint or ''}".strip())
    return notes


def _latest_number(connection: Connection, part: str) -> str | None:
    """Where the parts list has it as replaced."""
    modes = dict(connection.execute("select part, failure_mode from parts where part != failure_mode").fetchall())
    return modes.get(PartNumbers(modes).find(part))


def _quoted(connection: Connection, columns: Columns, side: Side, condition: str) -> Iterator[_Quoted]:
    known = {name.lower(): sql for name, sql in columns.names[side].items()}
    for found in _COMPARISON.finditer(condition):
        name, sign = found["name"] or found["last"] or "", found["sign"] or found["turned"]
        column = known.get(name.strip('"').lower())
        if column and str(connection.sql(f"select {column} from {side}").types[0]) == "VARCHAR":
            is_bound = sign.lower() in ("<", "<=", ">", ">=", "between")
            for text in re.findall(_TEXT, found["texts"] or found["text"]):
                yield _Quoted(name, column, text[1:-1].replace("''", "'"), is_bound)
