"""How a file would be read, for `claimcurve check`. Nothing is stored."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import polars as pl
from rich.console import Console
from rich.table import Table
from rich.text import Text

from claimcurve.cli.listed_numbers import WorkspaceList, with_part_numbers
from claimcurve.readers.layouts.known import layout_named
from claimcurve.readers.notes import printable
from claimcurve.readers.parts.parts_list import parts_list, readable
from claimcurve.readers.rules import for_sheet
from claimcurve.readers.structure.table import row_faults
from claimcurve.readers.typed import AMOUNTS, FIELD_TYPES, TypedTable
from claimcurve.readers.upload import read_upload
from claimcurve.settings.sections import FileRule

_FAULTS_SHOWN = 20


@dataclass(frozen=True)
class CheckedTable:
    """One table of a file. `understood` has the usable rows, and `set_aside` the others' row, reason and detail."""

    read: TypedTable
    set_aside: pl.DataFrame
    understood: pl.DataFrame


@dataclass(frozen=True)
class Checked:
    name: str
    tables: tuple[CheckedTable, ...]


def check_file(path: Path, name: str, rules: Sequence[FileRule], listed: WorkspaceList | None = None) -> Checked:
    """Reads a file as a refresh would. Raises `RefusedFileError` where a refresh would refuse it for its content."""
    tables = (with_part_numbers(t, for_sheet(rules, t.sheet or ""), listed) for t in read_upload(path, name, rules))
    return Checked(name, tuple(map(_checked, tables)))


def _checked(table: TypedTable) -> CheckedTable:
    if table.kind == "parts":
        table = replace(table, warnings=(*table.warnings, *parts_list([readable(table.rows)]).warnings))
    faults = row_faults(table)
    usable = table.rows.filter(~pl.col("source_row").is_in(faults["row"].implode()))
    fields = [name for name in usable.columns if name in (*FIELD_TYPES, "part_number")]
    further = sorted(name for name in usable.columns if name.startswith("x_"))
    # One currency that no column gives is a decision on the whole file, like its decimal mark.
    is_from_cost = "currency" in fields and table.headers["currency"] in map(table.headers.get, AMOUNTS)
    if is_from_cost and usable["currency"].n_unique() < 2:
        fields.remove("currency")
    return CheckedTable(table, faults, usable.select(*map(_in_one_spelling, fields), *further))


def _in_one_spelling(field: str) -> pl.Expr:
    """Letter case makes no difference to a status or a type, nor case and spacing to a mode."""
    if field in ("status", "claim_type"):
        return pl.col(field).str.to_lowercase()
    if field != "failure_mode":
        return pl.col(field)
    spelling = pl.col(field).str.replace_all(r"\s+", " ")
    return spelling.mode().min().over(spelling.str.to_lowercase())


def print_check(checked: Checked, output_format: Literal["table", "csv", "json"], console: Console) -> None:
    """`csv` and `json` put only the rows on the console; what else there is to say goes to standard error."""
    if output_format == "table":
        for table in checked.tables:
            _print_table(checked.name, table, console)
        console.print(Text("To have it read this way always, or to correct it, paste this into claimcurve.toml:\n"))
        console.print(Text(files_block(checked)), soft_wrap=True)
        return
    frames = [table.understood for table in checked.tables]
    if len(frames) > 1:
        frames = [each.understood.select(pl.lit(each.read.kind).alias("kind"), pl.all()) for each in checked.tables]
    text = _as_text(pl.concat(frames, how="diagonal")).write_csv() if output_format == "csv" else _as_json(frames)
    if hasattr(console.file, "buffer"):  # UTF-8, whatever the locale
        console.file.flush()
        console.file.buffer.write(text.encode())
    else:
        console.file.write(text)
    console.file.flush()
    aside = Console(stderr=True, soft_wrap=True)
    for table in checked.tables:
        _print_remarks(table, aside)


def files_block(checked: Checked) -> str:
    """The `[[files]]` entries that state what was decided."""
    sheets: dict[str | None, list[TypedTable]] = defaultdict(list)
    for table in checked.tables:
        sheets[table.read.sheet].append(table.read)
    blocks = []
    for sheet, tables in sheets.items():
        layout = layout_named(tables[0].reading["layout"]).kind
        keys = {"match": checked.name, "sheet": sheet if len(sheets) > 1 else None}
        keys |= {"kind": "register" if len(tables) > 1 else layout}
        columns = {field: labels for table in tables for field, labels in table.chosen.items()}
        pairs = ", ".join(f"{field} = {_toml(own if len(own) != 1 else own[0])}" for field, own in columns.items())
        lines = [f"{key} = {_toml(value)}" for key, value in keys.items() if value]
        blocks.append("\n".join(["[[files]]", *lines, f"columns = {{ {pairs} }}"]))
    return "\n\n".join(blocks)


def _toml(value: str | list[str]) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return "".join(character if character.isprintable() else f"\\U{ord(character):08x}" for character in text)


def _as_text(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(_spelled(pl.col(name), dtype).alias(name) for name, dtype in rows.schema.items())


def _spelled(values: pl.Expr, dtype: object) -> pl.Expr:
    """One spelling for each value, so that two files that mean the same print the same."""
    if isinstance(dtype, pl.List):
        return values.list.eval(_spelled(pl.element(), dtype.inner)).list.join(" ")
    if dtype == pl.Datetime:
        return values.dt.to_string("%Y-%m-%dT%H:%M:%S%.f")
    if dtype == pl.Decimal:
        return values.cast(pl.String).str.strip_chars_end("0").str.strip_suffix(".")
    return (values + 0.0).cast(pl.String).str.strip_suffix(".0") if dtype == pl.Float64 else values.cast(pl.String)


def _as_json(frames: Sequence[pl.DataFrame]) -> str:
    plain = (
        rows.with_columns(
            pl.selectors.decimal().cast(pl.String).cast(pl.Float64),
            *(_spelled(pl.col(name), dtype) for name, dtype in rows.schema.items() if dtype == pl.Datetime),
        )
        for rows in frames
    )
    return "[" + ",\n".join(line for rows in plain for line in rows.write_ndjson().split("\n") if line) + "]\n"


def _print_table(name: str, table: CheckedTable, console: Console) -> None:
    where = name if table.read.sheet is None else f"{name}, sheet {table.read.sheet}"
    counts = f"rows understood: {len(table.understood):,}; set aside: {len(table.set_aside):,}"
    console.print(Text.assemble((printable(where), "bold"), f": {table.read.kind} ({counts})"))
    console.print(
        _grid(("decision", "taken"), [each for each in table.read.reading.items() if each[0] != "part numbers"])
    )
    sample = _as_text(table.understood.head(1000))
    examples = {column.name: ", ".join(column.drop_nulls().unique(maintain_order=True).head(3)) for column in sample}
    mapping = [(table.read.headers.get(column, ""), column, first[:60]) for column, first in examples.items()]
    console.print(_grid(("column in the file", "read as", "first values"), mapping))
    _print_remarks(table, console)


def _print_remarks(table: CheckedTable, console: Console) -> None:
    if said := table.read.reading.get("part numbers"):
        console.print(Text(printable(said)))
    for warning in table.read.warnings:
        console.print(Text.assemble(("Warning: ", "yellow"), printable(warning)))
    for row, reason, detail in table.set_aside.head(_FAULTS_SHOWN).iter_rows():
        console.print(Text(f"Row {row} is set aside as {reason}: {printable(detail)}."))
    if (more := len(table.set_aside) - _FAULTS_SHOWN) > 0:
        console.print(Text(f"So are {more:,} more rows."))


def _grid(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    table = Table()
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table
