"""Ages cut into cells, and units put in classes of like exposure, so that a fit's cost does not grow with the fleet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet, Units
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, is_compact, of_each, quantiles, ratio, sum_by
from claimcurve.stats.service import MOST_USAGE_TERMS

_SINGLE_CELLS = 8  # the first steps keep a cell each, as a power of age bends fastest there
_MOST_LIMITS = 16  # each multiplies the classes
EXACT_AGE = 1e-4  # half the span, as a share of the age, that stands for a claim at an exact age


@dataclass(frozen=True)
class ClaimAges:
    """Sets of claims by age cell. Those of one cell are taken to have come in (low, high]."""

    claims: Floats  # sets × cells
    low: Floats
    high: Floats

    def take(self, rows: Ints | int) -> "ClaimAges":
        return ClaimAges(self.claims[rows], self.low[rows], self.high[rows])


@dataclass(frozen=True)
class AgeCells:
    """Cell a is (edges[a], edges[a + 1]]. The first holds the claims at age 0, and no others."""

    edges: Floats
    whole_steps: bool  # step a then covers the ages (a - ½, a + ½]

    @classmethod
    def of(cls, fleet: Fleet, size: int) -> "AgeCells":
        """At most about `size` cells. A fleet with fewer distinct ages than that loses nothing."""
        points = fleet.by_age.points
        if not (points > 0).any():
            raise NotEstimableError("No unit has been observed past age 0.")
        oldest = points[-1]
        if fleet.calendar is not None:
            edges = np.append(0.0, points + 0.5)
        else:
            edges = np.union1d(np.append(points, oldest * np.linspace(0, 1, 17)), np.minimum(fleet.units.entry, oldest))
            edges = np.insert(edges, 1, edges[1] / 2)
        if len(edges) > size:
            wanted = np.append(oldest * np.linspace(0, 1, size // 2) ** 2, np.geomspace(edges[1], oldest, size // 4))
            by_rank = np.linspace(0, len(edges) - 1, size // 4).astype(np.int64)
            edges = edges[np.union1d(np.searchsorted(edges, wanted), np.append(by_rank, np.arange(_SINGLE_CELLS)))]
        return cls(edges, fleet.calendar is not None)

    @property
    def size(self) -> int:
        return len(self.edges) - 1

    @property
    def oldest(self) -> float:
        return float(self.edges[-1])

    @cached_property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def log_edges(self) -> Floats:
        """Of the upper edges, as shares of the oldest, so that the unit of time cannot matter."""
        return np.log(self.edges[1:] / self.oldest)

    def cell_of(self, ages: Floats) -> Ints:
        if not self.whole_steps:
            return np.searchsorted(self.edges[1:-1], ages)
        of_step = np.searchsorted(self.edges[1:-1], np.arange(self.oldest))
        return of_step.take(ages.astype(np.int64), mode="clip")

    def reached(self, ages: Floats) -> tuple[Ints, Floats]:
        """The cell of each age, and the share of that cell which comes before the age."""
        cell = self.cell_of(ages)
        return cell, np.clip((ages - self.edges[cell]) / np.diff(self.edges)[cell], 0, 1)

    def claim_ages(self, row: Ints, rows: int, ages: Floats, weight: Floats) -> ClaimAges:
        """A cell's claims stand at their geometric mean age, which loses nothing for a power of age."""
        slot = row * self.size + self.cell_of(ages)
        claims = sum_by(slot, weight, rows * self.size).reshape(rows, -1)
        logs = sum_by(slot, weight * np.log(np.maximum(ages, self.edges[1])), claims.size).reshape(rows, -1)
        return self._at_mean_logs(claims, logs)

    def together(self, sets: ClaimAges) -> ClaimAges:
        """As one set."""
        logs = sets.claims * np.log((sets.low + sets.high) / 2)
        return self._at_mean_logs(sets.claims.sum(axis=0, keepdims=True), logs.sum(axis=0, keepdims=True))

    def _at_mean_logs(self, claims: Floats, logs: Floats) -> ClaimAges:
        centre = np.where(claims > 0, np.exp(ratio(logs, claims)), self.edges[1:])
        half = 0.5 if self.whole_steps else EXACT_AGE * centre
        low, high = centre - half, centre + half
        low[:, 0], high[:, 0] = 0, self.edges[1]
        return ClaimAges(claims, low, high)


