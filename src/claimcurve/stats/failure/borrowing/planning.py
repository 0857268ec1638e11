"""Sorts a fleet's claims into series: new defects are set apart, and thin modes are pooled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.priors import STEPS
from claimcurve.stats.costs import claim_costs
from claimcurve.stats.failure.borrowing.defects import Defect, find_defects
from claimcurve.stats.failure.borrowing.dividing import Pooled, divide
from claimcurve.stats.failure.borrowing.grouping import apart_by_steps, series_of_modes
from claimcurve.stats.failure.borrowing.kin import Tally
from claimcurve.stats.failure.borrowing.steps import Counts, Spells
from claimcurve.stats.failure.exits import (
    terminal_claims,
)
from claimcurve.stats.failure.frame import Frame
from claimcurve.stats.failure.members import Members
from claimcurve.stats.failure.terms import BUILD, Change
from claimcurve.stats.failure.unit_curve import UnitCurve
from claimcurve.stats.fleet import Amounts, Claims, Fleet, Listing, taken
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.intensity.frailty import repeat_pairs_by_mode
from claimcurve.stats.labels import folded
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, distinct, ratio, repeated, sum_by

# From each mode's series, to how the claims of each series depend on usage.
Intensities = Callable[[Mapping[str, str]], Mapping[str, Intensity]]


@dataclass(frozen=True)
class Lent:
    """What other products lend: a forerunner its curves, and those with the same parts their claims."""

    curves: Sequence[UnitCurve] = ()
    kin: Tally | None = None


@dataclass(frozen=True)
class _Sorted:
    """A fleet's claims and the series that they go to. A claim that may be a defect's is split between two."""

    claims: Claims
    cell: Ints  # one past the last where a claim has none
    is_terminal: Flags
    per_unit: Floats  # weights by which one unit's claims of a mode add up to 1
    usual: Floats  # the share of each claim that is no defect's

    def taken(self, rows: Ints, share: Floats) -> tuple[Amounts, Ints, Flags]:
        if not (share > 0).all():
            rows, share = rows[share > 0], share[share > 0]
        own = self.claims.amounts.take(rows)
        if (share < 1).any():
            own = replace(own, weight=own.weight * share, cost=own.cost * share)
        return own, self.cell[rows], self.is_terminal[rows]

    def counts(self, place: Ints, weight: Floats, cells: int) -> Counts:
        """Of the modes that have a place."""
        keys, key = distinct(((place + 1) * (cells + 1))[self.claims.mode] + self.cell)
        (row, cell), sums = np.divmod(keys, cells + 1), sum_by(key, weight, len(keys))
        kept = (row > 0) & (cell < cells)
        return Counts(int(place.max(initial=-1)) + 1, row[kept] - 1, cell[kept], sums[kept])


@dataclass(frozen=True)
class Planned:
    """A series before its rates are fitted."""

    name: str
    claims: Amounts
    cell: Ints
    is_terminal: Flags
    members: Members
    intensity: Intensity | None
    pairs: float | None = None
    bend: Floats | float = 0.0
    curve: UnitCurve | None = None
    defect: Defect | None = None


def plan_series(
    frame: Frame,
    fleet: Fleet,
    cell: Ints,
    changes: Sequence[Change],
    intensities: Intensities,
    lent: Lent,
    are_apart: bool,
) -> list[Planned]:
    """The usual series, and then the defects. `cell` is each claim's place in the table."""
    claims, cells = fleet.claims, len(frame.exposure)
    found = _Sorted(claims, cell, terminal_claims(fleet), _per_unit(fleet), repeated(np.ones(1), len(cell)))
    counts = found.counts(np.arange(len(fleet.modes)), found.per_unit, cells)
    defects = find_defects(frame, counts, fleet.modes, changes, lent.kin)
    found = replace(found, usual=found.usual.copy()) if defects else found
    for defect in defects:
        rows = fleet.mode_rows[defect.mode]
        found.usual[rows] = 1 - np.append(defect.share[frame.table.levels[BUILD]], 0)[cell[rows]]

    curves = {folded(curve.name): curve for curve in lent.curves}
    of_forerunner = {folded(name): curve.name for curve in lent.curves for name in curve.modes}
    unseen = [name for curve in lent.curves for name in curve.modes] + [*(lent.kin.names if lent.kin else ())]
    in_hand = sum_by(claims.mode, claims.weight * found.usual, len(fleet.modes))
    seen = {folded(name) for name, count in zip(fleet.modes, in_hand, strict=True) if count}
    unseen = list({folded(name): name for name in reversed(unseen) if folded(name) not in seen}.values())[::-1]
    names, in_hand = [*fleet.modes, *unseen], np.append(in_hand, np.zeros(len(unseen)))
    listed = {**(lent.kin.listed if lent.kin else {}), **fleet.listed}
    named = set().union(*(change.modes or () for change in changes))
    is_apart = np.array([are_apart or folded(name) in named for name in names], dtype=bool) & (in_hand > 0)
    series = series_of_modes(names, in_hand, listed, is_apart, of_forerunner)
    of_product = sum_by(cell, found.per_unit * found.usual, cells + 1)[:cells]
    if series != names:
        weight = found.per_unit * found.usual
        spells, counts = Spells.of(frame.table, STEPS.highest_ratio), found.counts(np.arange(len(names)), weight, cells)
        series = apart_by_steps(spells, counts, of_product, names, listed, series)
    held: dict[str, list[int]] = {}
    for place, name in enumerate(series):
        if name and (in_hand[place] or place >= len(fleet.modes)):
            held.setdefault(name, []).append(place)
    held = {name: own for name, own in held.items() if in_hand[own].any() or folded(name) in curves}
    # A pool of one is that mode.
    held = {names[own[0]] if len(own) == 1 and folded(name) not in curves else name: own for name, own in held.items()}

    pools = [own for own in held.values() if len(own) > 1]
    divided = iter(_divided(frame, found, of_product, names, listed, pools, lent.kin) if pools else ())
    of_mode = {names[at]: name for name, own in held.items() for at in own if in_hand[at]}
    by_series, clocks = fleet.regrouped(of_mode), intensities(of_mode)
    of_series = zip(by_series.mode_rows, repeat_pairs_by_mode(by_series), strict=True)
    rows_of = dict(zip(by_series.modes, of_series, strict=True))
    planned = {}
    for name, own in held.items():
        rows, pairs = rows_of[name] if in_hand[own].any() else (np.zeros(0, dtype=np.int64), 0.0)
        members, bend = next(divided) if len(own) > 1 else (Members.alone(names[own[0]], in_hand[own[0]]), 0.0)
        pairs *= float(ratio(in_hand[own].sum(), taken(claims.weight, rows).sum())) ** 2
        its_claims = found.taken(rows, found.usual[rows])
        planned[name] = Planned(name, *its_claims, members, clocks.get(name), pairs, bend, curves.get(folded(name)))

    def of_defect(defect: Defect) -> Planned:
        name, rows = fleet.modes[defect.mode], fleet.mode_rows[defect.mode]
        its_claims, usual = found.taken(rows, 1 - found.usual[rows]), planned[of_mode[name]]
        count = float(its_claims[0].weight.sum())
        # An intensity that the defect's own claims have bent says nothing of usage.
        intensity = usual.intensity if usual.members.claims.sum() > count else None
        return Planned(name, *its_claims, Members.alone(name, count), intensity, defect=defect)

    return [*planned.values(), *map(of_defect, defects)]


