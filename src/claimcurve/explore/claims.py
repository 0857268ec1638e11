"""The claims of a slice, a page at a time or all as CSV."""

from __future__ import annotations

from typing import Any

import polars as pl
import pyarrow as pa

from claimcurve.explore.fields import plainly
from claimcurve.results.export import AS_FORMULA
from claimcurve.schema import TABLES
from claimcurve.slices.selection import Selection

PAGE = 25
ORDERS = {"latest": "failure_date desc, age desc", "costliest": "cost desc", "youngest": "age"}
_FIRST = ("claim_id", "unit_id", "product", "failure_mode", "failure_date", "age", "usage", "cost")
_LAST = ("part_number", "status", "source_file", "source_row")
_LONG_TEXT = 20  # characters; a column with more is taken for notes, and comes before the other further ones


def page_of_claims(selection: Selection, order: str, first: int) -> dict[str, Any]:
    rows, count = _claims(selection, order, f"limit {PAGE} offset {first}")
    further = [name for name in rows.columns[len(TABLES["claims"].columns) :] if name[2:] not in rows.columns]
    notes = [name for name in further if (rows[name].str.len_chars() > _LONG_TEXT).any()]
    further = [*dict.fromkeys(notes + further)]
    is_counted = bool((rows["quantity"] != 1).any())
    shown = [name for name in (*_FIRST, *["quantity"] * is_counted, *further, *_LAST) if rows[name].count()]
    [(age_units, usage_unit, currency)] = selection.fleet.connection.execute(
        "select string_agg(distinct age_unit, ' or '), any_value(usage_unit), any_value(currency) from products"
    ).fetchall()
    units = {"age": age_units, "usage": usage_unit, "cost": currency}
    kinds = dict.fromkeys(notes, "notes") | {"age": "number", "usage": "number", "quantity": "number", "cost": "money"}

    def described(name: str) -> dict[str, str]:
        label = name.removeprefix("x_").replace("_", " ") + (f" ({units[name]})" if units.get(name) else "")
        return {"name": name, "label": label, "kind": kinds.get(name, "tight")}

    cells = pl.DataFrame([plainly(rows[name]) for name in shown]).to_dicts()
    return {"columns": [*map(described, shown)], "rows": cells, "count": count, "size": PAGE}


def claims_as_csv(selection: Selection, order: str) -> bytes:
    rows, _ = _claims(selection, order)
    [(currency,)] = selection.fleet.connection.execute("select any_value(currency) from products").fetchall()
    safe = rows.with_columns(pl.selectors.string().str.replace(AS_FORMULA, "'${1}"))
    return (safe.with_columns(currency=pl.lit(currency)) if currency else safe).write_csv().encode("utf-8-sig")


def _claims(selection: Selection, order: str, limit: str = "") -> tuple[pl.DataFrame, int]:
    row_ids = selection.row_ids("claims")
    with selection.fleet.connection.cursor() as connection:
        connection.register("chosen", pa.table({"row_id": row_ids}))
        query = f"from warranty.claims where rowid in (from chosen) order by {ORDERS[order]}, rowid {limit}"
        return connection.sql(query).pl(), len(row_ids)