@dataclass(frozen=True)
class UnitClasses:
    """Units with about the same ages under observation and the same usage limit."""

    label: Ints  # each unit's class
    units: Floats  # in each class
    at_risk: Floats  # classes × age cells: the effective share of the class at risk, before any usage limit
    limit_of: Ints  # each class's place in `usage_limits`
    usage_limits: Floats

    @classmethod
    def of(cls, exposure: Exposure, ages: AgeCells, most_windows: int) -> "UnitClasses":
        units = exposure.fleet.units
        level, usage_limits = _usage_limits(units)
        keys, label = distinct(_windows(units, ages, most_windows) * len(usage_limits) + level)
        count = sum_by(label, units.weight, len(keys))
        if ages.whole_steps:
            starts = np.ceil(ages.edges).astype(np.int64)
            at_risk = np.add.reduceat(exposure.by_label(label, len(keys)), starts[:-1], axis=1) / np.diff(starts)
        else:
            until_exit = _time_until(ages, np.maximum(units.exit, units.entry), label, len(keys), units.weight)
            at_risk = until_exit - _time_until(ages, units.entry, label, len(keys), units.weight)
        return cls(label, count, ratio(np.maximum(at_risk, 0), count[:, None]), keys % len(usage_limits), usage_limits)


def share_passed(ending: Floats, used: Floats, axis: int) -> Floats:
    """How much of each cell some spans from age 0 fill, from those that end in it and the part of it that they use."""
    from_here_on = np.flip(np.cumsum(np.flip(ending, axis), axis), axis)
    return from_here_on - ending + used


def _time_until(ages: AgeCells, ends: Floats, label: Ints, labels: int, weight: Floats) -> Floats:
    cell, share = ages.reached(ends)
    ending, used = (sum_by(label * ages.size + cell, each, labels * ages.size) for each in (weight, weight * share))
    return share_passed(ending.reshape(labels, -1), used.reshape(labels, -1), axis=1)


def _windows(units: Units, ages: AgeCells, most: int) -> Ints:
    """A number for each unit's cells of entry and exit, with neighbours merged until there are at most `most`."""
    width = ages.size + 1
    pairs = ages.cell_of(units.exit) + of_each(lambda entry: ages.cell_of(entry) * width + 1, units.entry)
    pairs[units.exit < units.entry] = 0
    keys, place = distinct(pairs)
    entry, leave = np.divmod(keys, width)
    for merged in range(1, width + 1):
        windows, window = distinct(-(-entry // merged) * width - (-leave // merged))
        if len(windows) <= most:
            break
    return window[place]


def _usage_limits(units: Units) -> tuple[Ints, Floats]:
    """Each unit's place among a few usage limits: the limits themselves, or the means of bands of them."""
    if is_compact(units.usage_limit):
        return np.zeros(len(units.exit), dtype=np.int64), units.usage_limit[:1]
    limits = np.unique(units.usage_limit)
    if len(limits) <= (_MOST_LIMITS if units.base_usage is None else MOST_USAGE_TERMS):
        return np.searchsorted(limits, units.usage_limit), limits
    finite = np.isfinite(units.usage_limit)
    tops = np.unique(quantiles(units.usage_limit[finite], units.weight[finite], np.linspace(0, 1, _MOST_LIMITS)))
    # A limit that many units share gets a band to itself, apart from those just below it.
    band = np.searchsorted(tops, units.usage_limit) + np.searchsorted(tops, units.usage_limit, side="right")
    bands, level = distinct(band)
    weight = np.maximum(units.weight, 1e-9)
    return level, sum_by(level, units.usage_limit * weight, len(bands)) / sum_by(level, weight, len(bands))
