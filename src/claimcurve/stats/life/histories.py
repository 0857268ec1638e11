"""Each unit's failures of one mode as spans between repairs, within the ages that are fully known."""

import math
from dataclasses import dataclass

import numpy as np

from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.life.repairs import Histories
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, ratio, sum_by

_MOST_FAILURES = 6000  # beyond these a sample of the units is taken, and the bounds are the sample's
_MOST_UNITS = 300_000
_LOTS = 150  # into which the units that never failed are grouped
_REPORTED = 0.97
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Watch:
    """Which units are looked at, and to what age each one's claims are all in hand."""

    turn: Floats  # evenly spread over 0 to 1; the units below a share are a sample
    entry: Floats
    exit: Floats
    weight: Floats
    is_dated: bool

    @classmethod
    def of(cls, exposure: Exposure, usage_rate: Distribution | None) -> "Watch":
        fleet, units = exposure.fleet, exposure.fleet.units
        turn, end = (_places(fleet) + 0.5) * _GOLDEN % 1, units.exit
        if fleet.calendar and exposure.reported is not None:
            end = np.minimum(end, fleet.calendar.as_of - np.searchsorted(exposure.reported, _REPORTED) - units.start)
        if usage_rate and np.isfinite(units.usage_limit).any():
            # A unit that was never read gets a rate from the fleet's, but none that its own claims rule out.
            rate = usage_rate.quantile((np.arange(200) + 0.5) / 200)[(turn * 7919 % 1 * 200).astype(np.int64)]
            for rows in (fleet.claims, fleet.readings):
                is_read = (rows.usage > 0) & (rows.age > 0)
                rate[rows.unit[is_read]] = (rows.usage / np.maximum(rows.age, 1e-9))[is_read]
            last = np.zeros(len(end))
            last[fleet.claims.unit] = fleet.claims.age
            end = np.minimum(end, np.maximum(units.usage_limit / rate, last))
        return cls(turn, units.entry, end, units.weight, fleet.calendar is not None)

    def histories(self, claims: Claims) -> tuple[Histories, float]:
        """And the share of the units that they are of."""
        share = min(1, _MOST_FAILURES / max(len(claims.age), 1), _MOST_UNITS / len(self.turn))
        is_taken = (self.turn < share) & (self.exit >= self.entry)
        claims = claims.take(is_taken[claims.unit] & (claims.age <= self.exit[claims.unit]))
        failed, place = distinct(claims.unit)
        is_taken[failed] = False
        half = 0.5 * self.is_dated  # a day's failures fall around its middle, and it is watched to its end
        entry, end, weight = self.entry[is_taken], self.exit[is_taken] + half, self.weight[is_taken]
        if len(end) > _LOTS:
            keys, lot = distinct(
                (entry / end.max() * 20).astype(int) * (_LOTS + 1) + (end / end.max() * _LOTS).astype(int)
            )
            units = sum_by(lot, weight, len(keys))
            entry, end = (ratio(sum_by(lot, weight * each, len(keys)), units) for each in (entry, end))
            weight = units

        entry, weight = np.append(self.entry[failed], entry), np.append(self.weight[failed], weight)
        unit, age = np.append(place, np.arange(len(entry))), np.concatenate([claims.age, self.exit[failed] + half, end])
        order = np.argsort(unit, kind="stable")
        unit, age = unit[order], age[order]
        span = age - np.where(np.diff(unit, prepend=-1) != 0, entry[unit], np.append(0, age[:-1]))
        shortest = 0.25 if self.is_dated else span[span > 0].min(initial=1) / 2
        is_failure = np.diff(unit, append=-1) == 0
        return Histories(unit, np.where(is_failure & (span <= 0), shortest, span), entry, weight), share


def _places(fleet: Fleet) -> Ints:
    """An order of the units that follows from their records, so that the order of a file's rows changes no sample."""
    units, size = fleet.units, len(fleet.units.exit)
    marks = [units.exit, units.entry, units.weight, np.minimum(units.usage_limit, 1e9)]
    marks += [
        sum_by(rows.unit, rows.age + 1 + np.nan_to_num(rows.usage) * _GOLDEN, size)
        for rows in (fleet.claims, fleet.readings)
    ]
    marks.append(sum_by(fleet.claims.unit, np.sqrt(fleet.claims.age + 1) * (fleet.claims.mode + 0.0), size))
    key = units.start + sum(mark * math.pi**-power for power, mark in enumerate(marks, start=5))
    places = np.empty(size, dtype=np.int64)
    places[np.argsort(key)] = np.arange(size)
    return places
