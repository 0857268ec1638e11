"""Fields of a claim or a unit that never decide whether it counts. A doubt leaves one empty, with a warning."""

from dataclasses import replace

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.layouts.doubts import not_read
from claimcurve.readers.layouts.known import SIDE_FIELDS
from claimcurve.readers.layouts.mapping import Mapping, all_labels_named
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.structure.fields import read_fields
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.values.column import Values
from claimcurve.readers.vocabulary import DATE_FIELDS, Match, key_of, meanings, resembles


def read_side_fields(grid: Grid, mapping: Mapping, headers: dict[str, str]) -> dict[str, Values]:
    """Also notes the column of each in `headers`. A claim on a known unit may bring that unit's sale and product."""
    kind = mapping.layout.kind
    if kind not in ("claims", "units"):
        return {}
    read: dict[str, Values] = {}
    of_unit = ("in_service_date", "product") if mapping.layout.name == "claims" else ()
    for field in (*SIDE_FIELDS[kind], *of_unit):
        label = side_column(field, grid, mapping) if field != "product" or "in_service_date" in read else None
        if label and (values := _read(grid, field, label, headers)) is not None:
            read[field], headers[field] = Values(values), label
    return read


def side_column(field: str, grid: Grid, mapping: Mapping, at_least: Match = Match.SURE) -> str | None:
    if field in grid.rule.columns:
        found = all_labels_named(grid.rule.columns[field], mapping.labels)
    else:
        matches = {label: meanings(key_of(label), "claims").get(field, Match.DOUBTFUL) for label in mapping.further}
        best = min([at_least, *matches.values()])
        found = [label for label, match in matches.items() if match == best]
    if len(found) > 1:
        grid.notes.warnings.append(
            f"No column is read as {field}, since {listed(found)} could each be that. "
            f"Choose, as in columns = {{ {field} = {quoted(found[0])} }} under [[files]]."
        )
    is_missed = field in SIDE_FIELDS["units"] and not found and field not in grid.rule.columns
    if is_missed and (alike := [label for label in mapping.further if resembles(key_of(label), field)]):
        grid.notes.warnings.append(not_read(field, alike))
    return found[0] if len(found) == 1 else None


def _read(grid: Grid, field: str, label: str, headers: dict[str, str]) -> pl.Series | None:
    """The file's other dates or costs are read with it, since they may show how it is spelled."""
    kin = DATE_FIELDS if field in DATE_FIELDS else ("cost",) if field == "labour_hours" else ()
    beside = {name: [headers[name]] for name in kin if headers.get(name) in grid.header.labels}
    quiet = replace(grid, notes=Notes(dict(grid.notes.reading)))
    try:
        read = read_fields(quiet, beside | {field: [label]}, {}, ())[field]
    except RefusedFileError as refusal:
        grid.notes.warnings.append(f"{quoted(label)} is not read as {field}. {refusal}")
        return None
    if read.problems is not None and read.problems.count():
        grid.notes.warnings.append(
            f"{read.problems.count():,} row(s) count without their {field}: {read.problems.drop_nulls()[0]}."
        )
    return read.values
