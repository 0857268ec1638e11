"""The published rows that a slice takes over as they are."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import pyarrow as pa

from claimcurve.db.sqlfiles import quoted_text
from claimcurve.pipeline.registry import all_steps
from claimcurve.schema import TABLES, inputs
from claimcurve.slices.selection import Selection
from claimcurve.stats.labels import ALL

# These rest on what was booked, planned or stated for a product as a whole.
STEPS_OF_THE_WHOLE = ("accrual", "audit", "budget", "campaigns", "disclosure", "estimates", "period", "rollforward")
LENT_TABLES = ("reporting_delay", "usage_rate_fits", "usage_cover")
OF_ALERTS = ("alerts", "watch_list", "alert_scans", "alert_claims")
_OF_WHOLE_PRODUCTS = (*STEPS_OF_THE_WHOLE, "liabilities")  # of which a part has base and extended of its own
_OF_THE_FLEET = ("text alerts", "shared parts", "investigations", "suggestion_accuracy")
_INPUTS = {table.name for table in inputs.TABLES}


@dataclass(frozen=True)
class Inheritance:
    selection: Selection

    @cached_property
    def is_fleet(self) -> bool:
        selection, fleet = self.selection, self.selection.fleet
        has_every_unit = len(selection.units) == len(fleet.bases) and self._units.all()
        return bool(has_every_unit and all(map(selection.is_whole, selection.products)))

    @cached_property
    def products(self) -> dict[str, bool]:
        """Whether it holds each one whole. The fleet itself also has those of which no unit is sold yet."""
        if self.is_fleet:
            return dict.fromkeys(self.selection.fleet.bases, True)
        return {name: self.selection.is_whole(name) for name in self.selection.products}

    @property
    def _units(self) -> np.ndarray:
        return self.selection.fleet.meeting("units", self.selection.conditions.units).rows

    def chosen(self, table: str) -> pa.Table:
        """What sql/slices/own_rows.sql picks this table's rows by."""
        fleet = self.selection.fleet
        if table == "products":
            return self._sizes()
        if table == "units":  # the unsold ones too
            products = fleet.columns.coded(fleet.columns.field("product"))
            is_shown = products.values.is_in([*self.products]).to_numpy()[products.codes]
            return pa.table({"row_id": fleet.row_ids[table][self._units & is_shown]})
        return pa.table({"row_id": self.selection.row_ids(table) if table in fleet.row_ids else []})

    def _sizes(self) -> pa.Table:
        fleet = self.selection.fleet
        unsold = fleet.connection.sql("select rowid, product, quantity from units where first_age is null").pl()
        unsold = unsold.filter(self._units[np.searchsorted(fleet.row_ids["units"], unsold["rowid"].to_numpy())])
        waiting = dict(unsold.group_by("product").agg(pl.sum("quantity")).rows())
        sizes = [{"product": name} | self.selection.totals([name]) for name in self.products]
        return pa.Table.from_pylist([each | {"unsold": waiting.get(each["product"], 0)} for each in sizes])

    def kept(self, table: str) -> str:
        """As SQL, where `analysed` lists the products, and `given_rows` has the rows that were worked out."""
        steps, rows = all_steps(), f"select * from warranty.{table}"
        shown, whole = (f"product in (select product from analysed where {each})" for each in ("true", "is_whole"))
        if table == "warnings":
            message = f"if({whole} or coalesce(product, '{ALL}') = '{ALL}', '', 'Of the whole product: ') || message"
            is_new = "(product, message) not in (select (product, message) from given_rows)"
            return (
                f"select * replace ({message} as message) from ({rows} where ({shown} or product is null) and {is_new})"
            )
        if table == "analysis_status":
            tables = [each for name in _OF_WHOLE_PRODUCTS for each in steps[name].fills]
            of_whole, lent = (", ".join(map(quoted_text, each)) for each in (tables, LENT_TABLES))
            kept = f"{whole} and analysis in ({of_whole}) or {shown} and analysis in ({lent})"
            signals = ", ".join(map(quoted_text, _OF_THE_FLEET))
            kept += f" or {self.is_fleet} and analysis in ({signals})"
            return f"{rows} where {kept} or analysis like 'source %'"
        if table == "settings":
            return f"{rows} where key not in ('slice', 'slice_notes')"
        if table in LENT_TABLES or table in _INPUTS:
            return f"{rows} where {shown}" if "product" in TABLES[table].column_names else rows
        fillers = {name for name, step in steps.items() if table in step.tables}
        if not fillers or table in OF_ALERTS:
            return f"{rows} where {self.is_fleet}"
        return f"{rows} where {self.is_fleet} or {whole}" if fillers & {*_OF_WHOLE_PRODUCTS} else f"{rows} where false"
