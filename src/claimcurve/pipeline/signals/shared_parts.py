"""A bad month or a shift in a listed part that no one product has the claims to show."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.monitoring.alert import Alert
from claimcurve.pipeline.signals.claims import MODE, dated_claims
from claimcurve.pipeline.signals.excesses import Excesses
from claimcurve.pipeline.signals.raising import Raised, raised
from claimcurve.settings.signals import TextRules
from claimcurve.slices.alerts import Row
from claimcurve.slices.published import PublishedFleet
from claimcurve.stats.constants.signals import CORNERS
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.fleet import Listing
from claimcurve.stats.labels import ALL
from claimcurve.stats.monitoring.hierarchy import MODE as OF_A_MODE
from claimcurve.stats.monitoring.hierarchy import Node
from claimcurve.stats.monitoring.levels import threshold_for
from claimcurve.stats.monitoring.shares import Window
from claimcurve.text.words import incidence

_SHARED = """
    select failure_mode, any_value(parts.subsystem), any_value(parts.system), list(distinct product order by product)
    from (select distinct product, failure_mode from claims)
    semi join (from products where layout = 'dated') using (product)
    inner join (from parts where part = failure_mode) as parts using (failure_mode)
    group by failure_mode having count(distinct product) > 1 order by failure_mode
"""


@dataclass(frozen=True)
class SharedParts:
    fleet: PublishedFleet
    excesses: Excesses
    confidence: float
    parts: dict[str, tuple[Listing, list[str]]]  # each with the products that have claims of it

    @classmethod
    def of(cls, fleet: PublishedFleet, excesses: Excesses, confidence: float) -> SharedParts:
        rows = fleet.connection.execute(_SHARED).fetchall() if len(fleet.bases) > 1 else []
        return cls(fleet, excesses, confidence, {mode: (Listing(*place), own) for mode, *place, own in rows})

    def beside(self, known: list[Raised], findings: Findings) -> list[Raised]:
        """A product that shows a fault by itself keeps its own alert, and the others need then only confirm it."""
        places, claims = dated_claims(self.fleet, TextRules())
        rows, modes = np.flatnonzero(claims.has_units), self.fleet.columns.coded(MODE).values
        shares, mode = claims.shares(rows, 0, np.ones(len(rows))), claims.mode[rows]
        comparisons = len(self.parts) * shares.comparisons
        threshold = CORNERS.share_of_level * threshold_for(comparisons, self.confidence)
        findings.add(
            "alert_scans",
            kind="shared_part",
            periods=len(self.parts),
            comparisons=round(comparisons),
            threshold=threshold,
        )

        # A part with an alert of its own anywhere, or in a group that has one, is known already.
        named = {each.row["failure_mode"] for each in known if each.row["level"] == OF_A_MODE}
        is_told = np.isin(
            places[rows],
            np.concatenate([places[:0], *(e.claims for e in known if e.row["period"] and e.row["level"] != OF_A_MODE)]),
        )
        is_tried = modes.is_in([*self.parts.keys() - named]).to_numpy()[mode]
        seeds = shares.seeds(
            incidence(mode[is_tried], np.append(0, np.cumsum(is_tried)), len(modes)), CORNERS.screen_slack * threshold
        )
        found = [*self._in_the_others([each.row for each in known])]
        for seed in seeds[: CORNERS.most_confirmed]:
            own = np.flatnonzero(mode == seed.series)
            window = shares.best_window(own)
            if 2 * is_told[own] @ shares.inside(window)[own] < shares.inside(window)[
                own
            ].sum() and not shares.is_seasonal(own, window):
                found += self._confirmed(
                    modes[seed.series], self.parts[modes[seed.series]][1], window, threshold / window.penalty
                )
        return [*known, *found]

    def _in_the_others(self, known: list[Row]) -> Iterator[Raised]:
        own = [row for row in known if row["kind"].endswith(("_month", "_shift"))]
        for mode, (listing, products) in self.parts.items():
            wider = [
                row
                for row in own
                if row["level"] != OF_A_MODE and row["failure_mode"] in (ALL, listing.subsystem, listing.system)
            ]
            alerts = [row for row in own if (row["level"], row["failure_mode"]) == (OF_A_MODE, mode)]
            rest = [name for name in products if all(row["product"] != name for row in alerts + wider)]
            if alerts and rest:
                row = min(alerts, key=lambda row: row["p_value"])
                first, last = (
                    day and int(np.datetime64(day, "M").astype(np.int64)) for day in (row["period"], row["last_period"])
                )
                yield from self._confirmed(
                    mode, rest, Window(row["axis"], first, last), ALERTS.spread_p, row["p_value"]
                )

    def _confirmed(
        self, mode: str, products: list[str], window: Window, threshold: float, p_value: float = 1.0
    ) -> Iterator[Raised]:
        coded = self.fleet.columns.coded(MODE)
        pooled = self.excesses.of(coded.codes == coded.values.search_sorted(mode), mode, products, window)
        if pooled.p_value > threshold or pooled.observed < CORNERS.least_ratio * pooled.expected:
            return
        kind = f"{window.axis}_{'month' if window.first == window.last else 'shift'}"
        figures = (
            math.nan,
            pooled.observed,
            pooled.expected,
            pooled.error,
            min(pooled.p_value * window.penalty, p_value),
        )
        alert = Alert(
            Node(OF_A_MODE, mode, self.parts[mode][0], ()),
            kind,
            *figures,
            math.nan,
            (math.nan,) * 3,
            *window[1:],
            axis=window.axis,
        )
        yield raised(alert, pooled.products, self.fleet, self.confidence)
