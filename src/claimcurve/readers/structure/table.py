"""From a grid of text to a typed table."""

from dataclasses import replace

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.currencies import currency_in, row_currencies, stated_currency
from claimcurve.readers.layouts.doubts import part_apart_from_code, settled_columns
from claimcurve.readers.layouts.known import layout_named
from claimcurve.readers.layouts.mapping import Mapping, further_for
from claimcurve.readers.layouts.recognising import recognise
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.parts.parts_list import parts_list, readable
from claimcurve.readers.structure.events.rows import (
    bound_columns,
    warn_of_unlike_inspections,
    with_events,
    with_open_ends_closed,
    with_tallies,
)
from claimcurve.readers.structure.events.tallies import with_tallies_as_rows
from claimcurve.readers.structure.false_claims import check_rows_are_failures, warn_of_running_count
from claimcurve.readers.structure.fields import further_name, read_fields
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.structure.header import labels_for, numbered_apart
from claimcurve.readers.structure.lots import read_lot_quantity, warn_of_counted_lines, warn_of_split_lots
from claimcurve.readers.structure.nevada import with_returns
from claimcurve.readers.structure.non_data_rows import data_rows
from claimcurve.readers.structure.passed_over import warn_of_passed_over
from claimcurve.readers.structure.side_fields import read_side_fields
from claimcurve.readers.structure.triangles import as_event_list, axes_of, with_counts_by_period
from claimcurve.readers.typed import AMOUNTS, KIND_FIELDS, TypedTable
from claimcurve.readers.values.column import Values, first_filled
from claimcurve.readers.values.dates import dated_by_month, holds_dates
from claimcurve.readers.values.text import tidy
from claimcurve.readers.vocabulary import holds_notes

_ANCHORS = ("failure_date", "reading_date", "age", "in_service_date", "production_date", "contract_date", "rate_date")


