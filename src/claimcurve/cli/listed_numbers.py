"""For `check`: which column of a claims file the workspace's parts list would be asked for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from claimcurve.db.reading import reading
from claimcurve.errors import ClaimcurveError, RefusedFileError
from claimcurve.readers.claimed_numbers import gives_mode, in_words, number_column, number_columns
from claimcurve.readers.names import is_passed_over
from claimcurve.readers.parts.numbers import PartNumbers
from claimcurve.readers.parts.parts_list import parts_list, readable
from claimcurve.readers.typed import TypedTable
from claimcurve.readers.upload import read_upload
from claimcurve.readers.values.text import tidy
from claimcurve.settings import FileRule, Settings
from claimcurve.store.workspace import Workspace

_LARGEST_TRIED = 30_000_000  # bytes; a larger file in the inbox is not read just to see whether it is a list


@dataclass
class WorkspaceList:
    """It is read only when a file needs it."""

    workspace: Workspace
    settings: Settings

    @cached_property
    def numbers(self) -> list[str]:
        """Those of the last refresh, and of the lists that wait in the inbox."""
        found: list[str] = []
        with suppress(ClaimcurveError), reading(self.workspace.database) as results:
            if ("parts",) in results.execute("show tables").fetchall():
                found += results.sql("select part from parts").pl()["part"].to_list()
        for tables in self._waiting():
            with suppress(RefusedFileError):
                listed = parts_list(readable(each.rows) for each in tables if each.kind == "parts")
                found += listed.entries["part"].to_list()
        return found

    @cached_property
    def has_units(self) -> bool:
        """In the last refresh, or in the inbox."""
        with suppress(ClaimcurveError), reading(self.workspace.database) as results:
            if results.execute("select 1 from products where units > 0 and layout != 'events'").fetchall():
                return True
        return any(each.kind in ("units", "nevada") for tables in self._waiting() for each in tables)

    def _waiting(self) -> Iterator[list[TypedTable]]:
        for path in sorted(self.workspace.inbox.rglob("*")):
            name = path.relative_to(self.workspace.inbox).as_posix()
            if path.is_file() and not is_passed_over(name) and path.stat().st_size <= _LARGEST_TRIED:
                with suppress(RefusedFileError, OSError):
                    yield read_upload(path, name, self.settings.rules_for(name))


def with_part_numbers(table: TypedTable, rule: FileRule, listed: WorkspaceList | None) -> TypedTable:
    """The table with its `part_number`, where a refresh would look one up."""
    if table.refusal_beside_units and listed and listed.has_units:
        raise RefusedFileError(table.refusal_beside_units)
    candidates = number_columns(table.headers, rule) if table.kind in ("claims", "events") else []
    if not (candidates and listed and listed.numbers):
        if table.refusal_without_list:
            raise RefusedFileError(table.refusal_without_list)
        return table
    numbers = PartNumbers(listed.numbers)

    def known_rows(name: str) -> int:
        counts = tidy(table.rows.get_column(name, default=pl.Series(dtype=pl.String))).drop_nulls().value_counts()
        return sum(rows for text, rows in counts.iter_rows() if text in numbers)

    column = number_column({name: known_rows(name) for name in candidates}, known_rows("failure_mode"), rule)
    if column is None:
        return table
    label = table.headers[column]
    table = replace(
        table,
        rows=table.rows.with_columns(part_number=tidy(table.rows[column])),
        headers=table.headers | {"part_number": label},
        reading=table.reading | {"part numbers": in_words(table.headers, column, rule)},
        chosen=table.chosen | {"part_number": [label]},
    )
    if not gives_mode(rule):
        return table
    modes = [name for name in ("part_number", "failure_mode") if name in table.rows.columns]
    return replace(
        table,
        rows=table.rows.with_columns(failure_mode=pl.coalesce(modes)),
        headers=table.headers | {"failure_mode": label},
        warnings=tuple(each for each in table.warnings if not each.startswith("No column is read as failure_mode")),
        chosen={name: labels for name, labels in table.chosen.items() if name != "failure_mode"},
    )
