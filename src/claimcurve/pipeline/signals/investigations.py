"""Follows each entry of [[investigations]]: its rate, its money, its fix, and the alerts that it covers."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.monitoring.alert import widened
from claimcurve.analyses.wording import some_of
from claimcurve.errors import UsageError
from claimcurve.pipeline.signals.campaigns import Campaign
from claimcurve.pipeline.signals.claims import IN_MONTHS
from claimcurve.pipeline.signals.comparing import Comparer, Side
from claimcurve.pipeline.signals.forecasts import SliceForecast
from claimcurve.pipeline.signals.progress import Yardsticks, add_months
from claimcurve.pipeline.signals.raising import Raised
from claimcurve.results.wording import products_of
from claimcurve.settings.signals import Investigation
from claimcurve.slices.alerts import Row, build_date, claims_meeting
from claimcurve.slices.columns import SIDES
from claimcurve.slices.conditions import Conditions
from claimcurve.slices.published import PublishedFleet
from claimcurve.slices.selection import NoUnitsError, Selection
from claimcurve.stats.constants.signals import INVESTIGATIONS
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints

WORKED, FAILED, CAME_BACK, TOO_EARLY = "worked", "failed", "came_back", "too_early"
_MONTHS_BETWEEN_STARTS, _MOST_STARTS = 3, 12


def follow(
    entry: Investigation,
    fleet: PublishedFleet,
    alerts: list[Raised],
    known: list[Row],
    confidence: float,
    findings: Findings,
) -> None:
    """Adds its rows, and marks the `alerts` that it covers. `known` are all that were ever raised.

    A mistake in the entry gets a warning, and holds up neither another nor a close.
    """
    stated = entry.model_dump(include={"owner", "status", "opened", "built_from", "fixed_from", "campaign_cost"})
    followed = _Followed(entry, fleet, confidence, findings, {"investigation": entry.name} | stated)
    try:
        followed.work_out(alerts, known)
    except UsageError as error:
        followed.notes.append(" ".join(str(error).split()))
        followed.warn(f"It cannot be followed. {followed.notes[-1]}")
    findings.add("investigations", **followed.row, note=" ".join(dict.fromkeys(followed.notes)) or None)


@dataclass
class _Followed:
    entry: Investigation
    fleet: PublishedFleet
    confidence: float
    findings: Findings
    row: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    yardsticks: Yardsticks | None = None

    def warn(self, message: str) -> None:
        self.findings.warn(f'claimcurve.toml: in the investigation "{self.entry.name}": {message}')

    def work_out(self, alerts: list[Raised], known: list[Row]) -> None:
        conditions, products = self._slice([*(each.row for each in alerts), *known])
        self.row |= {"units_condition": conditions.units, "claims_condition": conditions.claims}
        claims = claims_meeting(self.fleet, conditions, products)
        for note in (note for side in SIDES for note in self.fleet.meeting(side, getattr(conditions, side)).notes):
            self.warn(note)
        own = self._its_claims(claims)
        covered = [
            each.row
            for each in alerts
            if each.row["alert_id"] in self.entry.alert
            or claims[each.claims].sum() >= INVESTIGATIONS.covered * max(len(each.claims), 1)
        ]
        self.row["alerts"] = json.dumps([row["alert_id"] for row in covered])
        lone = sorted(set(own["product"].unique()) - self.fleet.bases.keys())
        self.notes += [f"There are no units of {some_of(lone)}, so only its claims are counted."] * bool(lone)
        try:
            scope = [name for name in products if name in self.fleet.bases or name not in self._products]
            if scope or (not products and self.fleet.bases and not (lone and own["unit"].max() == -1)):
                self._measure(Selection.of(self.fleet, conditions, scope))
        finally:
            [(last,)] = self.fleet.connection.execute(
                f"select {IN_MONTHS.format('max(as_of)')} from products"
            ).fetchall()
            if self.yardsticks and self.yardsticks.built is not None:  # later builds may stand in for its own
                is_on = np.append(self.yardsticks.units, False)[self.fleet.unit_of_claims]
                own = self._rows(claims_meeting(self.fleet, Conditions(claims=conditions.claims), products) & is_on)
            add_months(self.entry.name, own, last, self.yardsticks, self.findings)
            for row in covered:
                has_begun_since = bool(
                    self.entry.fix and row["period"] and row["period"] >= self.entry.fix.replace(day=1)
                )
                is_back = has_begun_since or self.row.get("verdict") in (FAILED, CAME_BACK)
                if not row["investigation"] or (row["is_back"] and not is_back):
                    row |= {"investigation": self.entry.name, "is_back": is_back}

    def _rows(self, chosen: Flags) -> pl.DataFrame:
        cells = f"product, quantity, cost::double as cost, failure_date, {IN_MONTHS.format('failure_date')} as failed"
        every = self.fleet.connection.sql(f"select rowid, {cells} from claims").pl()
        return every.with_columns(unit=self.fleet.unit_of_claims).filter(chosen)

    def _its_claims(self, chosen: Flags) -> pl.DataFrame:
        own = self._rows(chosen)
        self.row |= {"claims": own["quantity"].sum(), "cost_spent": own["cost"].to_numpy().sum()}
        query = "select failure_date, description from claims where rowid in (select unnest(?)) order by description"
        earliest = own.filter(pl.col("failure_date") == pl.min("failure_date"))["rowid"].to_list()
        for day, note in self.fleet.connection.execute(f"{query} limit 1", [earliest]).fetchall() if earliest else ():
            self.row |= {"first_claim": day, "first_note": note}
        return own

    @property
    def _products(self) -> list[str]:
        return self.fleet.connection.sql("select product from products").pl().to_series().to_list()

    def _slice(self, known: list[Row]) -> tuple[Conditions, list[str]]:
        """An entry that only names an alert takes that alert's."""
        entry, ids = self.entry, [each["alert_id"] for each in known]
        for name in (name for name in entry.alert if name not in ids):
            nearest = get_close_matches(name, ids, n=1)
            self.warn(f"No alert has had the id {name}." + (f" Did you mean {nearest[0]}?" if nearest else ""))
        if entry.units or entry.claims or not entry.alert:
            return Conditions(entry.units, entry.claims), entry.product
        alert = next((each for each in known if each["alert_id"] == entry.alert[0]), None)
        if alert is None:
            raise UsageError("Give it the id of an alert, or conditions under `units` and `claims`.")
        return Conditions(alert["units_condition"], alert["claims_condition"]), entry.product or products_of(alert)

    def _measure(self, selection: Selection) -> None:
        entry, fleet = self.entry, self.fleet
        self.row |= {
            "products": json.dumps(selection.products, ensure_ascii=False),
            "units": selection.totals()["units"],
        }
        self.notes += selection.notes()
        if selection.cut_in_time:
            raise UsageError(f"{selection.cut_in_time} For a fix, set `fixed_from` instead.")
        if undated := [name for name in selection.products if fleet.bases[name].layout == "events"]:
            self.notes.append(f"The events of {some_of(undated)} have no dates, so only their claims are counted.")
        comparer, own = Comparer(selection), fleet.meeting("units", selection.conditions.units).rows
        is_fixed = self._built_from(selection, entry.built_from) if entry.built_from else np.zeros(len(own), bool)
        before = Side(own & ~is_fixed, until=entry.fixed_from)
        rest = Side(~own & ~is_fixed, until=entry.fixed_from)
        excess = self._against_the_rest(comparer, before, rest)
        after = self._after_the_fix(own, is_fixed)
        removed = self._of_the_fix(comparer, selection, before, after, entry.fix) if entry.fix else None
        if len(undated) < len(selection.products):
            rates_of = {"expected": rest} if excess is not None else {}
            rates_of |= {"expected_without_fix": before} if entry.fix else {}
            built = None if entry.fixed_from else self._months_of_build(selection)
            self.yardsticks = Yardsticks(comparer, own | after.units, built, rates_of)

        conditions = selection.conditions
        if entry.built_from:
            conditions &= Conditions(f"{build_date(fleet, selection.products)} < '{entry.built_from}'")
        try:
            forecast = SliceForecast.of(Selection.of(fleet, conditions, selection.scope), entry.fixed_from)
        except NoUnitsError:
            raise UsageError(f"None of its units was built before {entry.built_from}, the day of its fix.") from None
        self.notes += [f"The cost to come leaves out {name}. {why}" for name, why in forecast.lacking.items()]
        to_come, share = forecast.cost(self.confidence), excess if excess is not None else removed
        if entry.fixed_from and excess is not None:  # the forecast is at the rate after the fix
            share = self._share_left(comparer, own, entry.fixed_from)
        self.row |= bounded("cost_to_come", to_come)
        self.row |= bounded("cost_at_stake", to_come if share is None else widened(to_come, share))
        if share is None:
            self.notes.append("There is nothing to compare it with, so all of its claims count as the fault's.")
        if entry.campaign_cost is not None and forecast.modes:
            measured = (each for each in (None if entry.fixed_from else removed, share) if each is not None)
            removes = np.full(3, entry.fix_removes) if entry.fix_removes else next(measured, np.ones(3))
            campaign = Campaign(forecast, entry.campaign_cost, entry.take_up, removes, self.confidence)
            self.row |= campaign.figures(entry.name, self.findings)

    def _against_the_rest(self, comparer: Comparer, own: Side, rest: Side) -> Floats | None:
        """The share of its claims that is the fault's, with its bounds."""
        against, opened = "the other units", self.entry.opened
        contrast = comparer.contrast(own, rest)
        if np.isnan(contrast.ratio) and opened and not (own.until and own.until <= opened):
            own, rest, against = (
                Side(own.units, opened, own.until),
                Side(own.units, until=opened),
                "before it was opened",
            )
            contrast = comparer.contrast(own, rest)
        if np.isnan(contrast.ratio):
            return None
        self._check_limits(comparer, own, rest)
        ratios = np.array([contrast.ratio, *contrast.bounds(self.confidence)])
        self.row |= {"observed": contrast.observed, "expected": contrast.expected, "against": against}
        self.row |= bounded("ratio", ratios)
        # A fault is often older than its investigation, so the time before that may be no sound one.
        return 1 - 1 / np.maximum(ratios, 1) if rest.units is not own.units else None

    def _share_left(self, comparer: Comparer, own: Flags, since: date) -> Floats | None:
        contrast = comparer.contrast(Side(own, since), Side(~own))
        ratios = np.array([contrast.ratio, *contrast.bounds(self.confidence)])
        return None if np.isnan(contrast.ratio) else 1 - 1 / np.maximum(ratios, 1)

    def _after_the_fix(self, own: Flags, is_fixed: Flags) -> Side:
        if not self.entry.built_from:
            return Side(own, self.entry.fixed_from)
        if (own & is_fixed).any() or not is_fixed.any():
            return Side(own & is_fixed)
        self.notes.append("None of its units has the fix, so all later builds of its products stand for those.")
        return Side(is_fixed)

    def _months_of_build(self, selection: Selection) -> Ints:
        """Of the sold units of its products; -1 for all others."""
        month = IN_MONTHS.format(build_date(self.fleet, selection.products))
        query = f"select coalesce(if(list_contains(?, product) and first_age is not null, {month}, null), -1)"
        rows = self.fleet.connection.sql(
            f"{query} from {self.fleet.columns.source('units')}", params=[selection.products]
        )
        return rows.pl().to_series().to_numpy()

    def _of_the_fix(
        self, comparer: Comparer, selection: Selection, before: Side, after: Side, fix: date
    ) -> Floats | None:
        """The share of the claims that it is proved to remove, with its bounds."""
        entry = self.entry
        contrast = comparer.contrast(after, before)
        ratios = np.array([contrast.ratio, *contrast.bounds(self.confidence)])
        self._check_limits(comparer, after, before)
        # People look every day, so a verdict takes more than the bounds do.
        sure = 1 - (1 - self.confidence) / ALERTS.repeated_testing
        lower, upper = contrast.bounds(sure)
        verdict = FAILED if lower > INVESTIGATIONS.useless else WORKED if upper < 1 else TOO_EARLY
        verdict = CAME_BACK if self._has_come_back(comparer, selection, after, before) else verdict
        self.row |= {"claims_after": contrast.observed, "expected_after": contrast.expected, "verdict": verdict}
        self.row |= bounded("fix_ratio", ratios)
        if verdict == TOO_EARLY:
            hoped_for = 1 - entry.fix_removes if entry.fix_removes else INVESTIGATIONS.hoped_for
            self.row["months_to_know"] = comparer.months_to_know(after, before, fix, hoped_for, sure)
            if self.row["months_to_know"] is None:
                self.notes.append(
                    f"The claims before the fix, or the units with it, are too few to prove within "
                    f"{INVESTIGATIONS.longest_wait} months that it removes {1 - hoped_for:.0%}."
                )
        return 1 - np.minimum(ratios[[0, 2, 1]], 1) if verdict == WORKED else None

    def _has_come_back(self, comparer: Comparer, selection: Selection, after: Side, before: Side) -> bool:
        """Whether it fell at first, and later builds or dates are clearly higher again."""
        as_of = max(np.datetime64(basis.as_of, "M") for basis in self.fleet.bases.values() if basis.as_of)
        starts = np.arange(np.datetime64(self.entry.fix, "M"), as_of, _MONTHS_BETWEEN_STARTS)[1:]
        for day in starts[:: len(starts) // _MOST_STARTS + 1].astype("datetime64[D]").tolist():
            if self.entry.built_from:
                is_later = self._built_from(selection, day)
                first, later = Side(after.units & ~is_later), Side(after.units & is_later)
            else:
                first, later = Side(after.units, after.since, day), Side(after.units, day)
            has_risen = comparer.contrast(later, first).bounds(1 - 2 * INVESTIGATIONS.relapse_p)[0] > 1
            if has_risen and comparer.contrast(first, before).bounds(self.confidence)[1] < 1:
                return True
        return False

    def _built_from(self, selection: Selection, day: date) -> Flags:
        return self.fleet.meeting("units", f"{build_date(self.fleet, selection.products)} >= '{day}'").rows

    def _check_limits(self, comparer: Comparer, one: Side, other: Side) -> None:
        if not comparer.have_same_usage_limits(one, other):
            self.notes.append("The units that are compared have different usage limits, which no ratio allows for.")