def typed_table(grid: Grid) -> TypedTable:
    """The table of a grid whose header is known."""
    mapping, unused = _without_empty_id(grid)
    mapping, tie = part_apart_from_code(with_tallies(grid, mapping))
    kind, notes = mapping.layout.kind, grid.notes
    if kind == "parts":
        limits.check_parts(grid.cells.height)
    notes.reading |= {"layout": mapping.layout.name}
    if grid.header.titles:
        notes.reading["header"] = f"row {len(grid.header.titles) + 1}"
    columns = settled_columns(mapping, grid.rule, notes)
    unnamed = _empty_unnamed_columns(grid)
    notes.warnings.extend(
        f"{label.capitalize()} has values but no header. Check that no cell was split at a separator."
        for label, written in zip(grid.header.labels[1:], grid.header.cells[1:], strict=True)
        if not written and label in mapping.further and label not in unnamed
    )
    others = [label for label in mapping.further if label not in (*unnamed, *unused)]
    further = dict(zip(numbered_apart(map(further_name, others), "{}_{}"), others, strict=True))
    axes = axes_of(grid, mapping.months, columns["in_service_date"][0]) if mapping.months else None
    if axes and axes.date_order:
        grid = replace(grid, rule=grid.rule.model_copy(update={"date_order": axes.date_order}))
    if kind == "events":
        columns |= bound_columns(grid, mapping)
    headers = {field: " + ".join(labels) for field, labels in columns.items()} | further
    chosen = dict(columns)
    if axes and not axes.is_dated:
        del columns["in_service_date"]
    closed, is_open = with_open_ends_closed(grid, columns)

    read = read_fields(closed, columns, further, mapping.months or mapping.tallies)
    read |= read_lot_quantity(grid, mapping, headers)
    read |= read_side_fields(grid, mapping, headers) | ({} if is_open is None else {"is_open": Values(is_open)})
    if mapping.is_undated_list and not grid.rule.kind:
        unknown = {name: label for name, label in further.items() if label != headers.get("warranty_end_date")}
        _refuse_unknown_dates({label: read[name].values for name, label in unknown.items()})
    rows, cells = _rows(grid, read), grid.cells
    is_data = data_rows(grid, rows, next((field for field in _ANCHORS if field in columns), None), columns)
    if is_data is not None:
        rows, cells = rows.filter(is_data), cells.filter(is_data)
    for amount in columns.keys() & AMOUNTS:
        rows = _with_currency(rows, amount, headers, grid.rule.currency, notes)
    if mapping.tallies:
        rows = with_tallies_as_rows(rows.with_row_index("place"), mapping.tallies, notes)
        cells, headers = cells[rows["place"]], headers | dict.fromkeys(("event", "quantity"), mapping.tallies[0])
        if "sound_age" in rows.columns:
            warn_of_unlike_inspections(rows, notes)
    elif kind == "events":
        rows = with_events(rows, headers, grid)
        warn_of_running_count(rows, headers, grid)
    if kind == "claims":
        check_rows_are_failures(rows, headers, grid)
    if mapping.layout.name == "units" and "quantity" in rows.columns:
        warn_of_split_lots(rows, headers, grid)
    if {"claim_id", "quantity"} <= {*rows.columns}:
        warn_of_counted_lines(rows, headers, grid)
    warn_of_passed_over(rows, headers, grid, mapping.layout)
    by_month = dated_by_month(rows, headers, notes) if kind == "claims" else ()
    if axes:
        rows = with_counts_by_period(rows, axes, grid.rule.cumulative, notes)
        returns = f"{mapping.months[0]} … {mapping.months[-1]}"
        if axes.is_dated:
            rows, headers["return_months"] = with_returns(rows, axes.columns, notes), returns
        else:
            sold = tidy(cells[grid.column_of(headers["in_service_date"])])
            rows = as_event_list(rows.with_row_index("place"), axes, sold, notes)
            kind, cells, headers = "events", cells[rows["place"]], headers | {"age": returns, "event": returns}

    kept = [name for name in headers if name.startswith("x_")]
    rows = rows[["source_row", "unreadable", *(field for field in KIND_FIELDS[kind] if field in rows.columns), *kept]]
    cells = pl.DataFrame({label: cells[:, i] for i, label in enumerate(grid.header.labels) if label not in unnamed})
    if "unit_id" in rows.columns:
        chosen.setdefault("unit_id", [headers["unit_id"]])
    # A label that is pieced together from two rows is no header that `columns` could name.
    written = labels_for(grid.header.cells)
    chosen = {name: [written[grid.header.labels.index(c)] for c in labels] for name, labels in chosen.items()}
    table = TypedTable(kind, rows, cells, grid.sheet, headers, notes.reading, tuple(notes.warnings), chosen, tie)
    table = replace(table, member=grid.member, by_month=by_month)
    _refuse_if_mostly_bad(table)
    if kind in ("claims", "events") and (noted := further_for("description", headers, grid.rule, holds_notes)):
        table = replace(table, note_columns=tuple(noted))
        table.reading["description"] = " + ".join(headers[name] for name in noted)
    if kind == "parts":
        entries = parts_list([readable(rows.drop(*kept, "subsystem", "system", strict=False))]).entries
        table.reading["parts"] = f"{len(entries):,} numbers, which make {entries['failure_mode'].n_unique():,} modes"
    return table


def needed_fields(table: TypedTable) -> tuple[str, ...]:
    """The fields without which a row cannot count. A unit with no in-service date is just not sold yet."""
    if table.kind == "events":
        return ("age", "event", "unit_id") if "unit_id" in table.rows.columns else ("age", "event")
    return layout_named(table.reading["layout"]).needs


def row_faults(table: TypedTable) -> pl.DataFrame:
    """The `row`, `reason` and `detail` of each row that is unreadable or lacks a needed value."""
    empty = (
        pl.when(pl.col(field).is_null()).then(pl.lit(f"column {quoted(table.headers[field])} is empty"))
        for field in needed_fields(table)
    )
    reason = pl.when(pl.col("unreadable").is_null()).then(pl.lit("missing_value")).otherwise(pl.lit("unreadable"))
    lacks_value = pl.any_horizontal(pl.col(needed_fields(table)).is_null())
    faulty = table.rows.filter(pl.col("unreadable").is_not_null() | lacks_value)
    return faulty.select(row="source_row", reason=reason, detail=pl.coalesce("unreadable", *empty))


