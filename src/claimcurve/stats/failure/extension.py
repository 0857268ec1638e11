"""The part of a model's claims that lies past base cover, and that a contract or a unit's own limits take in."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.stats.contract import base_limits
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.failure.lexis_table import Cells
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by


def has_extension(model: FailureModel) -> Flags:
    units = model.table.exposure.fleet.units
    base_age, base_usage = base_limits(units, model.base)
    return (units.age_limit > base_age) | (units.usage_limit > base_usage)


@dataclass(frozen=True)
class Extension:
    """Of some of the units under one cover. Their base cover ends on its very day, whatever the table's bands."""

    model: FailureModel
    rows: Ints

    @classmethod
    def of(cls, model: FailureModel, among: Flags | bool = True) -> Extension:
        return cls(model, np.flatnonzero(has_extension(model) & among))

    def shares(self, mode: ModeRates) -> tuple[Floats, Floats]:
        """Of each cell's claims in hand, and of its claims to come."""
        cells, size = self.model.table.cells, len(self.model.table.cells.band)
        if not len(self.rows):
            return np.zeros(size), np.zeros(size)
        limits, whole, base, places = self._split
        by_limit = self.model.claims_under(mode, np.append(limits, self.model.table.usage_limits))
        usage_class = self.model.table.cohorts.usage_class[base.cohort // len(limits)]
        under_base, under_own = (
            by_limit[base.cohort % len(limits), base.band],
            by_limit[len(limits) + usage_class, base.band],
        )
        in_base = ratio(under_base, under_own, 1.0)
        in_hand, to_come = (
            sum_by(places[0], getattr(whole, name), size + 1)
            - sum_by(places[1], getattr(base, name) * np.clip(in_base, 0, 1), size + 1)
            for name in ("in_hand", "to_come")
        )
        return np.clip(ratio(in_hand[:size], cells.in_hand), 0, 1), np.clip(ratio(to_come[:size], cells.to_come), 0, 1)

    def share_to_come(self, mode: ModeRates) -> Floats:
        return self.shares(mode)[1]

    @cached_property
    def _split(self) -> tuple[Floats, Cells, Cells, list[Ints]]:
        """The base usage limits; the units' cells, whole and to their base age limit; and their places in the table."""
        table, rows = self.model.table, self.rows
        base_age, base_usage = (each[rows] for each in base_limits(table.exposure.fleet.units, self.model.base))
        limits, label = np.unique(base_usage, return_inverse=True)
        last = table.last_ages()[rows]
        whole = table.split_until(rows, np.zeros_like(label), 1, last)
        base = table.split_until(rows, label, len(limits), np.minimum(last, np.floor(base_age)))
        return limits, whole, base, [table.places_of(whole, 1), table.places_of(base, len(limits))]
