"""Sets one part of a slice's exposure against another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.pipeline.signals.claims import MODE
from claimcurve.slices.selection import Selection
from claimcurve.stats.constants.signals import INVESTIGATIONS
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Calendar, Units
from claimcurve.stats.monitoring.contrasts import Contrast, can_show
from claimcurve.stats.months import calendar_of, steps_in_month
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by
from claimcurve.stats.numerics.excess import design_effect

_RECENT_MONTHS = 6  # whose pace of sales is taken to go on


@dataclass(frozen=True)
class Side:
    """Some rows of the table `units`, over the days from `since` and before `until`."""

    units: Flags
    since: date | None = None
    until: date | None = None

    def span(self, calendar: Calendar) -> tuple[float, float]:
        return (
            -np.inf if self.since is None else calendar.step_of(self.since),
            np.inf if self.until is None else calendar.step_of(self.until),
        )


@dataclass(frozen=True)
class _Covered:
    """The chosen claims of one product that have one cover, on all of its units."""

    exposure: Exposure
    places: Ints  # of its units in the table
    unit: Ints
    age: Ints
    weight: Floats

    def units_of(self, side: Side) -> Units:
        units = self.exposure.fleet.units.take(side.units[self.places])
        since, until = side.span(calendar_of(self.exposure.fleet))
        return replace(
            units,
            entry=np.maximum(units.entry, since - units.start),
            exit=np.minimum(units.exit, until - 1 - units.start),
        )

    def at_risk(self, side: Side) -> Floats:
        """At each claim's age."""
        fleet, units = self.exposure.fleet, self.units_of(side)
        units = units.take(units.exit >= units.entry)
        if not len(units.exit):
            return np.zeros(len(self.age))
        by_age = self.exposure.of_part(replace(fleet, units=units, claims=fleet.claims.take(slice(0)))).effective
        return np.append(by_age, 0)[np.minimum(self.age, len(by_age))]

    def claims_of(self, side: Side) -> Flags:
        fleet = self.exposure.fleet
        (since, until), day = side.span(calendar_of(fleet)), fleet.units.start[self.unit] + self.age
        return np.asarray(side.units[self.places[self.unit]] & (day >= since) & (day < until))

    def spread(self, own: Flags, side: Side) -> float:
        is_known = self.exposure.fleet.identified and own.any()
        return design_effect(self.unit[own], side.units[self.places].sum()) if is_known else 1.0


class Comparer:
    """Of the claims that meet a selection's condition, in its dated products."""

    def __init__(self, selection: Selection) -> None:
        self._covers = [each for name in selection.products for each in _covers_of(selection, name)]

    def contrast(self, own: Side, other: Side) -> Contrast:
        pieces, spreads = [np.zeros((3, 0))], [(1.0, 1e-9)]
        for each in self._covers:
            (ours, theirs), flags = map(each.at_risk, (own, other)), [*map(each.claims_of, (own, other))]
            tells = (flags[0] | flags[1]) & (ours > 0) & (theirs > 0)
            pieces.append(np.array([flags[0], each.weight, ratio(ours, theirs)])[:, tells])
            spreads += [(each.spread(flag, side), flag.sum()) for flag, side in zip(flags, (own, other), strict=True)]
        (is_own, weight, odds), (spread, claims) = np.hstack(pieces), np.array(spreads).T
        return Contrast(is_own > 0, weight, odds, float(np.average(spread, weights=claims)))

    def expected(self, sides: list[Side], like: Side) -> Floats:
        """The claims that each would have had at the rates of `like`, at the ages that this has reached."""
        sums = np.zeros(len(sides))
        for each in self._covers:
            rates = ratio(each.weight * each.claims_of(like), each.at_risk(like))
            sums += [rates @ each.at_risk(side) for side in sides] if rates.any() else 0
        return sums

    def have_same_usage_limits(self, own: Side, other: Side) -> bool:
        for each in self._covers:
            sides = [each.units_of(side) for side in (own, other)]
            means = [np.average(1 / u.usage_limit, weights=u.weight) for u in sides if u.weight.any()]
            if means and np.ptp(means) > 0.1 * max(means):
                return False
        return True

    def months_to_know(self, after: Side, before: Side, fix: date, hoped_for: float, confidence: float) -> int | None:
        """None where that would take too long. Where the fix is built in, its units go on selling at their pace."""
        months = np.arange(INVESTIGATIONS.longest_wait + 1)
        odds, weights = [np.zeros((len(months), 0))], [np.zeros(0)]
        for each in self._covers:
            own, earlier = each.claims_of(before), each.at_risk(before)
            ages, place = np.unique(each.age[own], return_inverse=True)
            exposed = sum_by(place, earlier[own], len(ages)) / sum_by(place, None, len(ages))
            odds.append(ratio(_at_risk_later(each, after, before, fix, ages, months), exposed))
            weights.append(sum_by(place, each.weight[own], len(ages)))
        spread = self.contrast(after, before).spread
        shows = can_show(np.hstack(odds), np.concatenate(weights), spread, hoped_for, confidence)
        return int(months[shows.argmax()]) if shows.any() else None


def _at_risk_later(covered: _Covered, after: Side, before: Side, fix: date, ages: Ints, months: Ints) -> Floats:
    """Months ahead × ages: the units that will have passed each age after the fix, in time for a claim to be in."""
    units, reported = covered.units_of(after), covered.exposure.reported
    calendar = calendar_of(covered.exposure.fleet)
    month, order = steps_in_month(calendar), np.argsort(units.start)
    sold = np.append(0, np.cumsum(units.weight[order]))

    def sold_by(step: ArrayLike) -> Floats:
        return np.asarray(sold[np.searchsorted(units.start[order], step, side="right")])

    every = covered.units_of(Side(after.units | before.units))
    lately = min(_RECENT_MONTHS * month, calendar.as_of + 1 - every.start.min(initial=calendar.as_of))
    pace = (after.since is None) * (every.weight @ (every.start > calendar.as_of - lately)) / lately
    latest = calendar.as_of + month * months[:, None] - (0 if reported is None else (1 - reported).sum()) - ages
    passed = sold_by(latest) + pace * np.maximum(latest - max(calendar.as_of, calendar.step_of(fix)), 0)
    return np.maximum(passed - sold_by(after.span(calendar)[0] - 1 - ages), 0)


def _covers_of(selection: Selection, name: str) -> Iterator[_Covered]:
    fleet, held = selection.fleet, selection.fleet.held[name]
    if fleet.bases[name].layout == "events":
        return
    coded, contract = fleet.columns.coded(MODE), fleet.whole(name)[0].contract
    mode = coded.codes[held.claims["place"]]
    modes = {int(code): coded.values[int(code)] for code in np.unique(mode[selection.claims[name]])}
    for key, example in {contract.cover_key(each): each for each in modes.values()}.items():
        own = selection.claims[name] & np.isin(mode, [code for code in modes if contract.cover_key(modes[code]) == key])
        unit, age, weight = (held.claims[column][own] for column in ("unit", "age", "weight"))
        yield _Covered(fleet.exposure_to(name, example), held.units["place"], unit, age.astype(np.int64), weight)