def _without_empty_id(grid: Grid) -> tuple[Mapping, list[str]]:
    """A file whose id column is filled on no row is a counted one, if it has the columns for that."""
    mapping = grid.header.mapping
    assert mapping is not None
    if not mapping.has("unit_id") or grid.cells.is_empty():
        return mapping, []
    labels = mapping.labels_of("unit_id")
    ids = map(grid.cells_of, labels)
    if any(any(map(str.isdigit, own[0] or "")) or tidy(own.head(100)).count() or tidy(own).count() for own in ids):
        return mapping, []
    rule = grid.rule.model_copy(update={"columns": grid.rule.columns | {"unit_id": []}, "kind": mapping.layout.kind})
    counted = recognise(mapping.labels, rule)
    return (counted, labels) if counted else (mapping, [])


def _refuse_unknown_dates(further: dict[str, pl.Series]) -> None:
    """Ids beside dates of unknown meaning may as well be claims as units."""
    for label, text in further.items():
        if holds_dates(text):
            raise RefusedFileError(
                f"Its kind cannot be told, as the meaning of the dates in column {quoted(label)} is not known. Under "
                f"[[files]], set columns = {{ failure_date = {quoted(label)} }} if each is a failure, or columns = "
                f"{{ in_service_date = {quoted(label)} }} if it is a unit's first day; or set `kind`."
            )


def _empty_unnamed_columns(grid: Grid) -> list[str]:
    pairs = zip(grid.header.labels, grid.header.cells, grid.cells, strict=True)
    return [label for label, written, cells in pairs if not written and not tidy(cells, is_field=False).count()]


def _rows(grid: Grid, read: dict[str, Values]) -> pl.DataFrame:
    fault = None if grid.broken is None else grid.broken["fault"]
    unreadable = first_filled(fault, *(each.problems for each in read.values()))
    if unreadable is None:
        unreadable = pl.Series(dtype=pl.String).extend_constant(None, len(grid.source_rows))
    values = {name: each.values for name, each in read.items()}
    for amount in read.keys() & AMOUNTS:
        if (marks := read[amount].marks) is not None:
            values["sign"] = marks
    return pl.DataFrame({"source_row": grid.source_rows, "unreadable": unreadable, **values})


def _with_currency(
    rows: pl.DataFrame, amount: str, headers: dict[str, str], in_rule: str | None, notes: Notes
) -> pl.DataFrame:
    in_header = currency_in(headers[amount])
    stated = stated_currency(in_header, in_rule)
    if stated is None and "sign" not in rows.columns and "currency" not in rows.columns:
        return rows
    nothing = pl.lit(None, pl.String)
    marks = rows.select(
        has_amount=pl.col(amount).fill_null(0) != 0,
        sign="sign" if "sign" in rows.columns else nothing,
        column="currency" if "currency" in rows.columns else nothing,
    )
    # "Amount (EUR)" beside a currency column is an amount that has been converted already.
    if in_header not in (None, "$", "¥", "KR") and (marks["column"] != in_header).any():
        notes.warnings.append(
            f"{quoted(headers[amount])} is read in {in_header}, as its header says, though "
            f"{quoted(headers['currency'])} names other currencies. If those are meant, take it out of the header."
        )
        marks = marks.with_columns(column=nothing)
    found = row_currencies(marks, stated)
    if codes := sorted(found["currency"].drop_nulls().unique()):
        notes.reading["currency"] = ", ".join(codes)
    headers.setdefault("currency", headers[amount])
    return rows.with_columns(found["currency"], unreadable=pl.coalesce("unreadable", found["problem"]))


def _refuse_if_mostly_bad(table: TypedTable) -> None:
    rows = table.rows
    if 2 * (rows["unreadable"].count() + sum(rows[field].null_count() for field in needed_fields(table))) <= len(rows):
        return
    faults = row_faults(table)
    if 2 * len(faults) > len(rows):
        row, _, detail = faults.row(0)
        raise RefusedFileError(
            f"Over half of its rows ({len(faults):,} of {len(rows):,}) are unreadable or lack a needed value. "
            f"In row {row}, {detail}. Correct the file, or set `columns`, `date_format`, `date_order` or `decimal` "
            "under [[files]]."
        )
