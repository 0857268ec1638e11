"""What other products have claimed of the same parts: one table that stands for all of them together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.priors import PARTS
from claimcurve.stats.fleet import NO_MONTH, Fleet, Listing
from claimcurve.stats.labels import folded
from claimcurve.stats.months import calendar_of, first_steps
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, distinct, group_alike, ratio, sum_by
from claimcurve.stats.service import report_steps

AGE_WIDTH = 0.25  # of a class, in the log of age
_KEYS, _SUMS = ("age_class", "built", "known_by"), ("claims", "cost")


@dataclass(frozen=True)
class Tally:
    """Claims by part, class of age, month of build and month of report."""

    names: tuple[str, ...]
    listed: Mapping[str, Listing]
    part: Ints
    age_class: Ints  # the log of the age, over AGE_WIDTH
    built: Ints  # or sold, where that is not known
    known_by: Ints  # the last calendar step of the month
    claims: Floats
    cost: Floats

    @classmethod
    def of(cls, fleet: Fleet, names: Sequence[str]) -> "Tally":
        """Of these modes of a dated fleet."""
        calendar, places = calendar_of(fleet), {name: place for place, name in enumerate(names)}
        part = np.array([places.get(name, -1) for name in fleet.modes], dtype=np.int64)[fleet.claims.mode]
        claims, month = fleet.claims.take(part >= 0), calendar.months(report_steps(fleet)[part >= 0])
        built, sold = fleet.units.production_month[claims.unit], calendar.months(fleet.units.start[claims.unit])
        return cls(
            tuple(names),
            {name: fleet.listed[name] for name in names if name in fleet.listed},
            part[part >= 0],
            np.rint(np.log(claims.age + 0.5) / AGE_WIDTH).astype(np.int64),
            np.where(built == NO_MONTH, sold, built),
            np.minimum(first_steps(calendar, month + 1) - 1, calendar.as_of),
            claims.weight,
            claims.cost,
        )._summed()

    @classmethod
    def joined(cls, tallies: Sequence["Tally"]) -> "Tally":
        names: dict[str, str] = {}
        for name in (name for each in tallies for name in each.names):
            names.setdefault(folded(name), name)
        places = {key: place for place, key in enumerate(names)}
        parts = [np.array([places[folded(name)] for name in each.names], dtype=np.int64)[each.part] for each in tallies]
        listed = {name: listing for each in tallies for name, listing in each.listed.items()}
        columns = {name: np.concatenate([getattr(each, name) for each in tallies]) for name in _KEYS + _SUMS}
        return cls(tuple(names.values()), listed, np.concatenate(parts), **columns)._summed()

    def known_at(self, step: int) -> "Tally":
        return self.where(self.known_by <= step)

    def where(self, rows: Flags) -> "Tally":
        """With the parts in the order of their names, so that it does not depend on the rows left out."""
        kept, part = distinct(self.part[rows])
        names, order = np.unique(np.array(self.names, dtype=object)[kept], return_inverse=True)
        listed = {name: self.listed[name] for name in names if name in self.listed}
        columns = {name: getattr(self, name)[rows] for name in _KEYS + _SUMS}
        return Tally(tuple(names), listed, order[part], **columns)._summed()

    def without_costs(self) -> "Tally":
        return replace(self, cost=np.full(len(self.cost), np.nan))

    @property
    def by_part(self) -> Floats:
        return sum_by(self.part, self.claims, len(self.names))

    def _summed(self) -> "Tally":
        one, place = group_alike(self.part, *(getattr(self, name) for name in _KEYS))
        columns = {name: getattr(self, name)[one] for name in _KEYS}
        columns |= {name: sum_by(place, getattr(self, name), len(one)) for name in _SUMS}
        return replace(self, part=self.part[one], **columns)


def nearest_kin(own: Tally, others: Sequence[Tally]) -> Tally | None:
    """The products whose parts make the largest shares of this one's claims. None where no part is shared."""
    claims, shares = own.by_part, []
    for other in others:
        theirs = set(other.names)
        shares.append(float(ratio(claims @ np.array([name in theirs for name in own.names]), claims.sum())))
    nearest = [at for at in np.argsort(-np.array(shares), kind="stable")[: PARTS.most_kin] if shares[at] > 0]
    if not nearest:
        return None
    weights = {at: shares[at] / shares[nearest[0]] for at in sorted(nearest)}
    return Tally.joined(
        [replace(others[at], claims=w * others[at].claims, cost=w * others[at].cost) for at, w in weights.items()]
    )
