"""A campaign against fix-on-fail, on the failures that are still to come under warranty."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.monitoring.alert import widened
from claimcurve.pipeline.signals.forecasts import SliceForecast
from claimcurve.stats.constants.signals import INVESTIGATIONS
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, sum_by

BY_BUILD, BY_AGE = "production_month", "months_in_service"


@dataclass(frozen=True)
class Campaign:
    forecast: SliceForecast
    cost: float  # for each unit that gets it
    take_up: float
    removes: Floats  # the share of the claims, with its bounds
    confidence: float

    def figures(self, name: str, findings: Findings) -> dict[str, Any]:
        """Its columns of `investigations`. Its rows of `campaign_choices` go to `findings`."""
        choices = [row for axis in (BY_BUILD, BY_AGE) for row in self._choices(axis)]
        for row in choices:
            own = row | {BY_BUILD: np.datetime64(row[BY_BUILD], "M")} if BY_BUILD in row else row
            findings.add("campaign_choices", investigation=name, **own)
        builds = [row for row in choices if row["axis"] == BY_BUILD]
        units, paying = sum(row["units"] for row in builds), [row for row in builds if row["pays"]]
        on_fail, removed = self._of_builds(builds)
        of_all, of_some = (self._saving(rows) for rows in (builds, paying))
        if not paying:
            advice, saving = "fix_on_fail", np.zeros(3)
        elif of_all[0] >= INVESTIGATIONS.nearly_all * of_some[0]:
            advice, saving = "campaign", of_all
        else:
            advice, saving = "part_campaign", of_some
        left = widened(on_fail, 1 - self.take_up * self.removes[[0, 2, 1]])
        if not left[0]:
            left[2] = on_fail[0] * (1 - self.take_up * self.removes[1])
        return {
            "campaign_units": units,
            "fix_removes": self.removes[0],
            **bounded("cost_fix_on_fail", on_fail),
            **bounded("cost_with_campaign", self.take_up * self.cost * units + left),
            **bounded("break_even_cost", removed / units if units else np.full(3, np.nan)),
            "advice": advice,
            **bounded("saving", saving),
        }

    def _choices(self, axis: str) -> list[dict[str, Any]]:
        rows = []
        for (product, key), units in sorted(self._units[axis].items()):
            each = widened(self._to_come(axis, {product: [key]}), self.removes) / units
            saving = self.take_up * units * (each[0] - self.cost)
            own = {
                "product": product,
                "axis": axis,
                axis: key,
                "units": units,
                "saving": saving,
                "pays": bool(saving > 0),
            }
            rows.append(own | bounded("break_even_cost", each))
        return rows

    def _of_builds(self, rows: list[dict[str, Any]]) -> tuple[Floats, Floats]:
        """The cost of their failures, and what a campaign on every unit would remove of it."""
        keys = defaultdict(list)
        for row in rows:
            keys[row["product"]].append(row[BY_BUILD])
        on_fail = self._to_come(BY_BUILD, keys)
        return on_fail, widened(on_fail, self.removes)

    def _saving(self, rows: list[dict[str, Any]]) -> Floats:
        return self.take_up * (self._of_builds(rows)[1] - self.cost * sum(row["units"] for row in rows))

    def _to_come(self, axis: str, keys: dict[str, list[int]]) -> Floats:
        """A failure that has happened, though it is not reported yet, is past preventing."""

        def chosen(product: str, model: FailureModel) -> Flags | bool:
            cells = model.table.cells
            is_ahead = cells.period >= model.table.past
            return product in keys and is_ahead & np.isin(self._keys[id(model)][axis], keys[product])[cells.cohort]

        return self.forecast.cost(self.confidence, chosen)

    @cached_property
    def _keys(self) -> dict[int, dict[str, Ints]]:
        """For each model, its cohorts' places on each axis."""
        found = {}
        for table, model in ((mode.model.table, mode.model) for _, mode in self.forecast.modes):
            cohorts, calendar, sold = table.cohorts, table.calendar, np.zeros(len(table.cohorts.units), np.int64)
            sold[cohorts.of_unit] = calendar.months(table.exposure.fleet.units.start)
            found[id(model)] = {
                BY_BUILD: table.build_edges[cohorts.build],
                BY_AGE: calendar.months(np.array(calendar.as_of)) - sold,
            }
        return found

    @cached_property
    def _units(self) -> dict[str, dict[tuple[str, int], float]]:
        """Those with cover left, under whichever of a product's covers has most."""
        found: dict[str, dict[tuple[str, int], float]] = {BY_BUILD: defaultdict(float), BY_AGE: defaultdict(float)}
        for product, mode in self.forecast.modes:
            table, units = mode.model.table, mode.model.table.exposure.fleet.units
            weight = units.weight * (units.start + table.last_ages() > table.calendar.as_of)
            for axis, of_cohorts in self._keys[id(mode.model)].items():
                keys, place = np.unique(of_cohorts[table.cohorts.of_unit], return_inverse=True)
                for key, count in zip(keys.tolist(), sum_by(place, weight, len(keys)), strict=True):
                    if count:
                        found[axis][product, key] = max(found[axis][product, key], count)
        return found
