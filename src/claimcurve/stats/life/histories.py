"""Each unit's failures of one mode as spans between repairs, within the ages that are fully known."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.age_curves import Clock
from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.life.repairs import Histories
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, ratio, sum_by

_MOST_FAILURES = 6000  # beyond these a sample of the units is taken, and the bounds are the sample's
_MOST_UNITS = 300_000  # likewise
_LOTS = 150  # into which the units that never failed are grouped
_AGE_BANDS = 20  # of units that have been observed about equally long
_TURNS_AT_ONCE = 1_000_000
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class ObservationWindows:
    """The units that may be looked at, one by one, and to what age each one's claims are all in hand."""

    share: float  # of the fleet
    place: Ints  # by row of `Units`: its place here, or -1
    turn: Floats  # evenly spread over 0 to `share`; the units below a smaller share are a sample too
    entry: Floats
    exit: Floats
    weight: Floats
    is_dated: bool
    rate: Floats  # of usage
    likelihood_ratio: Floats  # of a rate that is drawn for a unit, given that it has never claimed; else 1

    @classmethod
    def of(cls, exposure: Exposure, model: ProductModel) -> "ObservationWindows":
        fleet = exposure.fleet
        count = np.where(fleet.is_silent, np.maximum(np.floor(fleet.units.weight), 1), 1)
        share = min(1, _MOST_UNITS / max(count.sum(), 1))
        rows, turn = _sample(fleet, count, share)
        units, place = fleet.units.take(rows), np.full(len(count), -1)
        place[rows], end = np.arange(len(rows)), units.exit
        if fleet.calendar and exposure.reported is not None:
            delay = np.searchsorted(exposure.reported, JUDGEMENT.reported_for_repairs)
            end = np.minimum(end, fleet.calendar.as_of - delay - units.start)
        rate, likelihood_ratio, is_silent = *np.ones((2, len(rows))), fleet.is_silent[rows]
        if usage_rate := model.usage_rate:
            # A unit that was never read gets a rate from the fleet's, but none that its own claims rule out.
            rate = usage_rate.quantile((np.arange(200) + 0.5) / 200)[(turn * 7919 % 1 * 200).astype(np.int64)]
            known = np.where(is_silent, rate, usage_rate.median)
            for each in (fleet.claims, fleet.readings):
                read = np.flatnonzero((place[each.unit] >= 0) & (each.usage > 0) & (each.age > 0))
                own = place[each.unit[read]]
                rate[own] = known[own] = each.usage[read] / np.maximum(each.age[read], 1e-9)
            last = np.zeros(len(count))
            last[fleet.claims.unit] = fleet.claims.age
            observed, end, rate = end, np.minimum(end, np.maximum(units.usage_limit / rate, last[rows])), known
            likelihood_ratio[is_silent] = _given_no_claim(model, *(each[is_silent] for each in (rate, end, observed)))
        weight, is_dated = units.weight / count[rows], fleet.calendar is not None
        return cls(share, place, turn, units.entry, end, weight, is_dated, rate, likelihood_ratio)

    def histories(self, claims: Claims, clock: Clock) -> tuple[Histories, float]:
        """In equivalent ages, lest heavy users pass for frail or badly repaired. And the share of the units taken."""
        half = 0.5 * self.is_dated  # a day's failures fall around its middle, and it is observed to its end
        share = min(self.share, _MOST_FAILURES / max(len(claims.age), 1))
        is_sampled = (self.turn < share) & (self.exit >= self.entry)
        rows, in_sample = np.flatnonzero(is_sampled), np.full(len(is_sampled) + 1, -1)
        in_sample[rows] = np.arange(len(rows))
        exits = np.maximum(self.exit + half, 0)
        speed = ratio(clock.typical_ages(exits[rows], self.rate[rows], exits.max(initial=0)), exits[rows], 1.0)
        weights = self.weight[rows] * (self.likelihood_ratio[rows] if clock.intensity else 1)
        entries, exits = speed * self.entry[rows], speed * exits[rows]
        claims = claims.take(in_sample[self.place[claims.unit]] >= 0)
        claims = replace(claims, unit=in_sample[self.place[claims.unit]])
        claims = claims.take(claims.age <= self.exit[rows][claims.unit])
        failed, place = distinct(claims.unit)
        entry, end, weight = (np.delete(each, failed) for each in (entries, exits, weights))
        if len(end) > _LOTS:
            keys, lot = distinct(
                (entry / end.max() * 20).astype(int) * (_LOTS + 1) + (end / end.max() * _LOTS).astype(int)
            )
            units = sum_by(lot, weight, len(keys))
            entry, end = (ratio(sum_by(lot, weight * each, len(keys)), units) for each in (entry, end))
            weight = units

        entry, weight = np.append(entries[failed], entry), np.append(weights[failed], weight)
        unit, age = (
            np.append(place, np.arange(len(entry))),
            np.concatenate([speed[claims.unit] * claims.age, exits[failed], end]),
        )
        order = np.argsort(unit, kind="stable")
        unit, age = unit[order], age[order]
        span = age - np.where(np.diff(unit, prepend=-1) != 0, entry[unit], np.append(0, age[:-1]))
        # A span of 0 has no density, so two failures on one day are put a quarter of a day apart.
        shortest = 0.25 if self.is_dated else span[span > 0].min(initial=1) / 2
        is_failure = np.diff(unit, append=-1) == 0
        return Histories(unit, np.where(is_failure & (span <= 0), shortest, span), entry, weight), share


