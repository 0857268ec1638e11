"""A slice's tables, on a connection of its own. None is there until it is made, so no query can take the fleet's."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from threadpoolctl import threadpool_limits

from claimcurve.analyses.findings import Findings, no_rows
from claimcurve.db.sqlfiles import quoted_name, quoted_text, render, sources_of
from claimcurve.pipeline.registry import all_steps
from claimcurve.pipeline.slicing.running import SliceProducts, SliceRun
from claimcurve.pipeline.stepping import Rows, joined, published
from claimcurve.results.finishing import TOTALLED, spread_curves, with_totals
from claimcurve.results.publishing import write_database
from claimcurve.schema import TABLES, inputs
from claimcurve.slices.selection import Selection
from claimcurve.stats.forecast.reserve import BASE, EXTENDED
from claimcurve.stats.labels import ALL

# These rest on what was booked, planned or stated for a product as a whole.
_STEPS_OF_THE_WHOLE = ("accrual", "audit", "budget", "campaigns", "disclosure", "estimates", "period", "rollforward")
_ONLY_WHOLE = "It is worked out for whole products only, and this slice has a part of this one."
_IN_COVER_ONLY = "Goodwill and recalls are left out: they are worked out for whole products only."
_LENT = ("reporting_delay", "usage_rate_fits", "usage_cover")
_OWN_ROWS = {
    **dict.fromkeys(("products", "units", "claims", "usage_readings"), ()),
    **dict.fromkeys(("claim_lines", "other_claims", "contracts"), ("units", "claims")),
}
_ABOUT_STEPS = ("warnings", "analysis_status")
_SAME_ALERT = ("product", "failure_mode", "kind", "period", "attribute", "value", "level", "system")


class SliceTables:
    def __init__(self, selection: Selection) -> None:
        self.selection, self.fleet = selection, selection.fleet
        self.connection = self.fleet.connection.cursor()
        self._products = SliceProducts(selection)
        self._runs: dict[str, SliceRun] = {}
        self._made: set[str] = set()
        names = selection.products
        self._whole = [name for name in names if selection.is_whole(name)]
        self._is_fleet = self._whole == names and bool(self.fleet.meeting("units", selection.conditions.units).all())
        self._is_fleet &= len(selection.units) == len(self.fleet.bases)
        shown = [*self.fleet.bases] if self._is_fleet else names
        is_whole = [self._is_fleet or name in self._whole for name in shown]
        self._shown = shown
        self.connection.register("analysed", pa.table({"product": shown, "is_whole": is_whole}))

    def make(self, tables: Iterable[str]) -> None:
        for name in tables:
            if name not in self._made:
                self._run(self._steps_for(name))
                self._write(name)
                self._made.add(name)

    def make_for(self, query: str) -> None:
        """Every table that it may name."""
        words = set(re.findall(r"\w+", query.lower()))
        self.make(name for name in TABLES if name in words or words & {"tables", "information_schema", "duckdb_tables"})

    def sketch(self, tables: Iterable[str]) -> None:
        """Make these. Every other table then stands as far as it is known, for a page that shows only these."""
        self.make(tables)
        for name in TABLES:
            if name not in self._made and name not in spread_curves():
                self._write(name)
                self._made.update([name] * (not self._steps_for(name)))

    def why_empty(self, table: str) -> list[str]:
        """For each product that has no rows in a table that is made."""
        status = self._status().filter((pc.field("analysis") == table) & (pc.field("status") != "ok"))
        return [f"{row['product']}: {row['reason']}" for row in status.to_pylist() if row["failure_mode"] == ALL]

    def write(self, target: Path) -> None:
        stored = [name for name in TABLES if name not in spread_curves()]
        self.make(stored)
        write_database(target, {name: self.connection.sql(f"from {name}").to_arrow_table() for name in stored})

    def _steps_for(self, table: str) -> list[str]:
        steps = all_steps()
        own = [name for name, step in steps.items() if table in (*step.tables, *_ABOUT_STEPS)]
        if table in spread_curves():  # a curve by age needs none by date
            return [name for name in own if table in steps[name].tables]
        return [] if table in _LENT else [name for name in own if name not in _STEPS_OF_THE_WHOLE]

    def _run(self, steps: list[str]) -> None:
        if (
            all(product in self._runs and self._runs[product].rows.keys() >= {*steps} for product in self._shown)
            or not steps
        ):
            return
        vars(self).pop("_totalled", None)
        with threadpool_limits(1, "blas"):  # as in a refresh
            for product in self._shown:
                if product not in self._runs:
                    self._runs[product] = self._products.run_of(product)
                for name in steps:
                    self._runs[product].run(name)

    def _write(self, name: str) -> None:
        if name in spread_curves():
            for source in sorted(sources_of(spread_curves()[name]) - self._made):
                if source in (*spread_curves(), "products"):
                    self.make([source])
                else:
                    self._write(source)  # with the axes that are known so far
            self._create(name, spread_curves()[name], "view")
        elif name in _OWN_ROWS:
            self.make(_OWN_ROWS[name])
            chosen = self._sizes() if name == "products" else pa.table({"row_id": self._chosen(name)})
            self.connection.register("chosen", chosen)
            query = render("slices/own_rows", table=name, has_every_claim=self.selection.conditions.claims is None)
            self.connection.execute(f"create or replace temp table {name} as {query}")
        else:
            self.connection.register("given_rows", self._rows_of(name))
            self._create(name, f"{self._kept(name)} union all by name from given_rows")
        if name == "alerts":
            same = " and ".join(f"alerts.{key} is not distinct from known.{key}" for key in _SAME_ALERT)
            self.connection.execute(
                f"update alerts set first_raised = known.first_raised from warranty.alerts as known where {same}"
            )

    def _create(self, name: str, query: str, kind: str = "table") -> None:
        cells = [f"{quoted_name(c.name)}::{c.type} as {quoted_name(c.name)}" for c in TABLES[name].columns]
        extras = [*map(quoted_name, self.fleet.connection.sql("from parts").columns[len(cells) :])] * (name == "parts")
        self.connection.execute(
            f"create or replace temp {kind} {name} as select {', '.join(cells + extras)} from ({query})"
        )

    def _sizes(self) -> pa.Table:
        unsold = self.fleet.connection.sql("select rowid, product, quantity from units where first_age is null").pl()
        places = np.searchsorted(self.fleet.row_ids["units"], unsold["rowid"].to_numpy())
        unsold = unsold.filter(self.fleet.meeting("units", self.selection.conditions.units)[places])
        waiting = dict(unsold.group_by("product").agg(pl.sum("quantity")).rows())
        sizes = {name: self.selection.totals([name]) for name in self._shown}
        return pa.Table.from_pylist(
            [
                {
                    "product": name,
                    "in_service": own["units"],
                    "units": own["units"] + waiting.get(name, 0),
                    "claims": own["claims"],
                }
                for name, own in sizes.items()
            ]
        )

    def _chosen(self, table: str) -> np.ndarray:
        if table not in self.fleet.row_ids:
            return np.zeros(0, np.int64)
        row_ids = self.fleet.row_ids[table]
        if table == "units":  # the unsold ones too
            products = self.fleet.columns.coded(self.fleet.columns.field("product"))
            is_shown = products.values.is_in(self._shown).to_numpy()[products.codes]
            return row_ids[self.fleet.meeting("units", self.selection.conditions.units) & is_shown]
        return self.selection.row_ids(table)

    def _kept(self, table: str) -> str:
        """The published rows that hold for the slice as they are, as SQL."""
        steps, rows = all_steps(), f"select * from warranty.{table}"
        fillers = [name for name, step in steps.items() if table in step.tables]
        shown, whole = (f"product in (select product from analysed where {each})" for each in ("true", "is_whole"))
        if table == "warnings":
            message = f"if({whole} or coalesce(product, '{ALL}') = '{ALL}', '', 'Of the whole product: ') || message"
            own = f"select * replace ({message} as message) from warranty.warnings"
            is_new = "(product, message) not in (select (product, message) from given_rows)"
            return f"{own} where ({shown} or product is null) and {is_new}"
        if table == "analysis_status":
            tables = [each for name in (*_STEPS_OF_THE_WHOLE, "liabilities") for each in steps[name].fills]
            of_whole, lent = (", ".join(map(quoted_text, each)) for each in (tables, _LENT))
            kept = f"{whole} and analysis in ({of_whole}) or {shown} and analysis in ({lent})"
            return f"{rows} where {kept} or analysis like 'source %'"
        if table == "settings":
            return f"{rows} where key not in ('slice', 'slice_notes')"
        if table in _LENT or table in {each.name for each in inputs.TABLES}:
            return f"{rows} where {shown}" if "product" in TABLES[table].column_names else rows
        if fillers and not {*_STEPS_OF_THE_WHOLE, "liabilities"}.intersection(fillers):
            return f"{rows} where false"
        return f"{rows} where {self._is_fleet}" + f" or {whole}" * bool(fillers)

    def _rows_of(self, table: str) -> pa.Table:
        """Those that are worked out."""
        if table == "settings":
            earlier = [json.loads(self.fleet.stated["slice"])] if self.fleet.is_a_slice else []
            stated = {"slice": "; ".join([*earlier, self.selection.words]), "slice_notes": [*self.selection.notes()]}
            values = [json.dumps(each, ensure_ascii=False) for each in stated.values()]
            return pa.table({"key": [*stated], "value": values}).slice(0, 0 if self._is_fleet else None)
        if not self._steps_for(table):
            return pa.table({TABLES[table].columns[0].name: pa.nulls(0)})
        is_totalled = table in (*TOTALLED, "recommendations", "spares_plan")
        rows = (
            self._totalled
            if is_totalled
            else published({table: each[table]} for each in self._pieces() if table in each)
        )
        return rows.get(table) or no_rows(table)

    def _pieces(self) -> list[Rows]:
        pieces = []
        for product, run in self._runs.items():
            for name, step in all_steps().items():
                if name in run.rows and name not in _STEPS_OF_THE_WHOLE and not set(_LENT).intersection(step.fills):
                    pieces.append(
                        self._in_cover_only(product, run.rows[name]) if name == "liabilities" else run.rows[name]
                    )
        return pieces

    def _in_cover_only(self, product: str, rows: Rows) -> Rows:
        """A whole product has its published liabilities instead."""
        if self._is_fleet or product in self._whole:
            return {}
        own = {
            n: t.filter(pc.field("liability").isin([BASE, EXTENDED]))
            for n, t in rows.items()
            if "liability" in t.column_names
        }
        if not own:
            return rows
        findings = Findings(product)
        findings.record(all_steps()["liabilities"].fills, ALL, "ok", _IN_COVER_ONLY)
        return own | findings.tables()

    def _status(self) -> pa.Table:
        return joined([{"analysis_status": no_rows("analysis_status")}, *self._pieces(), *self._own_remarks()])[
            "analysis_status"
        ]

    def _own_remarks(self) -> list[Rows]:
        about = Findings(ALL)
        if not self._is_fleet:
            about.warn(f"These results are of a slice: {self.selection.words}.")
        for note in self.selection.notes():
            about.warn(note)
        remarks = [about.tables()]
        for product in (name for name in self._shown if not (self._is_fleet or name in self._whole)):
            findings = Findings(product)
            findings.record(
                [each for name in _STEPS_OF_THE_WHOLE for each in all_steps()[name].fills], ALL, "skipped", _ONLY_WHOLE
            )
            remarks.append(findings.tables())
        return remarks

    @cached_property
    def _totalled(self) -> Rows:
        rows = {name: no_rows(name) for name in TOTALLED} | published([*self._own_remarks(), *self._pieces()])
        shared = next(iter(self.fleet.bases.values())).settings
        confidence = json.loads(self.fleet.stated.get("confidence", "null")) or type(shared)().confidence
        return with_totals(rows, shared.model_copy(update={"confidence": confidence}), [])
