"""Prints rows as a table, as CSV or as JSON."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import StrEnum
from itertools import islice
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from claimcurve.cli.terminal import plain

Row = Sequence[Any]
_MOST_TABLE_ROWS = 1000
_UNBOUNDED_WIDTH = 100_000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def print_rows(names: Sequence[str], rows: Iterable[Row], form: Format, title: str | None = None) -> None:
    if form is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(names)
        writer.writerows([_exact(cell) for cell in row] for row in rows)
    elif form is Format.JSON:
        keys = [name if name not in names[:at] else f"{name}_{at + 1}" for at, name in enumerate(names)]
        opening = "["
        for row in rows:
            print(opening, as_json(dict(zip(keys, row, strict=True))), sep="\n", end="")
            opening = ","
        print("[]" if opening == "[" else "\n]")
    else:
        _print_table(names, list(islice(rows, _MOST_TABLE_ROWS + 1)), title)


def as_json(value: Any) -> str:
    return json.dumps(_jsonable(value), default=str, ensure_ascii=False)


def _print_table(names: Sequence[str], rows: list[Row], title: str | None) -> None:
    table = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left", show_edge=False, pad_edge=False)
    for at, name in enumerate(names):
        is_number = any(type(row[at]) in (int, float, Decimal) for row in rows)
        table.add_column(plain(name), justify="right" if is_number else "left", overflow="fold", max_width=80)
    for row in rows[:_MOST_TABLE_ROWS]:
        table.add_row(*(plain(_short(cell)) for cell in row))
    # A number that is cut or folded to fit the screen reads as another number, so long lines are left long.
    Console(width=_UNBOUNDED_WIDTH).print(table)
    if len(rows) > _MOST_TABLE_ROWS:
        print(f"These are the first {_MOST_TABLE_ROWS:,} rows; --format csv gives them all.")


def _exact(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, Decimal):
        text = f"{cell:f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def _short(cell: Any) -> str:
    if cell is None:
        return "NULL"
    if isinstance(cell, float) and not cell.is_integer():
        return f"{cell:.2f}" if 1e4 <= abs(cell) < 1e15 else f"{cell:.6g}"
    return str(_exact(cell))


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
