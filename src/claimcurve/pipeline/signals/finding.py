"""Completes the alerts from a draft that has every product's results, and follows the investigations."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa
from threadpoolctl import threadpool_limits

from claimcurve.analyses.findings import Findings, no_rows
from claimcurve.analyses.totals import by_money
from claimcurve.db.reading import reading
from claimcurve.ledger.rules.notes import Noted
from claimcurve.pipeline.signals.excesses import Excesses
from claimcurve.pipeline.signals.investigations import Following
from claimcurve.pipeline.signals.raising import Raised
from claimcurve.pipeline.signals.shared_parts import SharedParts
from claimcurve.pipeline.signals.text_alerts import Reading, TextAlerts
from claimcurve.pipeline.stepping import Rows, joined
from claimcurve.results.building.alert_register import Register, Row
from claimcurve.results.privacy import alert_without_text
from claimcurve.settings import Settings
from claimcurve.slices.alerts import alert_claims, claims_behind, with_conditions
from claimcurve.slices.published import PublishedFleet
from claimcurve.stats.labels import ALL

_ADDED_TO = ("alert_scans", "analysis_status", "warnings")


@dataclass(frozen=True)
class Signals:
    draft: Path
    settings: Settings
    noted: Noted
    register: Register
    today: date

    def __call__(self, tables: Rows) -> tuple[Rows, list[Row]]:
        """The tables that change, and the alerts that are news."""
        findings, confidence = Findings(ALL), self.settings.confidence
        with reading(self.draft) as connection, threadpool_limits(1, "blas"):
            fleet = PublishedFleet(connection)
            rows = [with_conditions(row, fleet) for row in tables["alerts"].to_pylist()]
            alerts = self._with_those_of_all_products(
                [Raised(row, claims_behind(row, fleet)) for row in rows], fleet, findings
            )
            named = self.register.recognised([each.row for each in alerts])
            alerts = [Raised(row, each.claims) for row, each in zip(named, alerts, strict=True)]
            for entry in self.settings.investigations:
                with findings.attempt("investigations", entry.name):
                    Following(entry, fleet, confidence, findings).follow(alerts, self.register.entries)
            for product, status, note in connection.execute(
                "select product, status, note from suggestion_accuracy"
            ).fetchall():
                findings.add(
                    "analysis_status",
                    product=product,
                    failure_mode=ALL,
                    analysis="suggestion_accuracy",
                    status=status,
                    reason=note,
                )
            claims = alert_claims(fleet, {each.row["alert_id"]: each.claims for each in alerts})
            watched = [with_conditions(row, fleet) for row in tables["watch_list"].to_pylist()]
        ranked = by_money(pa.Table.from_pylist(named, no_rows("alerts").schema)).to_pylist()
        news = self.register.take_in(ranked, self.today)
        changed = joined([{name: tables[name] for name in _ADDED_TO}, findings.tables()]) | {"alert_claims": claims}
        changed |= {
            name: pa.Table.from_pylist(own, no_rows(name).schema)
            for name, own in (("alerts", ranked), ("watch_list", watched))
        }
        return changed, [*map(alert_without_text, news)] if self.settings.text.private else news

    def _with_those_of_all_products(
        self, alerts: list[Raised], fleet: PublishedFleet, findings: Findings
    ) -> list[Raised]:
        confidence, excesses = self.settings.confidence, Excesses(fleet)
        if (shared := SharedParts.of(fleet, excesses, confidence)).parts:
            with findings.attempt("shared parts"):
                alerts = shared.beside(alerts, findings)
        if self.noted.columns:
            with findings.attempt("text alerts") as caveats:
                text = TextAlerts(fleet, Reading.of(fleet, self.noted), self.noted, excesses, confidence)
                alerts = text.beside(alerts, findings)
                caveats += text.reading.caveats
        else:
            self.noted.forget()
        return alerts