def _divided(
    frame: Frame,
    found: _Sorted,
    of_product: Floats,
    names: list[str],
    listed: Mapping[str, Listing],
    pools: list[list[int]],
    kin: Tally | None,
) -> list[tuple[Members, Floats]]:
    claims, modes, cells = found.claims, np.concatenate(pools), len(frame.exposure)
    place = np.full(len(names), -1)
    place[modes] = np.arange(len(modes))
    pooled = Pooled(
        [names[at] for at in modes],
        listed,
        np.repeat(np.arange(len(pools)), [len(own) for own in pools]),
        found.counts(place, claims.weight * found.usual, cells),
        found.counts(place, found.per_unit * found.usual, cells),
        of_product=of_product,
        claims=sum_by(claims.mode, claims.weight * found.usual, len(names))[modes],
        cost=sum_by(claims.mode, claims.cost * found.usual, len(names))[modes],
        cost_spread=np.array([each.spread for each in claim_costs(claims, claims.mode, len(names))])[modes],
    )
    return divide(frame, pooled, kin)


def _per_unit(fleet: Fleet) -> Floats:
    """A unit that claims one part again and again is one bad unit, and not a bad month."""
    claims, weight = fleet.claims, np.array(fleet.claims.weight)
    if fleet.identified:
        rows, place = fleet.repeats_by_mode()
        weight[rows] /= np.bincount(place)[place]
    return np.minimum(weight, fleet.units.weight[claims.unit], out=weight)
