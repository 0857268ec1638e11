"""The best window for the one replacement.

The cost is flat and has several minima, so thousands of windows are compared on a table, and only the winners are
priced in full.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from claimcurve.policies.expected_claims import end_of_cover
from claimcurve.policies.servicing import Corner, Servicing, Window
from claimcurve.stats.distributions.averaging import values_at_scores
from claimcurve.stats.numerics.arrays import Floats

_AGE_CELLS = 384
_SCORES = np.linspace(-5, 5, 101)
_STARTS = 5
_FINEST_STEP = 2e-4
_LEAST_SAVING = 1e-5  # of the cost; a smaller one is within the error of the integrals


@dataclass(frozen=True)
class BestWindows:
    """A window that opens at the warranty's own corner is empty: never replace."""

    to_the_end: Window  # strategy B
    restricted: Window  # strategy A, with both corners on one ray from the origin
    free: Window  # strategy A


def best_windows(servicing: Servicing, stated: Sequence[Corner] = ()) -> BestWindows:
    """The best window of each kind. None costs more than a simpler one, or than the `stated` corners allow."""
    table, plane, warranty = _ExtraCosts(servicing), _Plane(servicing), servicing.warranty
    late, late_window = _search(table, plane.to_the_end, _grid(25, 2))
    ray, ray_window = _search(table, plane.restricted, _grid(17, 3))
    on_ray = np.append(plane.place_of(np.array(ray_window.opens)), ray[:2])
    nested = _grid(11, 4)
    nested = nested[np.all(nested[:, :2] <= nested[:, 2:], axis=1)]
    _, free_window = _search(table, plane.free, nested, seeds=[np.append(late, [1, 1]), on_ray])

    never = Window(warranty, warranty)
    stated_late, stated_middle = ([Window(stated[1], warranty)], [Window(*stated)]) if stated else ([], [])
    to_the_end = _cheapest(servicing, [never, late_window, *stated_late])
    restricted = _cheapest(servicing, [never, ray_window])
    return BestWindows(
        to_the_end, restricted, _cheapest(servicing, [never, to_the_end, restricted, free_window, *stated_middle])
    )


def _cheapest(servicing: Servicing, windows: list[Window]) -> Window:
    """The first, and so the simplest, of the windows that cost least."""
    costs = np.array([servicing.with_window(window).cost for window in windows])
    return windows[int(np.argmax(costs <= costs.min() + _LEAST_SAVING * costs[0]))]


class _ExtraCosts:
    """The approximate cost of many windows at once, over always repairing."""

    def __init__(self, servicing: Servicing) -> None:
        self._rates, place = np.unique(values_at_scores(servicing.usage_rate, _SCORES), return_inverse=True)
        density = np.exp(-(_SCORES**2) / 2)
        self._weights = np.bincount(place, density / density.sum())
        users = servicing.users(self._rates)
        ages = users.ends * np.linspace(0, 1, _AGE_CELLS + 1)
        self._ends, self._claims = users.ends[:, 0], users.claims.at(ages)
        fails = -np.expm1(-np.diff(self._claims))
        extra = servicing.extra_cost(users, (ages[:, :-1] + ages[:, 1:]) / 2)
        # For each rate and age: the extra cost of a window from there to the end of cover.
        self._onward = np.zeros_like(ages)
        for cell in reversed(range(_AGE_CELLS)):
            self._onward[:, cell] = fails[:, cell] * extra[:, cell] + (1 - fails[:, cell]) * self._onward[:, cell + 1]

    def of(self, corners: Floats) -> Floats:
        """For rows of (opening age, opening usage, closing age, closing usage)."""
        (early, from_opening), (late, from_closing) = self._at(corners[:, :2]), self._at(corners[:, 2:])
        return (from_opening - np.exp(early - late) * from_closing) @ self._weights

    def _at(self, corners: Floats) -> tuple[Floats, Floats]:
        distinct, place = np.unique(corners, axis=0, return_inverse=True)
        cells = end_of_cover(self._rates, distinct[:, :1], distinct[:, 1:]) / self._ends * _AGE_CELLS
        cell = np.minimum(cells.astype(np.int64), _AGE_CELLS - 1)
        part, row = cells - cell, np.arange(len(self._rates))
        claims, onward = (
            ((1 - part) * table[row, cell] + part * table[row, cell + 1])[place]
            for table in (self._claims, self._onward)
        )
        return claims, onward


class _Plane:
    """Corners as places from 0 to 1, whatever the units, and even where a limit of the warranty is infinite."""

    def __init__(self, servicing: Servicing) -> None:
        rate = servicing.usage_rate.median
        self._limits = np.array(servicing.warranty, dtype=np.float64)
        self._by_age_alone = servicing.usage_rate.name == "fixed"  # where all use alike, usage is age by another name
        self._typical = end_of_cover(rate, *servicing.warranty) * np.array([1, rate])

    @np.errstate(divide="ignore")
    def corner_at(self, places: Floats) -> Floats:
        places = np.maximum(places, [0, self._by_age_alone])
        corners = 1 / (1 / self._limits + (1 / places - 1) / self._typical)
        return np.where(places == 1, self._limits, np.minimum(corners, self._limits))

    @np.errstate(divide="ignore")
    def place_of(self, corner: Floats) -> Floats:
        return 1 / (1 + self._typical * (1 / corner - 1 / self._limits))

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
