"""Formats that name their columns and type their values themselves: Parquet and JSON Lines."""

import io
import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.formats.typed_cells import HAS_MARKS, NUMBER_MARK, SORTED, as_text, from_arrow
from claimcurve.readers.notes import Notes
from claimcurve.readers.structure.grid import Grid, column_name, row_numbers
from claimcurve.readers.structure.header import header_of
from claimcurve.settings.sections import FileRule

_BATCH = 50_000
# Half of an emoji, left where a text was cut short, is valid in JSON but not in UTF-8. The group finds one.
_ESCAPE = re.compile(rb"(?i)\\(?:\\|ud[89ab]..\\ud[c-f]..|(ud[89a-f][0-9a-f]{2}))")
_REMARK = re.compile(rb"(?m)^[ \t]*(?:#|//|```|~~~).*$")  # a comment, or the fence of a block of code
OPENING = re.compile(rb'(?:\s*+(?:#|//|```|~~~).*+)*+\s*(\[\s*)?\{\s*["}]')
# Its numbers stay text, so that no cent is lost.
_DECODER = json.JSONDecoder(
    parse_float=NUMBER_MARK.__add__, parse_int=NUMBER_MARK.__add__, parse_constant=str, strict=False
)


def read_parquet(data: bytes, rule: FileRule, notes: Notes) -> Grid:
    # Arrow's reader tells the size before it unpacks, and answers damaged pages with an error.
    import pyarrow.parquet

    # In nanoseconds, Spark's timestamps wrap around before 9999-12-31.
    options = {"page_checksum_verification": True, "coerce_int96_timestamp_unit": "us"}
    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), **options)
    about, empty = file.metadata, _flattened(file.schema_arrow.empty_table())
    limits.check_shape(about.num_rows, empty.num_columns)
    stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_size(stored)
    written = {key.decode(errors="replace") for key in about.metadata or {}}
    if rule.ages == "gaps" and not rule.sql and written & SORTED.keys():
        raise RefusedFileError(
            'With ages = "gaps" the order of its rows matters. Give its query an ORDER BY, and set ordered = true '
            "under [[sources]]."
        )
    header = header_of(empty.column_names, rule)
    if header.mapping is None:
        return Grid(header, rule)
    columns = [column_name(position) for position in range(empty.num_columns)]
    frames, size = [_in_polars(empty, columns)], 0
    for batch in file.iter_batches(batch_size=4096):
        size += batch.nbytes  # a repeated value is stored once, but unpacked each time
        limits.check_size(size)
        limits.check_repeats(size - 50 * about.num_rows * len(columns), stored)
        batch.validate(full=True)
        frames.append(_in_polars(_flattened(pyarrow.table(batch)), columns))
    table = pl.concat(frames, rechunk=True)
    cells = pl.DataFrame([as_text(column) for column in table])
    numbers = table.select(pl.selectors.numeric().is_not_null())
    if written & HAS_MARKS.keys():
        numbers = pl.DataFrame([*numbers, *_are_marked(table.select(pl.selectors.string()))])
        cells = cells.select(pl.all().str.strip_prefix(NUMBER_MARK))
    return Grid(header, rule, cells, row_numbers(2, cells.height), notes, stored_numbers=numbers)


def _are_marked(texts: pl.DataFrame) -> pl.DataFrame:
    return texts.select(pl.all().str.starts_with(NUMBER_MARK).fill_null(value=False))


def _flattened(table: Any) -> Any:
    """A struct's fields become columns, named as those of nested JSON are."""
    while any(str(kind).startswith("struct") for kind in table.schema.types):
        table = table.flatten()
    return table


def _in_polars(table: Any, names: list[str]) -> pl.DataFrame:
    return pl.DataFrame([from_arrow(column).alias(name) for name, column in zip(names, table.columns, strict=True)])


def read_json(data: bytes, rule: FileRule, notes: Notes) -> Grid:
    """One object on each line, or one array of objects."""
    data = _ESCAPE.sub(lambda escape: rb"\ufffd" if escape[1] else escape[0], data)
    data = _REMARK.sub(b"", data)
    records = _in_array(data) if data[:4096].lstrip().startswith(b"[") else _on_lines(data)
    columns: dict[str, str] = {}
    frames, count = [], 0
    while batch := list(islice(records, _BATCH)):
        keys = dict.fromkeys(key for record in batch if isinstance(record, dict) for key in record)
        columns |= {key: column_name(i) for i, key in enumerate((k for k in keys if k not in columns), len(columns))}
        count += len(batch)
        limits.check_shape(count, len(columns))
        frames.append(_frame(batch, {key: columns[key] for key in keys}))
    if not columns:
        raise RefusedFileError('It holds no JSON object. Write one on each line, as in {"unit_id": "A", …}.')
    table = pl.concat(frames, how="diagonal")
    values, damaged = table.select(columns.values()), table["damaged"]
    cells = values.select(pl.all().str.replace_all(NUMBER_MARK, "", literal=True))
    cells = cells.with_columns(pl.coalesce(damaged, column_name(0)).alias(column_name(0)))
    fault = pl.when(damaged.is_not_null()).then(pl.lit("it is not a JSON object"))
    return Grid(
        header_of(list(columns), rule),
        rule,
        cells,
        row_numbers(1, count),
        notes,
        stored_numbers=_are_marked(values),
        broken=table.select(fault=fault, pieces=pl.lit(None, pl.List(pl.String))) if damaged.count() else None,
    )


def _on_lines(data: bytes) -> Iterator[dict[str, Any] | str]:
    """Each line's object; the line itself where it holds none."""
    limits.check_shape(data.count(b"\n"), 1)
    for line in io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n"):
        try:
            record = _DECODER.decode(line.strip() or "{}")
        except (ValueError, RecursionError):
            record = None
        yield _flat(record) if isinstance(record, dict) else line.strip()


def _in_array(data: bytes) -> Iterator[dict[str, Any] | str]:
    try:
        records = _DECODER.decode(data.decode())
    except (ValueError, RecursionError) as error:
        raise RefusedFileError(f"It is not valid JSON ({error}). Export it again, one object on each line.") from None
    return (_flat(record) if isinstance(record, dict) else str(record) for record in records)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """{"unit": {"id": 7}} as {"unit.id": 7}."""
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        leaves = {f".{inner}": leaf for inner, leaf in _flat(value).items()} if type(value) is dict else {"": value}
        flat |= {key + path: leaf for path, leaf in leaves.items()}
    return flat


def _frame(batch: list[dict[str, Any] | str], columns: dict[str, str]) -> pl.DataFrame:
    objects = [record if isinstance(record, dict) else {} for record in batch]
    texts = {"damaged": [record if isinstance(record, str) else None for record in batch]}
    for key, name in columns.items():
        values = (record.get(key) for record in objects)
        texts[name] = [value if value is None or type(value) is str else _json_text(value) for value in values]
    return pl.DataFrame(texts, dict.fromkeys(texts, pl.String))


def _json_text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\\u001f", "")
