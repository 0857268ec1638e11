"""Repair or replace, for a fitted unit. A new unit starts every mode afresh, and has a frailty of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from claimcurve.policies.fleet.unit import Unit, running
from claimcurve.policies.fleet.virtual_age import CELLS, EDGES, Course, first_hazards, renewals, weibull_levels
from claimcurve.policies.servicing import Outlay
from claimcurve.stats.numerics.arrays import Floats, Ints

_STEPS = 12  # of a corner's age, and of its usage, in the search


@dataclass(frozen=True)
class FleetServicing:
    """Each rate has an even grid to the end of its longest cover. Corners are arrays of … × (age, usage)."""

    unit: Unit
    replace_cost: float
    degrees: tuple[float | None, ...]  # by mode; None for minimal repair

    @cached_property
    def always_repair(self) -> Outlay:
        return Outlay(float(self.unit.total_at(self.unit.spent(), self.unit.ends()) @ self.unit.shares), 0.0)

    def always_replace(self, hazards: Floats | None = None) -> Outlay:
        unit = self.unit
        first = unit.at(first_hazards(unit) if hazards is None else hazards, self._ages).transpose(0, 2, 1)
        count = renewals(unit.survival(running(np.diff(first) * self._covered).sum(axis=0))).sum(axis=1) @ unit.shares
        return Outlay(self.replace_cost * float(count), float(count))

    def with_windows(self, opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
        """The cost and the replacements, where the first failure between two corners is met with a new unit."""
        first = self._position(opens)
        row = np.minimum(first.astype(np.int64), CELLS - 1)
        return self._between(first, closes, self._every_opening, row, row + 1)

    def costs_of_few(self, windows: Floats) -> Floats:
        """The same costs for a few windows, without tables for the edges at which none of them opens."""
        first = self._position(windows[:, 0])
        row, place = np.minimum(first.astype(np.int64), CELLS - 1), np.arange(len(windows))[:, None]
        return self._between(first, windows[:, 1], self._tables(np.vstack([row, row + 1]).T), place, place + len(row))[
            0
        ]

    def _between(
        self, first: Floats, closes: Floats, tables: Floats, before: Ints, after: Ints
    ) -> tuple[Floats, Floats]:
        """`before` and `after` are the rows of the tables for the edges on each side of the `first` position."""
        last, rate = np.maximum(self._position(closes), first), np.arange(len(self.unit.rates))
        column = np.minimum(last.astype(np.int64), CELLS - 1)
        down, across = first - np.minimum(np.floor(first), CELLS - 1), last - column
        early, late = (
            (1 - across) * tables[:, rate, row, column] + across * tables[:, rate, row, column + 1]
            for row in (before, after)
        )
        extra, replacements = (((1 - down) * early + down * late) * (last > first)) @ self.unit.shares
        return self.always_repair.cost + extra, np.maximum(replacements, 0)

    def best_windows(self) -> dict[str, Floats]:
        """Two corners for each kind: open `to_the_end`, `restricted` to one ratio of usage to age, and `free`."""
        unit, warranty = self.unit, np.array(self.unit.contract.limits)
        ends, shares = unit.end_of(unit.contract.limits), np.arange(_STEPS + 1) / _STEPS
        ages = np.append(shares[:-1] * np.quantile(ends, 0.8), warranty[0])
        usages = (
            np.append(shares[1:-1] * np.quantile(ends * unit.rates, 0.8), warranty[1]) if unit.has_usage else [np.inf]
        )
        corners = np.array([(age, usage) for age in ages for usage in usages])
        first, second = np.nonzero((corners[:, None] <= corners).all(axis=-1))
        windows = np.stack([corners[first], corners[second]], axis=1)
        costs, to_the_end = self.with_windows(windows[:, 0], windows[:, 1])[0], second == len(corners) - 1
        found = {"to_the_end": windows[to_the_end][costs[to_the_end].argmin()], "free": windows[costs.argmin()]}
        # Along rays from the origin, through each corner of the grid's outer edge.
        outer = corners[(corners == corners[-1]).any(axis=1) & (corners[:, 0] > 0)]
        low, high = np.triu_indices(len(shares), 1)
        scales = np.maximum(np.stack([shares[low], shares[high]], axis=1), 1e-9)
        rays = np.concatenate([scales[:, :, None] * corner for corner in outer])
        found["restricted"] = rays[self.with_windows(rays[:, 0], rays[:, 1])[0].argmin()]
        found["free"] = min(found.values(), key=lambda window: self.with_windows(*window)[0])
        return found

    def _position(self, corners: Floats) -> Floats:
        unit = self.unit
        ages = np.minimum(corners[..., :1], (corners[..., 1:] if unit.has_usage else np.inf) / unit.rates)
        return CELLS * np.minimum(np.minimum(ages, unit.end_of(unit.contract.limits)) / self._ages[-1], 1)

    @cached_property
    def _ages(self) -> Floats:
        """Edges × rates."""
        return EDGES[:, None] * np.minimum(self.unit.ends().max(axis=0), self.unit.edges[-1])

    @cached_property
    def _covered(self) -> Floats:
        """Modes × rates × cells."""
        return np.clip((self.unit.ends() / self._ages[-1] * CELLS)[..., None] - np.arange(CELLS), 0, 1)

    @cached_property
    def _every_opening(self) -> Floats:
        return self._tables(np.arange(CELLS + 1)[None])

    def _tables(self, opening: Ints) -> Floats:
        """The extra cost, and the replacements: each rates × `opening` edges × the edge at which a window closes."""
        rate = np.arange(len(self.unit.rates))[:, None]
        unit, covered, (frailties, weights) = self.unit, self._covered, self.unit.frailties()
        claims, spent = (np.diff(unit.at(each, self._ages).transpose(0, 2, 1)) for each in (unit.so_far, unit.spent()))
        is_minimal, frailty = np.array([degree is None for degree in self.degrees]), frailties[:, None, None, None]
        hazard, so_far = (running((each * covered)[is_minimal].sum(axis=0)) for each in (claims, spent))
        # The chance of no failure in the window, and the cost after it where there is none.
        quiet = np.exp(-frailty * np.maximum(hazard[:, None] - hazard[rate, opening, None], 0))
        after = quiet * frailty * (so_far[:, -1:] - so_far)[:, None]
        for place in np.flatnonzero(~is_minimal).tolist():
            own = self._imperfect(place, frailty, spent[place] / np.maximum(claims[place], 1e-300))
            own_quiet, own_after = (each[:, rate, opening] for each in own)
            quiet, after = quiet * own_quiet, after * own_quiet + own_after * quiet
        quiet, after = np.tensordot(weights, quiet, 1), np.tensordot(weights, after, 1)

        # A new unit from the middle of each cell: its own ages, under the cover that is left.
        left = sliding_window_view(np.pad(covered, ((0, 0), (0, 0), (0, CELLS))), CELLS, axis=-1)
        fresh = np.einsum("mrij,mrj->ri", left, spent)
        is_open = np.arange(CELLS + 1) >= opening[..., None]
        failing = np.where(is_open[..., :-1], -np.diff(quiet), 0)
        paid = running(failing * (self.replace_cost + (fresh[:, 1:] + fresh[:, :-1]) / 2)[:, None])
        extra = np.where(is_open, paid + after - np.take_along_axis(after, opening[..., None], axis=2), 0)
        return np.array([extra, running(failing)])

    def _imperfect(self, place: int, frailty: Floats, costs: Floats) -> tuple[Floats, Floats]:
        repairs, degree = self.unit.repairs[place], self.degrees[place]
        assert repairs and degree is not None
        level = weibull_levels(self.unit, place, degree, repairs.shape) * self._ages[-1] ** repairs.shape
        course = Course.of(
            lambda ages: ages**repairs.shape, degree, self._covered[place][:, None], frailty * level[:, None, None]
        )
        reached = course.reached[..., None]
        quiet, after = (np.cumsum(reached * each, axis=-2) for each in (course.survival, course.cost_after(costs)))
        return np.minimum(quiet, 1), after
