"""The best window for the one replacement.

The cost is flat and has several minima, so thousands of windows are compared on a table, and only the winners are
priced in full.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from claimcurve.policies.servicing import Corner, RepairOrReplace, Window
from claimcurve.policies.unit.model import UnitModel
from claimcurve.stats.numerics.arrays import Floats

_MOST_CELLS, _MOST_ENTRIES = 384, 600_000  # of age, and of the table over all users and frailties
_STARTS = 5
_FINEST_STEP = 2e-4


@dataclass(frozen=True)
class BestWindows:
    """A window that opens at the warranty's own corner is empty: never replace."""

    to_the_end: Window  # strategy B
    restricted: Window  # strategy A, with both corners on one ray from the origin
    free: Window  # strategy A


def search_windows(
    servicing: RepairOrReplace, cost_of: Callable[[Window], float], stated: Sequence[Corner] = ()
) -> BestWindows:
    """The best window of each kind. None costs more than a simpler one, or than the `stated` corners allow.

    `cost_of` prices a window in full.
    """
    table, plane = _ExtraCosts(servicing), _Plane(servicing.users.model)
    warranty = Corner(*plane.limits.tolist())
    late, late_window = _search(table, plane.to_the_end, _grid(25, 2))
    ray, ray_window = _search(table, plane.restricted, _grid(17, 3))
    on_ray = np.append(plane.place_of(np.array(ray_window.opens)), ray[:2])
    nested = _grid(11, 4)
    nested = nested[np.all(nested[:, :2] <= nested[:, 2:], axis=1)]
    _, free_window = _search(table, plane.free, nested, seeds=[np.append(late, [1, 1]), on_ray])

    never = Window(warranty, warranty)
    least_saving = servicing.users.tolerance / 2 * cost_of(never)  # a smaller one is within the error of the sums

    def cheapest(*others: Window) -> Window:
        """The first, and so the simplest, of those that cost least."""
        costs = np.array([cost_of(window) for window in (never, *others)])
        return (never, *others)[int(np.argmax(costs <= costs.min() + least_saving))]

    stated_late, stated_middle = ([Window(stated[1], warranty)], [Window(*stated)]) if stated else ([], [])
    to_the_end, restricted = cheapest(late_window, *stated_late), cheapest(ray_window)
    return BestWindows(to_the_end, restricted, cheapest(to_the_end, restricted, free_window, *stated_middle))


class _ExtraCosts:
    """The approximate cost of many windows at once, over always repairing."""

    def __init__(self, servicing: RepairOrReplace) -> None:
        self._servicing, users = servicing, servicing.users
        self._cells = min(int(math.sqrt(_MOST_ENTRIES / users.rates.size / users.frailties[0].size)), _MOST_CELLS)
        self._table = servicing.tables(np.linspace(0, 1, self._cells + 1)[:, None] * servicing.longest, slice(None))[0]

    def of(self, corners: Floats) -> Floats:
        """For rows of (opening age, opening usage, closing age, closing usage)."""
        servicing, (edges, _, users) = self._servicing, self._table.shape
        first, last = (
            servicing.leave(*each.T[..., None]) / servicing.longest * self._cells for each in np.hsplit(corners, 2)
        )
        row, column = (np.minimum(each.astype(np.int64), self._cells - 1) for each in (first, last))
        place, down, across = (row * edges + column) * users + np.arange(users), first - row, last - column
        early, late = (
            (1 - across) * self._table.take(at) + across * self._table.take(at + users)
            for at in (place, place + edges * users)
        )
        return (((1 - down) * early + down * late) * (last > first)) @ servicing.users.shares


class _Plane:
    """Corners as places from 0 to 1, whatever the units, and even where a limit of the warranty is infinite."""

    def __init__(self, model: UnitModel) -> None:
        rates, (age, usage) = model.usage_rate, model.contract.limits
        rate, self.limits = rates.median if rates else 1.0, np.array([age, usage if rates else math.inf])
        self._by_age_alone = rates is None or rates.name == "fixed"  # where all use alike, usage is age by another name
        self._typical = min(self.limits / [1, rate]) * np.array([1, rate])

    @np.errstate(divide="ignore")
    def corner_at(self, places: Floats) -> Floats:
        places = np.maximum(places, [0, self._by_age_alone])
        corners = 1 / (1 / self.limits + (1 / places - 1) / self._typical)
        return np.where(places == 1, self.limits, np.minimum(corners, self.limits))

    @np.errstate(divide="ignore")
    def place_of(self, corner: Floats) -> Floats:
        return 1 / (1 + self._typical * (1 / corner - 1 / self.limits))

    def to_the_end(self, points: Floats) -> Floats:
        """From the place of the opening corner."""
        return self.free(np.hstack([points, np.ones_like(points)]))

    @np.errstate(invalid="ignore")
    def restricted(self, points: Floats) -> Floats:
        """From the place of the closing corner, and the share of it at which the window opens."""
        closes, share = self.corner_at(points[:, :2]), points[:, 2:]
        return np.hstack([np.where(np.isinf(closes) & (share == 0), closes, share * closes), closes])

    def free(self, points: Floats) -> Floats:
        """From the places of both corners."""
        return np.hstack([self.corner_at(np.minimum(points[:, :2], points[:, 2:])), self.corner_at(points[:, 2:])])


def _grid(steps: int, dimensions: int) -> Floats:
    """Falling, so that a tie goes to the later corner, and a limit that does not matter stays the warranty's."""
    return np.linspace(1, 0, steps)[np.indices((steps,) * dimensions).reshape(dimensions, -1).T]


def _search(
    table: _ExtraCosts, corners_at: Callable[[Floats], Floats], grid: Floats, seeds: Sequence[Floats] = ()
) -> tuple[Floats, Window]:
    """Walk downhill from the seeds and from the grid's best points, halving the step where no neighbour is lower."""
    points = np.array([*seeds, *_starts(grid, table.of(corners_at(grid)))])
    moves = np.array(list(product((0, 1, -1), repeat=grid.shape[1])))
    steps = np.full(len(points), 0.05)
    while (walking := np.flatnonzero(steps > _FINEST_STEP)).size:
        around = np.clip(points[walking, None] + steps[walking, None, None] * moves, 0, 1)
        costs = table.of(corners_at(around.reshape(-1, grid.shape[1]))).reshape(len(walking), -1)
        lower = costs.min(axis=1) < costs[:, 0] - 1e-7 * np.abs(costs[:, 0])
        points[walking[lower]] = around[lower, costs[lower].argmin(axis=1)]
        steps[walking[~lower]] /= 2
    best = points[np.argmin(table.of(corners_at(points)))]
    corners = corners_at(best[None])[0].tolist()
    return best, Window(Corner(*corners[:2]), Corner(*corners[2:]))


def _starts(grid: Floats, costs: Floats) -> list[Floats]:
    """The lowest points that lie apart, so that they need not all lead to one minimum."""
    left = grid[np.argsort(costs, kind="stable")]
    starts: list[Floats] = []
    while len(left) and len(starts) < _STARTS:
        starts.append(left[0])
        left = left[np.abs(left - left[0]).max(axis=1) > 0.25]
    return starts