def _given_no_claim(model: ProductModel, rate: Floats, end: Floats, observed: Floats) -> Floats:
    """How likely each rate makes no claim by its `end`, against the other units that were `observed` for as long."""
    if model.overall is None or not len(rate):
        return np.ones(len(rate))
    claims, frailty = model.overall.intensity.cumulative(np.maximum(end, 0), rate), max(model.frailty, 1e-6)
    chance = np.exp(-np.log1p(frailty * claims) / frailty)
    band = (np.maximum(observed, 0) / max(observed.max(), 1e-9) * _AGE_BANDS).astype(np.int64)
    return ratio(chance, ratio(sum_by(band, chance, 1), sum_by(band, None, 1))[band], 1.0)


def _sample(fleet: Fleet, count: Floats, share: float) -> tuple[Ints, Floats]:
    """The row and the turn of each unit in that share. A lot of `count` units may come more than once."""
    order = np.argsort(_marks(fleet, fleet.units.weight / count))
    total, places, turns = int(count.sum()), [], []
    for begin in range(0, max(total, 1), _TURNS_AT_ONCE):
        turn = (np.arange(begin, min(begin + _TURNS_AT_ONCE, total)) + 0.5) * _GOLDEN
        turn -= np.floor(turn)
        places.append(begin + (sampled := np.flatnonzero(turn < share)))
        turns.append(turn[sampled])
    rows = order[np.searchsorted(np.cumsum(count[order]), np.concatenate(places), side="right")]
    by_row = np.argsort(rows, kind="stable")
    return rows[by_row], np.concatenate(turns)[by_row]


def _marks(fleet: Fleet, weight: Floats) -> Floats:
    """A key for each unit that follows from its records, so that the order of a file's rows changes no sample."""
    units, size = fleet.units, len(fleet.units.exit)

    def marks() -> Iterator[Floats]:
        yield from (units.exit, units.entry, weight, np.minimum(units.usage_limit, 1e9))
        for rows in (fleet.claims, fleet.readings):
            yield sum_by(rows.unit, rows.age + 1 + np.nan_to_num(rows.usage) * _GOLDEN, size)
        yield sum_by(fleet.claims.unit, np.sqrt(fleet.claims.age + 1) * (fleet.claims.mode + 0.0), size)

    return units.start + np.asarray(sum(mark * math.pi**-power for power, mark in enumerate(marks(), start=5)))
