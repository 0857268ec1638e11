"""What changed between two sets of results: the headline figures, and the files, rows and settings behind them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.db.sqlfiles import quoted_text, render
from claimcurve.errors import UsageError
from claimcurve.results.snapshots import lacks_detail, take_snapshot
from claimcurve.results.wording import counted
from claimcurve.stats.labels import ALL

_FIGURES = {
    "warranty_reserve": ("reserve", "present_value", "open_cost"),
    "products": ("units_in_service", "claims"),
}
_ROWS = {"new": "new", "gone": "no longer counted", "repriced": "with another cost", "changed": "otherwise changed"}


class Difference(NamedTuple):
    kind: str  # figure, file, rows or setting
    subject: str
    item: str
    before: Any
    after: Any
    change: float | None
    words: str


def differences(database: Path, earlier: Path, is_snapshot: bool = False) -> list[Difference]:
    """`earlier` is a database, an exported workbook or folder, or a kept snapshot."""
    if not database.is_file():
        raise UsageError(f"There are no results yet: {database} does not exist. `claimcurve run` makes them.")
    if is_snapshot and not earlier.is_file():
        raise UsageError("There is no earlier refresh to compare with. Give --against a database or an export.")
    with _both(database, earlier, is_snapshot) as connection:
        if lacks_detail(earlier):
            money = (each for each in _figures(connection) if each.item not in _FIGURES["products"])
            return [*money, *_files(connection), *_settings(connection)]
        return [*_figures(connection), *_files(connection), *_rows(connection), *_settings(connection)]


def headlines(database: Path, earlier: Path) -> list[str] | None:
    """The files, settings and totals that changed, in words. None where there are no earlier results to be read."""
    with suppress(UsageError), _both(database, earlier, with_claims=False) as connection:
        totals = (each for each in _figures(connection, ("reserve",)) if each.subject == ALL)
        return [each.words for each in (*totals, *_files(connection), *_settings(connection))]
    return None


@contextmanager
def _both(database: Path, earlier: Path, is_snapshot: bool = False, with_claims: bool = True) -> Iterator[Connection]:
    """With their snapshots attached as `before` and `after`."""
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("set enable_progress_bar = false")
        for name, source in {"before": earlier, "after": database}.items():
            if is_snapshot and name == "before":
                connection.execute(f"attach {quoted_text(str(source))} as {name} (read_only)")
            else:
                connection.execute(f"attach ':memory:' as {name}")
                take_snapshot(connection, source, name, with_claims)
        yield connection


def _changed(connection: Connection, query: str) -> Iterator[tuple[Any, Any, Any]]:
    """The key and both values, wherever the rows (key, value) of a query differ between the two."""
    before, after = (dict(connection.execute(query.replace("@", side)).fetchall()) for side in ("before", "after"))
    for key in sorted(before.keys() | after.keys(), key=lambda key: (key != ALL, key)):
        old, new = before.get(key), after.get(key)
        if old != new and not (isinstance(old, float) and isinstance(new, float) and abs(new - old) < 0.005):
            yield key, old, new


def _figures(connection: Connection, only: tuple[str, ...] = ()) -> Iterator[Difference]:
    for _, old, new in _changed(connection, "select 'as_of', max(as_of::date) from @.products"):
        yield Difference("figure", ALL, "as_of", old, new, None, f"as_of moved from {old} to {new}.")
    queries = {n: f"select product, {n}::double from @.{table}" for table, names in _FIGURES.items() for n in names}
    for kind in ("goodwill", "recall"):
        queries[f"{kind} reserve"] = (
            f"select product, nullif(reserve::double, 0) from @.liabilities where liability = '{kind}'"
        )
    for name in only or queries:
        for product, old, new in _changed(connection, queries[name]):
            shown = " to ".join("none" if value is None else f"{value:,.0f}" for value in (old, new))
            change = (new or 0) - (old or 0)
            words = f"{'In all' if product == ALL else product}: {name} went from {shown} ({change:+,.0f})."
            yield Difference("figure", product, name, old, new, change, words)


def _files(connection: Connection) -> Iterator[Difference]:
    query = """
        select source_file, format('version {} ({}), {:,} rows used', max(version::double::int),
            arg_max(status, version::double), sum(rows_used::double::bigint))
        from @.uploads group by source_file
    """
    for name, old, new in _changed(connection, query):
        words = f"{name} is new: {new}." if old is None else f"{name} was {old}, and is {new or 'forgotten'}."
        yield Difference("file", name, "version", old, new, None, words)


def _rows(connection: Connection) -> Iterator[Difference]:
    for row in records(connection, render("diff/rows")):
        words = f"{row['source_file']}: {counted(row['claims'], 'claim')} {_ROWS[row['change']]}"
        words += f", for {row['cost']:+,.2f}; the largest is in row {row['largest_row']}" if row["cost"] else ""
        yield Difference("rows", row["source_file"], row["change"], None, row["claims"], row["cost"], f"{words}.")


def _settings(connection: Connection) -> Iterator[Difference]:
    for key, old, new in _changed(connection, "select key, value from @.settings"):
        words = f"{key} was {old or 'not set'}, and is {new or 'not set'}."
        words = f"The {key} have changed." if key in ("segments", "investigations") else words
        yield Difference("setting", key, "value", old, new, None, words)
