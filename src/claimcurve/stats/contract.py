"""The warranty as it is written: the product's limits, each unit's, and those of the modes that have their own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.stats.fleet import Fleet, Units
from claimcurve.stats.labels import OTHER, RARE, folded
from claimcurve.stats.numerics.arrays import Flags, Floats, compact

_PLAIN = "None None"  # the `cover_key` of a mode with no cover of its own


class Limits(NamedTuple):
    age: float = math.inf
    usage: float = math.inf


class Cover(NamedTuple):
    """Each unit's limits for one mode: those of its base cover, and those with any extension."""

    base_age: Floats
    base_usage: Floats
    age: Floats
    usage: Floats


@dataclass(frozen=True)
class Part:
    """The modes under one cover, with each unit's limits and exit as they are for those modes."""

    fleet: Fleet
    base: Limits  # of the units that have no base limits of their own
    is_own: bool  # False for the modes under the product's limits


@dataclass(frozen=True)
class Contract:
    limits: Limits = field(default_factory=Limits)
    modes: Mapping[str, Limits] = field(default_factory=dict)  # by folded name; NaN where the product's limit holds
    groups: Mapping[str, int] = field(default_factory=dict)  # modes that the same entries of [[terms]] name share one
    by_terms: Floats | None = None  # groups × (age, usage) × `Units.mode_terms`; NaN where no such entry governs

    def concerns(self, fleet: Fleet) -> bool:
        return bool(self.has_own(fleet.modes).any())

    def own_limits(self, mode: str) -> Limits | None:
        """None for a pool of modes, even where a user's mode has the same name."""
        return None if mode in (OTHER, RARE) else self.modes.get(folded(mode))

    def has_own(self, modes: tuple[str, ...]) -> Flags:
        return np.array([self.cover_key(mode) != _PLAIN for mode in modes], dtype=bool)

    def cover_key(self, mode: str) -> str:
        """Alike for the modes that have the same cover on every unit."""
        return f"{self.own_limits(mode)!r} {self._group(mode)}"

    def _group(self, mode: str) -> int | None:
        return None if mode in (OTHER, RARE) else self.groups.get(folded(mode))

    def cover_of(self, mode: str, units: Units) -> Cover:
        """`mode_limit` and `termed_limit` in sql/macros.sql judge each claim by the same rules."""
        base, whole = np.array(base_limits(units, self.limits)), np.array([units.age_limit, units.usage_limit])
        if (group := self._group(mode)) is not None and self.by_terms is not None:
            own = self.by_terms[group][:, units.mode_terms]
            # An extension does not lengthen a cover that was cut short.
            is_extended = (whole > base) & (own >= np.minimum(base, np.array(self.limits)[:, None]))
            whole = np.where(np.isnan(own), whole, np.where(is_extended, np.maximum(own, whole), own))
            base = np.where(np.isnan(own), base, own)
        return Cover(*self.moved(mode, *base), *self.moved(mode, *whole))

    def offered(self, mode: str, limits: Limits) -> Limits:
        """A mode's limits, were the product's these."""
        return Limits(*(float(limit) for limit in self.moved(mode, *limits)))

    def parts(self, fleet: Fleet) -> list[Part]:
        """Every claim is in just one. The part under the product's limits comes first, even where it has no claims."""
        if not self.concerns(fleet):
            return [Part(fleet, self.limits, is_own=False)]
        covers = np.array([self.cover_key(mode) for mode in fleet.modes])
        parts = [Part(_with_modes(fleet, covers == _PLAIN), self.limits, is_own=False)]
        for cover in sorted(set(covers) - {_PLAIN}):
            own = _with_modes(fleet, covers == cover)
            base_age, base_usage, *limits = self.cover_of(own.modes[0], fleet.units)
            if fleet.units.base_age is not None:
                own = replace(own, units=replace(own.units, base_age=base_age, base_usage=base_usage))
            parts.append(Part(_under(own, *limits), self.offered(own.modes[0], self.limits), is_own=True))
        return parts

    def for_mode(self, mode: str, fleet: Fleet) -> Fleet:
        """With each unit followed for as long as this mode is covered, whether or not it has had a claim."""
        return fleet if self.cover_key(mode) == _PLAIN else _under(fleet, *self.cover_of(mode, fleet.units)[2:])

    def widest(self, fleet: Fleet) -> Fleet:
        """With each unit followed for as long as any mode is covered."""
        units = [part.fleet.units for part in self.parts(fleet)]
        return _under(fleet, *(np.max([getattr(u, name) for u in units], 0) for name in ("age_limit", "usage_limit")))

    def moved(self, mode: str, age: ArrayLike, usage: ArrayLike) -> list[Floats]:
        """A mode's longer limit lengthens a unit's, and a shorter one shortens it."""
        own = self.own_limits(mode) or Limits(math.nan, math.nan)
        return [
            (np.fmax if of_mode >= of_product else np.fmin)(of_mode, of_units)
            for of_mode, of_product, of_units in zip(own, self.limits, (age, usage), strict=True)
        ]


def base_limits(units: Units, of_product: Limits) -> list[Floats]:
    """Each unit's age and usage limits of base cover."""
    pairs = zip((units.base_age, units.base_usage), of_product, strict=True)
    return [np.broadcast_to(limit, len(units.exit)) if own is None else own for own, limit in pairs]


def within_units_limits(fleet: Fleet) -> Fleet:
    """Without the claims that only their mode's longer cover takes in."""
    claims, units = fleet.claims, fleet.units
    is_past = (claims.age > units.age_limit[claims.unit]) | (claims.usage > units.usage_limit[claims.unit])
    return replace(fleet, claims=claims.take(~is_past))


def _with_modes(fleet: Fleet, kept: Flags) -> Fleet:
    claims = fleet.claims.take(kept[fleet.claims.mode])
    modes = tuple(mode for mode, keep in zip(fleet.modes, kept, strict=True) if keep)
    return replace(fleet, claims=replace(claims, mode=(np.cumsum(kept) - 1)[claims.mode]), modes=modes)


def _under(fleet: Fleet, age_limit: Floats, usage_limit: Floats) -> Fleet:
    units, seen_to = fleet.units, fleet.units.end_age
    if fleet.calendar:
        age_limit, seen_to = np.floor(age_limit), np.minimum(seen_to, fleet.calendar.as_of - units.start)
    exit_age = np.minimum(np.where(units.exit < units.age_limit, units.exit, seen_to), age_limit)
    limits = {"age_limit": compact(age_limit), "usage_limit": compact(usage_limit)}
    return replace(fleet, units=replace(units, exit=exit_age, **limits))
