"""A slice's tables, on a connection of its own. None is there until it is made, so no query can take the fleet's."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from claimcurve.db.sqlfiles import quoted_name, render, sources_of
from claimcurve.pipeline.slicing.findings import SliceFindings, steps_for
from claimcurve.pipeline.slicing.inherited import Inheritance
from claimcurve.results.building.finishing import spread_curves
from claimcurve.results.building.publishing import write_database
from claimcurve.schema import TABLES
from claimcurve.slices.selection import Selection

# The tables of what went in that have only some of their rows, each with those that it picks them by.
_OWN_ROWS = {
    **dict.fromkeys(("products", "units", "claims", "usage_readings"), ()),
    **dict.fromkeys(("claim_lines", "other_claims", "contracts"), ("units", "claims")),
}
_CATALOGUES = {"tables", "information_schema", "duckdb_tables", "duckdb_columns"}


class SliceTables:
    def __init__(self, selection: Selection) -> None:
        self.selection, self._inheritance = selection, Inheritance(selection)
        self.findings = SliceFindings(self._inheritance)
        self.connection = selection.fleet.connection.cursor()
        self._made: set[str] = set()
        products = self._inheritance.products
        self.connection.register("analysed", pa.table({"product": [*products], "is_whole": [*products.values()]}))

    def make(self, tables: Iterable[str]) -> None:
        for name in tables:
            if name not in self._made:
                self.findings.work_out("alerts" if name == "alert_claims" else name)
                self._write(name)
                self._made.add(name)

    def make_for(self, query: str) -> None:
        """Every table that it may name."""
        words = set(re.findall(r"\w+", query.lower()))
        self.make(name for name in TABLES if name in words or words & _CATALOGUES)

    def sketch(self, tables: Iterable[str]) -> None:
        """Make these. Every other table then stands as far as it is known, for a page that shows only these."""
        self.make([*tables, *(name for name in TABLES if not steps_for(name))])
        for name in TABLES.keys() - self._made - spread_curves().keys():
            self._write(name)

    def write(self, target: Path) -> None:
        stored = [name for name in TABLES if name not in spread_curves()]
        self.make(stored)
        write_database(target, {name: self.connection.sql(f"from {name}").to_arrow_table() for name in stored})

    def _write(self, name: str) -> None:
        if name in spread_curves():
            for source in sorted(sources_of(spread_curves()[name]) - self._made):
                if source in (*spread_curves(), "products"):
                    self.make([source])
                else:
                    self._write(source)  # with the axes that are known so far: a curve by age needs none by date
            self._create("view", name, spread_curves()[name])
        elif name in _OWN_ROWS:
            self.make(_OWN_ROWS[name])
            self.connection.register("chosen", self._inheritance.chosen(name))
            query = render("slices/own_rows", table=name, has_every_claim=self.selection.conditions.claims is None)
            self.connection.execute(f"create or replace temp table {name} as {query}")
        else:
            # The results may be an earlier version's, and lack a table or a column.
            self.connection.register("given_rows", self.findings.rows_of(name) or _blank(name))
            kept = f"{self._inheritance.kept(name)} union all by name " * (name in self.selection.fleet.tables)
            self._create("table", name, f"{kept} from given_rows")

    def _create(self, kind: str, name: str, query: str) -> None:
        """In the schema's types. Only the parts have further columns."""
        typed = ", ".join(f"{quoted_name(c.name)}::{c.type} as {quoted_name(c.name)}" for c in TABLES[name].columns)
        cells = "*" if name == "parts" else typed
        self.connection.execute(f"create or replace temp {kind} {name} as select {cells} from ({query})")


def _blank(table: str) -> pa.Table:
    return pa.table(dict.fromkeys(TABLES[table].column_names, pa.nulls(0)))
