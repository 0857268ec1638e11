"""The rates of groups of units and kinds of claim, over any products whose ages are counted alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from claimcurve.errors import UsageError
from claimcurve.settings.durations import days_in
from claimcurve.slices.published import PublishedFleet
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.labels import OTHER
from claimcurve.stats.months import DAYS_IN_MONTH
from claimcurve.stats.nonparametric.running_rates import Placed, Running, at_risk_at, coverage
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, ratio, sum_by

_MOST_CELLS = 30_000_000  # of the table of exposure, which then takes 240 MB

Labels = Mapping[str, Ints]  # by product, each unit's group or each claim's kind; -1 for one that is left out


@dataclass(frozen=True)
class Figures:
    """Groups × kinds × months."""

    units: Floats
    at_risk: Floats
    observed_share: Floats
    claims: Floats
    cost: Floats
    per_unit: Running
    cost_per_unit: Running


@dataclass(frozen=True)
class Pool:
    fleet: PublishedFleet
    products: list[str]
    months: Ints  # in service, in rising order

    @cached_property
    def ends(self) -> Floats:
        basis = self.fleet.bases[self.products[0]]
        if basis.layout == "nevada":
            return self.months.astype(np.float64)
        ends = self.months * DAYS_IN_MONTH / float(days_in(basis.age_unit) or 1)
        return np.floor(ends) if self._is_dated else ends

    @property
    def _is_dated(self) -> bool:
        return self.fleet.bases[self.products[0]].layout != "events"

    @cached_property
    def _ages(self) -> Floats:
        """Up to the last month's end: every whole one, or in event lists each at which anything happens."""
        if self._is_dated:
            return np.arange(self.ends[-1] + 1)
        held = [self.fleet.held[name] for name in self.products]
        every = [each for own in held for each in (own.claims["age"], own.units["entry"], own.units["exit"])]
        ages = np.unique(np.concatenate([[0.0], self.ends, *every]))
        return ages[(ages >= 0) & (ages <= self.ends[-1])]

    @cached_property
    def _covers(self) -> tuple[list[str], dict[str, Ints]]:
        """A mode for each cover that differs in some product, the usual one first; and each claim's place in those."""
        products = {name: self.fleet.whole(name)[0] for name in self.products}
        contracts = [each.contract for each in products.values() if each.contract.modes or each.contract.groups]
        found: dict[tuple[str, ...], tuple[int, str]] = {}

        def place(mode: str) -> int:
            return found.setdefault(tuple(each.cover_key(mode) for each in contracts), (len(found), mode))[0]

        place(OTHER)
        places = {
            name: np.array([*map(place, each.whole.modes), 0])[each.whole.claims.mode]
            for name, each in products.items()
        }
        return [mode for _, mode in found.values()], places

    def figures(self, group: Labels, groups: int, kind: Labels, kinds: int, has_every_mode: bool) -> Figures:
        """Each claim counts against the units that were covered for its mode. Those at risk of a kind of claim are
        the most that are for any of its modes."""
        modes, cover = self._covers
        if len(modes) * groups * len(self._ages) > _MOST_CELLS:
            raise UsageError(f"{groups:,} groups of units are too many for so long a time. Narrow the units, or `at`.")
        effective, at_risk, units = self._exposed(group, groups)
        claims = self._claims(group, kind)
        point = np.searchsorted(self._ages, claims["age"])
        share = ratio(np.ones(1), effective[claims["cover"], claims["group"], point])
        cell, month = claims["group"] * kinds + claims["kind"], np.searchsorted(self.ends, claims["age"])
        placed = Placed(cell, point, month, share, claims["weight"], claims["unit"], groups * kinds, len(self.ends))

        applies = np.zeros((len(modes), kinds), dtype=bool)
        for name in self.products:
            applies[cover[name][kind[name] >= 0], kind[name][kind[name] >= 0]] = True
        applies[0] |= has_every_mode | ~applies.any(axis=0)
        widest = np.where(applies[:, None, :, None], at_risk[:, :, None], -1).argmax(axis=0)
        place = widest, np.arange(groups)[:, None, None], np.arange(len(self.ends))
        observed_share, step = (
            each[place] for each in coverage(effective, self._ages, np.searchsorted(self._ages, self.ends))
        )

        def running(amounts: Floats, one_more: Floats) -> Running:
            mean, variance, _ = placed.per_unit(amounts, one_more)
            return Running(mean.reshape(step.shape), variance.reshape(step.shape), one_more)

        figures = Figures(
            np.broadcast_to(units.sum(axis=0)[:, None, None], step.shape),
            at_risk[place],
            observed_share,
            placed.total(claims["weight"]).reshape(step.shape),
            placed.total(claims["cost"]).reshape(step.shape),
            running(claims["weight"], step),
            running(claims["cost"], step * self._dear(units, kind, kinds)[..., None]),
        )
        if any(self.fleet.whole(name)[0].whole.has_costs for name in self.products):
            return figures
        return replace(figures, cost=step * np.nan, cost_per_unit=Running(*[step * np.nan] * 3))

    def _exposed(self, group: Labels, groups: int) -> tuple[Floats, Floats, Floats]:
        """By cover and group: the effective number at each age, and the units at risk at each end. Then all units,
        by product and group."""
        modes = self._covers[0]
        effective, at_risk = (np.zeros((len(modes), groups, len(each))) for each in (self._ages, self.ends))
        units = np.zeros((len(self.products), groups))
        for number, name in enumerate(self.products):
            # The units that are left out get a row of their own, which is dropped.
            present, label = distinct(group[name] + 1)
            own, rows = present[present > 0] - 1, present > 0
            if not len(own):
                continue
            units[number, own] = sum_by(label, self.fleet.held[name].units["quantity"], len(present))[rows]
            for place, mode in enumerate(modes):
                exposure = self.fleet.exposure_to(name, mode)
                effective[place, own] += self._effective(exposure, label, len(present))[rows]
                at_risk[place, own] += self._at_risk(exposure, label, len(present), self.ends)[rows]
        return effective, at_risk, units

    def _dear(self, units: Floats, kind: Labels, kinds: int) -> Floats:
        """Groups × kinds: what one more claim is taken to cost. A sum of costs owes its variance mostly to the dear
        claims, so it is the mean cost weighted by cost, over all such claims of the group's products."""
        sums = np.zeros((2, len(self.products), kinds))
        for number, name in enumerate(self.products):
            fleet = self.fleet.whole(name)[0].whole
            cost, weight = np.nan_to_num(fleet.claims.cost), np.maximum(fleet.claims.weight, 1)
            for power, values in enumerate((cost, cost**2 / weight)):
                sums[power, number] = sum_by(kind[name] + 1, values, kinds + 1)[1:] / max(fleet.units.weight.sum(), 1)
        return ratio(units.T @ sums[1], units.T @ sums[0], np.nan)

    def _effective(self, exposure: Exposure, label: Ints, labels: int) -> Floats:
        if not self._is_dated:
            return self._at_risk(exposure, label, labels, self._ages)
        table = exposure.by_label(label, labels)[:, : len(self._ages)]
        return np.pad(table, ((0, 0), (0, len(self._ages) - table.shape[1])))

    def _at_risk(self, exposure: Exposure, label: Ints, labels: int, ages: Floats) -> Floats:
        units = exposure.fleet.units
        return at_risk_at(units, label, labels, units.weight, ages, self._is_dated)

    def _claims(self, group: Labels, kind: Labels) -> dict[str, np.ndarray]:
        """Of all the products, as far as the last month's end."""
        pieces, before = [], 0
        for name in self.products:
            fleet = self.fleet.whole(name)[0].whole
            claims, of_unit = fleet.claims, group[name][fleet.claims.unit]
            rows = np.flatnonzero((of_unit >= 0) & (kind[name] >= 0) & (claims.age <= self.ends[-1]))
            columns: dict[str, np.ndarray] = {"group": of_unit, "kind": kind[name], "cover": self._covers[1][name]}
            columns |= {"age": claims.age, "weight": claims.weight, "cost": claims.cost}
            unit = np.where(fleet.identified, claims.unit[rows] + before, -1)
            pieces.append({key: column[rows] for key, column in columns.items()} | {"unit": unit})
            before += len(group[name])
        return {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}
