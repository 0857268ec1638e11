"""The figures of an investigation that has units: its rate, its fix, the money to come and its campaign."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.monitoring.alert import widened
from claimcurve.analyses.wording import some_of
from claimcurve.errors import UsageError
from claimcurve.pipeline.signals.campaigns import Campaign
from claimcurve.pipeline.signals.comparing import Comparer, Side
from claimcurve.pipeline.signals.fixes import CAME_BACK, FAILED, Fix, Verdict
from claimcurve.pipeline.signals.forecasts import SliceForecast
from claimcurve.pipeline.signals.progress import Yardsticks
from claimcurve.settings.signals import Investigation
from claimcurve.slices.alerts import build_date
from claimcurve.slices.conditions import Conditions
from claimcurve.slices.selection import Selection
from claimcurve.stats.numerics.arrays import Flags, Floats


@dataclass
class Measuring:
    entry: Investigation
    selection: Selection
    confidence: float
    row: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        entry, selection, self.fleet = self.entry, self.selection, self.selection.fleet
        if selection.cut_in_time:
            raise UsageError(f"{selection.cut_in_time} For a fix, set `fixed_from` instead.")
        self.notes += selection.notes()
        self.comparer, self.own = Comparer(selection), self.fleet.meeting("units", selection.conditions.units).rows
        is_fixed = self.built >= np.datetime64(entry.built_from) if entry.built_from else np.zeros(len(self.own), bool)
        self.before, self.rest = (Side(each & ~is_fixed, until=entry.fixed_from) for each in (self.own, ~self.own))
        if entry.built_from and not (self.before.units & ~np.isnat(self.built)).any():
            raise UsageError(f"None of its units was built before {entry.built_from}, the day of its fix.")
        self.stand_in = bool(is_fixed.any() and not (self.own & is_fixed).any())
        self.after = Side(self.own, entry.fixed_from)
        if entry.built_from:
            self.after = Side(is_fixed if self.stand_in else self.own & is_fixed)

    def work_out(self, findings: Findings) -> Yardsticks | None:
        """Fills `row`, and returns what its months are to be set against."""
        products = self.selection.products
        self.row |= {"products": json.dumps(products, ensure_ascii=False), "units": self.selection.totals()["units"]}
        if undated := [name for name in products if self.fleet.bases[name].layout == "events"]:
            self.notes.append(f"The events of {some_of(undated)} have no dates, so only their claims are counted.")
        if len(undated) == len(products):
            return None
        has_rest, verdict = self._against_the_rest(), self._verdict()
        self._money(verdict, findings)
        rates_of = ({"expected": self.rest} if has_rest else {}) | (
            {"expected_without_fix": self.before} if verdict else {}
        )
        months = np.where(np.isnat(self.built), -1, self.built.astype("datetime64[M]").astype(np.int64))
        return Yardsticks(
            self.comparer, self.own | self.after.units, None if self.entry.fixed_from else months, rates_of
        )

    @cached_property
    def built(self) -> np.ndarray:
        """The day of build of each sold unit of its products; NaT for all others."""
        query = f"select if(list_contains(?, product) and first_age is not null, {self._build_date}, null)"
        rows = self.fleet.connection.sql(
            f"{query} from {self.fleet.columns.source('units')}", params=[self.selection.products]
        )
        return rows.pl().to_series().to_numpy()

    @cached_property
    def _build_date(self) -> str:
        return build_date(self.fleet, self.selection.products)

    def _against_the_rest(self) -> bool:
        """Whether there are other units to set it against."""
        own, rest, opened, against = self.before, self.rest, self.entry.opened, "the other units"
        contrast = self.comparer.contrast(own, rest)
        has_rest = not np.isnan(contrast.ratio)
        if not has_rest and opened and not (own.until and own.until <= opened):
            own, rest = Side(own.units, opened, own.until), Side(own.units, until=opened)
            contrast, against = self.comparer.contrast(own, rest), "before it was opened"
        if not np.isnan(contrast.ratio):
            self._check_limits(own, rest)
            self.row |= {"observed": contrast.observed, "expected": contrast.expected, "against": against}
            self.row |= bounded("ratio", contrast.with_bounds(self.confidence))
        return has_rest

    def _verdict(self) -> Verdict | None:
        entry = self.entry
        if not entry.fix:
            return None
        if self.stand_in:
            self.notes.append("None of its units has the fix, so all later builds of its products stand for those.")
        self._check_limits(self.after, self.before)
        fix = Fix(
            self.comparer, self.before, self.after, entry.fix, self.built if entry.built_from else None, self.confidence
        )
        verdict = fix.verdict(max(each.as_of for each in self.fleet.bases.values() if each.as_of), entry.fix_removes)
        self.row |= verdict.columns
        self.notes += filter(None, [verdict.note])
        return verdict

    def _money(self, verdict: Verdict | None, findings: Findings) -> None:
        entry, conditions = self.entry, self._faulty(verdict)
        since = verdict.back_from or entry.fixed_from if verdict and entry.fixed_from else None
        forecast = SliceForecast.of(Selection.of(self.fleet, conditions, self.selection.products), since)
        self.notes += [f"The cost to come leaves out {name}. {why}" for name, why in forecast.lacking.items()]
        faulty: Flags = self.fleet.meeting("units", conditions.units).rows
        ratios = self.comparer.contrast(Side(faulty, since), Side(self.rest.units)).with_bounds(self.confidence)
        proved = verdict.removed if verdict and entry.built_from else None
        share: Floats | None = proved if np.isnan(ratios[0]) else 1 - 1 / np.maximum(ratios, 1)
        if share is None and (entry.fixed_from or (verdict and verdict.word == FAILED)):
            self.notes.append("With no other units to compare, the fault's part of what is still to come is not known.")
        elif share is None:
            self.notes.append("There is nothing to compare it with, so all of its claims count as the fault's.")
            share = np.ones(3)
        to_come = forecast.cost(self.confidence)
        self.row |= bounded("cost_to_come", to_come) | (
            {} if share is None else bounded("cost_at_stake", widened(to_come, share))
        )
        if entry.campaign_cost is None or not forecast.modes:
            return
        removes = np.full(3, entry.fix_removes) if entry.fix_removes else share if proved is None else proved
        if removes is None:
            self.notes.append("To weigh a campaign, state the share of those claims that it removes, as fix_removes.")
        else:
            campaign = Campaign(forecast, entry.campaign_cost, entry.take_up, removes, self.confidence)
            self.row |= campaign.figures(entry.name, findings)

    def _faulty(self, verdict: Verdict | None) -> Conditions:
        """Its units but for those built with the fix, as long as that has held."""
        conditions, built, fix = self.selection.conditions, self._build_date, self.entry.built_from
        if not (fix and verdict):
            return conditions
        old = conditions & Conditions(f"{built} < '{fix}'")
        if verdict.word not in (FAILED, CAME_BACK):
            return old
        again = Conditions(f"{built} >= '{verdict.back_from or fix}'")
        again = again if self.stand_in else conditions & again
        return Conditions(f"({old.units}) OR ({again.units})", conditions.claims)

    def _check_limits(self, one: Side, other: Side) -> None:
        if not self.comparer.have_same_usage_limits(one, other):
            self.notes.append("The units that are compared have different usage limits, which no ratio allows for.")
