"""Writes the report: one file that holds its data, styles and scripts."""

from pathlib import Path
from typing import Any

from markupsafe import escape

from claimcurve.results.reading import reading


def write_report(database: Path, target: Path, new_alerts: list[dict[str, Any]], cache: Path) -> None:
    """`new_alerts` are the rows of `alerts` that the previous results lacked. `cache` keeps the chart library."""
    with reading(database) as connection:
        products = connection.execute("select product from products order by product").fetchall()
    items = "".join(f"<li>{escape(name)}</li>" for (name,) in products)
    target.write_text(f"<!doctype html><p>{len(new_alerts)} new alerts</p><ul>{items}</ul>", encoding="utf-8")
