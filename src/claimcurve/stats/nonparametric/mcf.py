"""The mean cumulative function and its robust variance (Lawless and Nadeau 1995), in linear time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.stats.fleet import Axis, Fleet, taken
from claimcurve.stats.numerics.arrays import (
    Flags,
    Floats,
    Ints,
    in_runs,
    open_at,
    opens_run,
    ratio,
    sum_by,
    sums_before,
)

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Events:
    """Claims on an axis, sorted by unit and then point. `unit` is None where a claim has no known unit."""

    axis: Axis
    point: Ints
    weight: Floats
    unit: Ints | None
    owner: Ints | None = None  # as in `Units`

    @classmethod
    def of(cls, fleet: Fleet, axis: Axis, rows: Ints | slice = slice(None)) -> "Events":
        unit = fleet.claims.unit[rows] if fleet.identified else None
        return cls(axis, axis.claim_point[rows], taken(fleet.claims.weight, rows), unit, fleet.units.owner)

    def total(self, values: Floats) -> Floats:
        """The sum of the claims' values at each point."""
        return sum_by(self.point, values, len(self.axis.points))

    @cached_property
    def leaving_point(self) -> Ints:
        """The first at which each claim's unit is no longer at risk."""
        return self.axis.last[self.unit] + 1

    @cached_property
    def _repeats(self) -> tuple[Ints, Flags]:
        """The claims of units with several, and whether each is its unit's first."""
        assert self.unit is not None
        rows = in_runs(self.unit)
        return rows, opens_run(self.unit[rows])

    def total_of_pairs(self, values: Floats) -> Floats:
        """At each point, the sum of each claim's value times those of its unit's earlier claims."""
        rows, opens = self._repeats
        own = values[rows]
        return sum_by(self.point[rows], own * sums_before(own, opens), len(self.axis.points))


@dataclass(frozen=True)
class Curve:
    """A cumulative mean per unit and its variance, at every point of an axis."""

    mean: Floats
    variance: Floats


def mcf(events: Events, values: Floats | None = None, at_risk: Floats | None = None) -> Curve:
    """The curve of the claims' count, or of `values` such as their costs. `at_risk` may be a corrected exposure."""
    exposure = events.axis.at_risk if at_risk is None else at_risk
    jump = ratio(events.weight if values is None else values, exposure[events.point])
    return Curve(np.cumsum(events.total(jump)), running_variance(events, jump))


def running_variance(events: Events, jump: Floats) -> Floats:
    """The variance of the running sum of the claims' jumps: robust over units, or Poisson where they are unknown."""
    if events.unit is None:
        return poisson_variance(events, jump)
    axis, unit = events.axis, events.unit
    size = len(axis.points)
    rise = events.total(jump)
    share = ratio(rise, axis.at_risk)
    shares_before = np.concatenate([[0.0], np.cumsum(share)])

    # A unit's residual is its own jumps less the shares of the points at which it was at risk.
    by_residual = events.total_of_pairs(jump) - rise * shares_before[:-1]
    if axis.has_late_entry:
        by_residual += events.total(jump * shares_before[axis.first[unit]])

    # Residuals add up to zero, so those still at risk sum to minus those that have left.
    first, last, count = axis.windows
    leaving = sum_by(events.leaving_point, jump, size + 1)
    leaving -= sum_by(last + 1, count * (shares_before[last + 1] - shares_before[first]), size + 1)
    left = np.cumsum(leaving)[:size]

    variance = np.cumsum(2 * by_residual + events.total(jump * jump) + share * (2 * left - rise))
    if events.owner is not None:
        residual = sum_by(unit, jump, len(axis.first)) - shares_before[axis.last + 1] + shares_before[axis.first]
        carried = _carried(residual, events.owner, axis.first)
        variance += 2 * np.cumsum(
            events.total(jump * carried[unit]) - share * open_at(axis.first, axis.last, carried, size)
        )
    return np.where(variance > _ROUNDING * np.cumsum(rise * rise), variance, 0.0)


def _carried(residual: Floats, owner: Ints, first: Ints) -> Floats:
    """For each window, the residual that its unit brings from earlier ones."""
    order = np.lexsort((first, owner))
    carried = np.empty(len(order))
    carried[order] = sums_before(residual[order], opens_run(owner[order]) | (owner[order] < 0))
    return carried


def poisson_variance(events: Events, jump: Floats) -> Floats:
    """The variance of the same sum where every claim is independent of the others."""
    return np.cumsum(events.total(ratio(jump * jump, events.weight)))
