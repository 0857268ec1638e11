"""Which modes are fitted alone and which in a pool; and, quite apart from that, which rows the tables give them."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from claimcurve.stats.constants.priors import PARTS
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure.borrowing.steps import Counts, Spells, build_steps
from claimcurve.stats.fleet import Listing
from claimcurve.stats.labels import OTHER, RARE, THIN, folded
from claimcurve.stats.numerics.arrays import Flags, Floats, sum_by


def series_of_modes(
    names: Sequence[str], claims: Floats, listed: Mapping[str, Listing], is_apart: Flags, lent: Mapping[str, str]
) -> list[str]:
    """The name of each mode's series: its own, its system's pool, or the pool of all that are left.

    A mode with no claims has an empty name where there is no pool for it. `lent` gives a forerunner's series, by the
    folded names of their modes; a product keeps to them, so that it can borrow their curves.
    """
    rank = np.argsort(np.lexsort((np.array(names, dtype=object), -claims)))
    is_listed = np.array([name in listed for name in names], dtype=bool)
    has_no_kin = ~is_listed & (claims >= MINIMUM.claims_for_effects) & (rank < PARTS.unlisted_alone)
    is_alone = is_apart | has_no_kin | ((claims >= PARTS.claims_alone) & (rank < PARTS.most_alone))
    is_alone |= np.array([folded(lent.get(folded(name), "")) == folded(name) for name in names], dtype=bool)
    pools = np.array([lent.get(folded(name)) or _pool(listed.get(name)) for name in names], dtype=object)
    found, place = np.unique(pools, return_inverse=True)
    thin = np.bincount(place, claims * ~is_alone, minlength=len(found))
    stands = (thin >= max(PARTS.claims_alone, claims.sum() / PARTS.most_pools)) | np.isin(found, list(lent.values()))
    series = np.where(is_alone, np.array(names, dtype=object), np.where(stands[place], pools, THIN))
    exists = {*series[claims > 0], *lent.values(), *series[is_alone]}
    return [each if each in exists else "" for each in series]


def apart_by_steps(
    spells: Spells,
    counts: Counts,
    exposure: Floats,
    names: Sequence[str],
    listed: Mapping[str, Listing],
    series: list[str],
) -> list[str]:
    """The series again, with one more for a thin mode, or a subsystem's thin modes, that have a step in build.

    In a pool, a step in a part that wears out would count only by its small share of the young units' claims.
    """
    is_thin = np.array([own not in (name, "") for name, own in zip(names, series, strict=True)], dtype=bool)
    subsystems = [(own, listed.get(name, Listing()).subsystem) for name, own in zip(names, series, strict=True)]
    places = {each: place for place, each in enumerate(dict.fromkeys(subsystems))}
    group, rows = np.array([places[each] for each in subsystems]), is_thin[counts.mode]
    of_mode, of_group = (
        build_steps(spells, Counts(size, place[counts.mode[rows]], counts.cell[rows], counts.weight[rows]), exposure)
        for place, size in ((np.arange(len(names)), len(names)), (group, len(places)))
    )
    apart = sum_by(group, np.logaddexp(of_mode, 0), len(places))
    is_together = np.array([subsystem is not None for _, subsystem in places]) & (of_group > apart)
    log_odds = np.where(is_thin, np.where(is_together[group], of_group[group], of_mode), -np.inf)
    least = np.unique(np.append(log_odds[log_odds > 0], np.inf))[-PARTS.most_by_steps - 1 :][0]
    series = list(series)
    for at in np.flatnonzero(log_odds >= least).tolist():
        own, subsystem = subsystems[at]
        series[at] = f"{own[:-1]}: {subsystem})" if is_together[group[at]] else names[at]
    return series


def rows_of_modes(
    names: Sequence[str], claims: Floats, is_shown: Flags, min_claims: float, named: Collection[str]
) -> dict[str, str]:
    """Each mode's row, in the order of the rows. Rare modes are pooled, unless their folded names are among `named`."""
    pooled = np.where(is_shown, np.array(names, dtype=object), OTHER)
    count = np.where(is_shown, claims, claims @ ~is_shown)
    is_named = np.array([folded(name) in named for name in pooled], dtype=bool)
    rows = np.where(is_named | ((count >= min_claims) & (count > 0)), pooled, RARE)
    order = np.argsort(np.select([rows == OTHER, rows == RARE, claims == 0], [1, 2, 3]), kind="stable")
    return {names[at]: rows[at] for at in order}


def _pool(listing: Listing | None) -> str:
    group = listing and (listing.system or listing.subsystem)
    return f"(thin modes of {group})" if group else THIN
