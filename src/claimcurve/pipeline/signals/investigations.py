"""Follows each entry of [[investigations]]: its claims, its figures, and the alerts that it covers."""

from __future__ import annotations

import json
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.wording import some_of
from claimcurve.errors import UsageError
from claimcurve.pipeline.signals.claims import IN_MONTHS
from claimcurve.pipeline.signals.fixes import CAME_BACK, FAILED
from claimcurve.pipeline.signals.measuring import Measuring
from claimcurve.pipeline.signals.progress import add_months
from claimcurve.pipeline.signals.raising import Raised
from claimcurve.results.wording import products_of
from claimcurve.settings.signals import Investigation
from claimcurve.slices.alerts import Row, claims_meeting
from claimcurve.slices.columns import SIDES
from claimcurve.slices.conditions import Conditions
from claimcurve.slices.published import PublishedFleet
from claimcurve.slices.selection import Selection
from claimcurve.stats.constants.signals import INVESTIGATIONS
from claimcurve.stats.numerics.arrays import Flags

_STATED = {"owner", "status", "opened", "built_from", "fixed_from", "campaign_cost"}
_CLAIMS = f"""
    select rowid, product, quantity, cost::double as cost, failure_date, {IN_MONTHS.format("failure_date")} as failed
    from claims
"""


@dataclass(frozen=True)
class Following:
    entry: Investigation
    fleet: PublishedFleet
    confidence: float
    findings: Findings

    def follow(self, alerts: list[Raised], known: list[Row]) -> None:
        """Adds its rows, and marks the `alerts` that it covers. `known` are all that were ever raised.

        One that cannot be followed gets a warning, covers nothing, and holds up neither another nor a close.
        """
        try:
            row = self._figures(*self._slice([*(each.row for each in alerts), *known]), alerts)
        except UsageError as error:
            row = {"note": " ".join(str(error).split())}
            self._warn(f"It cannot be followed. {row['note']}")
        self.findings.add(
            "investigations", investigation=self.entry.name, **self.entry.model_dump(include=_STATED), **row
        )

    def _warn(self, message: str) -> None:
        self.findings.warn(f'claimcurve.toml: in the investigation "{self.entry.name}": {message}')

    def _slice(self, known: list[Row]) -> tuple[Conditions, list[str]]:
        """An entry that only names an alert takes that alert's."""
        entry, ids = self.entry, [each["alert_id"] for each in known]
        for name in (name for name in entry.alert if name not in ids):
            nearest = get_close_matches(name, ids, n=1)
            self._warn(f"No alert has had the id {name}." + (f" Did you mean {nearest[0]}?" if nearest else ""))
        if entry.units or entry.claims or not entry.alert:
            return Conditions(entry.units, entry.claims), entry.product
        alert = next((each for each in known if each["alert_id"] == entry.alert[0]), None)
        if alert is None:
            raise UsageError("Give it the id of an alert, or conditions under `units` and `claims`.")
        return Conditions(alert["units_condition"], alert["claims_condition"]), entry.product or products_of(alert)

    def _figures(self, conditions: Conditions, products: list[str], alerts: list[Raised]) -> dict[str, Any]:
        fleet, chosen = self.fleet, claims_meeting(self.fleet, conditions, products)
        doubts = [note for side in SIDES for note in fleet.meeting(side, getattr(conditions, side)).notes]
        every = fleet.connection.sql(_CLAIMS).pl().with_columns(unit=fleet.unit_of_claims)
        own = drawn = every.filter(chosen)
        lone = fleet.lone_products
        if unknown := [name for name in products if name not in lone and not fleet.bases]:
            raise UsageError(f"There is no product {unknown[0]!r}.")
        counted = [name for name in lone if name in own["product"]]
        notes = [f"There are no units of {some_of(counted)}, so only its claims are counted."] * bool(counted)
        row = {"units_condition": conditions.units, "claims_condition": conditions.claims} | self._of_claims(own)
        scope, against = [name for name in products if name not in lone], None
        is_after = (
            (every["failure_date"] >= self.entry.fix).fill_null(False).to_numpy() if self.entry.fixed_from else None
        )
        if scope or not (products or own["unit"].max() == -1 or not fleet.bases):
            measuring = Measuring(self.entry, Selection.of(fleet, conditions, scope), self.confidence)
            against = measuring.work_out(self.findings)
            row, notes = row | measuring.row, notes + measuring.notes
            if against and self.entry.built_from:  # later builds may stand in for its own
                is_after = np.append(measuring.after.units, False)[fleet.unit_of_claims]
                drawn = every.filter(chosen | (is_after & fleet.meeting("claims", conditions.claims).rows))
        for doubt in doubts or ["No claim meets its conditions so far."] * own.is_empty():
            self._warn(doubt)
        [(last,)] = fleet.connection.execute(f"select {IN_MONTHS.format('max(as_of)')} from products").fetchall()
        add_months(self.entry.name, drawn, last, against, self.findings)
        covered = self._cover(alerts, chosen, is_after, row.get("verdict") in (FAILED, CAME_BACK))
        return row | {"alerts": json.dumps(covered), "note": " ".join(dict.fromkeys(notes)) or None}

    def _of_claims(self, own: pl.DataFrame) -> dict[str, Any]:
        row = {"claims": own["quantity"].sum(), "cost_spent": own["cost"].to_numpy().sum()}
        query = "select failure_date, description from claims where rowid in (select unnest(?)) order by description"
        earliest = own.filter(pl.col("failure_date") == pl.min("failure_date"))["rowid"].to_list()
        for day, note in self.fleet.connection.execute(f"{query} limit 1", [earliest]).fetchall() if earliest else ():
            row |= {"first_claim": day, "first_note": note}
        return row

    def _cover(self, alerts: list[Raised], chosen: Flags, is_after: Flags | None, has_failed: bool) -> list[str]:
        """An alert that is back after one entry's fix is no news if another entry follows it anew."""
        fix, covered = self.entry.fix, []
        for row, claims in ((each.row, each.claims) for each in alerts):
            if row["alert_id"] in self.entry.alert or chosen[claims].sum() >= INVESTIGATIONS.covered * max(
                len(claims), 1
            ):
                since = 0 if is_after is None else is_after[claims].sum()
                has_begun_since = bool(fix and row["period"] and row["period"] >= fix.replace(day=1))
                is_back = bool(2 * since > len(claims) if has_begun_since else has_failed and since)
                if not row["investigation"] or (row["is_back"] and not is_back):
                    row |= {"investigation": self.entry.name, "is_back": is_back}
                covered.append(row["alert_id"])
        return covered
