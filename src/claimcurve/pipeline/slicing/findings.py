"""The rows that are worked out for a slice, as far as its steps have run."""

from __future__ import annotations

import json
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
from threadpoolctl import threadpool_limits

from claimcurve.analyses.findings import Findings, no_rows
from claimcurve.pipeline.registry import all_steps
from claimcurve.pipeline.slicing.alerts import completed_alerts
from claimcurve.pipeline.slicing.inherited import LENT_TABLES, OF_ALERTS, STEPS_OF_THE_WHOLE, Inheritance
from claimcurve.pipeline.slicing.running import SliceProducts, SliceRun
from claimcurve.pipeline.stepping import Rows, published
from claimcurve.results.building.finishing import TOTALLED, with_totals
from claimcurve.settings import ProductSettings
from claimcurve.stats.forecast.reserve import BASE, EXTENDED
from claimcurve.stats.labels import ALL

_ONLY_WHOLE = "It is worked out for whole products only, and this slice has a part of this one."
_IN_COVER_ONLY = "Goodwill and recalls are left out: they are worked out for whole products only."


def steps_for(table: str) -> list[str]:
    """Those that give it rows in a slice. Every step has a status, and may warn."""
    tables = {name: (*step.tables, "warnings", "analysis_status") for name, step in all_steps().items()}
    return [
        name for name in tables if table in tables[name] and name not in STEPS_OF_THE_WHOLE and table not in LENT_TABLES
    ]


class SliceFindings:
    def __init__(self, inheritance: Inheritance) -> None:
        self.inheritance, self.selection = inheritance, inheritance.selection
        self._products = SliceProducts(self.selection)
        self._runs: dict[str, SliceRun] = {}
        self._totalled: Rows | None = None

    def work_out(self, table: str) -> None:
        steps = steps_for(table)
        due = [
            name
            for name in self.inheritance.products
            if name not in self._runs or {*steps} - self._runs[name].rows.keys()
        ]
        if not (steps and due):
            return
        self._totalled = None
        with threadpool_limits(1, "blas"):  # as in a refresh
            for product in due:
                if product not in self._runs:
                    self._runs[product] = self._products.run_of(product)
                for name in steps:
                    self._runs[product].run(name)

    def rows_of(self, table: str) -> pa.Table | None:
        if table == "settings":
            return None if self.inheritance.is_fleet else self._description()
        if table in OF_ALERTS and self.inheritance.is_fleet:
            return None
        if table in OF_ALERTS and table != "alert_scans":
            self._totalled = self._totalled or self._with_totals()
            if "alert_claims" not in self._totalled:
                self._totalled |= completed_alerts(self.inheritance, self._totalled)
            return self._totalled[table]
        if not steps_for(table):
            return None
        if table in (*TOTALLED, "recommendations", "spares_plan"):
            self._totalled = self._totalled or self._with_totals()
            return self._totalled.get(table)
        return published({table: each[table]} for each in self._pieces() if table in each).get(table)

    def why_empty(self, table: str) -> list[str]:
        """For each product that has no rows in a table that is worked out."""
        rows = (
            row for each in self._pieces() if "analysis_status" in each for row in each["analysis_status"].to_pylist()
        )
        own = (row for row in rows if (row["analysis"], row["failure_mode"]) == (table, ALL) and row["status"] != "ok")
        return [f"{row['product']}: {row['reason']}" for row in own]

    def _description(self) -> pa.Table:
        """So that no file of its results can pass for the fleet's."""
        fleet = self.selection.fleet
        earlier = [json.loads(fleet.stated["slice"])] if fleet.is_a_slice else []
        stated = {"slice": "; ".join([*earlier, self.selection.words]), "slice_notes": [*self.selection.notes()]}
        return pa.table({"key": [*stated], "value": [json.dumps(each, ensure_ascii=False) for each in stated.values()]})

    def _with_totals(self) -> Rows:
        fleet, about = self.selection.fleet, Findings(ALL)
        if not self.inheritance.is_fleet:
            for message in (f"These results are of a slice: {self.selection.words}.", *self.selection.notes()):
                about.warn(message)
        rows = {name: no_rows(name) for name in TOTALLED} | published([about.tables(), *self._pieces()])
        shared = {"spares": next(iter(fleet.bases.values())).settings.spares}
        shared |= {"confidence": json.loads(fleet.stated["confidence"])} if "confidence" in fleet.stated else {}
        return with_totals(rows, ProductSettings().model_copy(update=shared), [])

    def _pieces(self) -> Iterator[Rows]:
        steps = all_steps()
        for product, is_whole in self.inheritance.products.items():
            if not is_whole:
                skipped = Findings(product)
                skipped.record(
                    [each for name in STEPS_OF_THE_WHOLE for each in steps[name].fills], ALL, "skipped", _ONLY_WHOLE
                )
                yield skipped.tables()
            done = self._runs[product].rows if product in self._runs else {}
            for name in (name for name in steps if name in done and name not in STEPS_OF_THE_WHOLE):
                if name == "liabilities":  # a whole product has its published ones
                    yield {} if is_whole else _in_cover_only(product, done[name])
                elif not {*LENT_TABLES} & {*steps[name].fills}:
                    yield done[name]


def _in_cover_only(product: str, rows: Rows) -> Rows:
    is_in_cover = pc.field("liability").isin([BASE, EXTENDED])
    own = {name: table.filter(is_in_cover) for name, table in rows.items() if "liability" in table.column_names}
    if not own:
        return rows
    findings = Findings(product)
    findings.record(all_steps()["liabilities"].fills, ALL, "ok", _IN_COVER_ONLY)
    return own | findings.tables()
