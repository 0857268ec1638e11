"""Divides every pool among its parts, in one computation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.priors import PARTS, STEPS
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure.borrowing.kin import AGE_WIDTH, Tally
from claimcurve.stats.failure.borrowing.levels import Level, among_parts, relative_variance, with_kin
from claimcurve.stats.failure.borrowing.steps import Counts, Spells, step_factors
from claimcurve.stats.failure.borrowing.tilts import TILTS, ByAge, Tree, fit_tilts
from claimcurve.stats.failure.frame import Frame
from claimcurve.stats.failure.members import Members
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR
from claimcurve.stats.fleet import Listing
from claimcurve.stats.labels import folded
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_TINY = 1e-12


@dataclass(frozen=True)
class Pooled:
    """The modes that are in pools. Some may have claims only in other products."""

    names: Sequence[str]
    listed: Mapping[str, Listing]
    pool: Ints
    counts: Counts
    units: Counts  # the same, with one unit's claims of a mode adding up to 1
    of_product: Floats  # every mode's by cell, weighted likewise, which stand for the exposure
    claims: Floats  # of each, with any that lie in no cell
    cost: Floats
    cost_spread: Floats


def divide(frame: Frame, pooled: Pooled, kin: Tally | None) -> list[tuple[Members, Floats]]:
    """For each pool, its members, and by band how their unlike shapes bend the log of its curve."""
    table, pool = frame.table, pooled.pool
    by_band = pooled.counts.by(table.cells.band, table.shape[AGE])
    claims, tree = pooled.claims, _tree(pooled)
    steps, step_variance, exposure = _steps(frame, pooled, tree.subsystem)
    theirs = _of_kin(pooled.names, kin) if kin and len(kin.part) else None
    oldest = max(np.log(frame.oldest), theirs[0].log_age.max() if theirs else -np.inf)
    middles = np.log((table.band_limits[1:] + table.band_limits[:-1]) / 2)
    log_age = np.minimum(middles - oldest, np.log(PARTS.furthest_age))
    tables = [ByAge(by_band, log_age, exposure)]
    tables += [replace(theirs[0], log_age=theirs[0].log_age - oldest)] if theirs else []
    tilts = fit_tilts(tables, tree)

    # Where a pool has no claims here yet, its parts' shares at each age are those of the other products.
    has_claims = (sum_by(pool, claims, pool.max() + 1) > 0)[pool, None]
    scales = [np.where(has_claims, tilts.scales[0], tilts.scales[-1]), *tilts.scales[1:]]
    scales = [np.maximum(each / each[:, [len(TILTS) // 2]], _TINY) for each in scales]
    powers = np.exp(np.outer(TILTS, log_age))
    cover = sum_by(table.cells.band, frame.exposure + table.cells.to_come, len(log_age))
    so_far = [np.exp((tilts.chances * np.log(each * cover.sum() / (powers @ cover))).sum(axis=1)) for each in scales]
    level, cost, told = among_parts(claims, pool, claims > 0, so_far[0]), ratio(pooled.cost, claims, np.nan), claims
    if theirs:
        their_claims = theirs[0].claims.sum(axis=1)
        level = _with_kin(pooled, level, their_claims, *so_far)
        cost, told = np.where(claims > 0, cost, theirs[1]), claims + their_claims

    shapes = (tilts.chances / scales[0]) @ powers
    shapes[sum_by(pool, told, pool.max() + 1)[pool] < MINIMUM.claims_for_a_curve] = 1  # nor has such a pool a curve
    by_age = np.maximum(level.mean, _TINY)[:, None] * shapes
    variance = relative_variance(level) + PARTS.drift_sd**2
    variance += _of_tilts(frame, tilts.chances, by_band, log_age) + _of_steps(frame, steps, step_variance)
    errors, builds, found = np.sqrt(np.log1p(step_variance / steps**2)), table.shape[BUILD], []
    for rows in (np.flatnonzero(pool == each) for each in range(pool.max() + 1)):
        weight = claims[rows] if claims[rows].any() else level.mean[rows]
        mean_cost = ratio(weight @ np.nan_to_num(cost[rows]), weight @ np.isfinite(cost[rows]))
        members = Members(
            tuple(pooled.names[at] for at in rows.tolist()),
            claims[rows],
            by_age[rows],
            steps[rows, :builds],
            steps[rows, builds:],
            cost=np.nan_to_num(ratio(cost[rows], mean_cost, 1.0), nan=1.0),
            cost_spread=pooled.cost_spread[rows],
            error=np.sqrt(variance[rows] * (1 - ratio(level.mean[rows], level.mean[rows].sum()))),
            step_errors=(errors[rows, :builds], errors[rows, builds:]),
        )
        found.append((members, _bend(by_age[rows], by_band[rows], log_age)))
    return found


def _with_kin(pooled: Pooled, alone: Level, theirs: Floats, here: Floats, there: Floats) -> Level:
    """A listed part that they have never claimed may be theirs too, where they share others of its pool."""
    claims, pool = pooled.claims, pooled.pool
    has_shared = sum_by(pool, theirs * (claims > 0), pool.max() + 1)[pool] > 0
    is_shared = (has_shared & np.array([name in pooled.listed for name in pooled.names])) | (theirs > 0)
    return with_kin(claims, pool, alone, among_parts(theirs, pool, is_shared, there), here / there, is_shared)


def _steps(frame: Frame, pooled: Pooled, subsystem: Ints) -> tuple[Floats, Floats, Floats]:
    """Each part's factors by build and date against the product's, their variance, and their mean at each age.

    What a whole pool has in common cancels in its shares.
    """
    table, claims, pool = frame.table, pooled.of_product, pooled.pool
    mean, variance = step_factors(Spells.of(table, STEPS.highest_ratio), pooled.units, claims, (subsystem, pool))
    weight = np.maximum(pooled.claims, _TINY)
    common = np.array([np.average(mean[pool == each], 0, weight[pool == each]) for each in range(pool.max() + 1)])
    mean, variance = np.maximum(mean / common[pool], _TINY), variance / common[pool] ** 2
    at_age = Counts(table.shape[AGE], table.cells.band, np.arange(len(claims)), claims)
    levels = np.hstack([at_age.by(table.levels[each], table.shape[each]) for each in (BUILD, CALENDAR)])
    by_band = 1 + (mean - 1) @ ratio(levels, levels.sum(axis=1, keepdims=True) / 2).T
    return mean, variance, np.maximum(by_band, 1 / STEPS.highest_ratio)


def _of_kin(names: Sequence[str], kin: Tally) -> tuple[ByAge, Floats]:
    """The other products' claims of these parts, and their mean costs."""
    places = {folded(name): place for place, name in enumerate(names)}
    part = np.array([places.get(folded(name), len(names)) for name in kin.names], dtype=np.int64)[kin.part]
    classes, age = np.unique(kin.age_class, return_inverse=True)
    claims = sum_by(part * len(classes) + age, kin.claims, (len(names) + 1) * len(classes)).reshape(-1, len(classes))
    cost = ratio(sum_by(part, kin.cost, len(claims)), claims.sum(axis=1), np.nan)
    return ByAge(claims[:-1], classes.astype(np.float64) * AGE_WIDTH), cost[:-1]


def _tree(pooled: Pooled) -> Tree:
    """A part with no subsystem is one by itself, and so is a subsystem with no system."""
    subsystems: dict[tuple[int, object, object], int] = {}
    systems: dict[tuple[int, object], int] = {}
    of_part = []
    for place, (name, pool) in enumerate(zip(pooled.names, pooled.pool.tolist(), strict=True)):
        listing = pooled.listed.get(name, Listing())
        subsystem = listing.subsystem or place
        of_part.append(subsystems.setdefault((pool, listing.system or (subsystem,), subsystem), len(subsystems)))
    of_subsystem = [systems.setdefault((pool, system), len(systems)) for pool, system, _ in subsystems]
    return Tree(np.array(of_part), np.array(of_subsystem), np.array([pool for pool, _ in systems]))


def _of_tilts(frame: Frame, chances: Floats, by_band: Floats, log_age: Floats) -> Floats:
    """The variance that a tilt adds to the claims to come, which are at later ages than those in hand."""
    ahead = sum_by(frame.table.cells.band, frame.table.cells.to_come, len(log_age))
    so_far = by_band.sum(axis=0) if by_band.any() else frame.by_class.sum(axis=0)
    gap = ratio(ahead @ log_age, ahead.sum()) - ratio(so_far @ log_age, so_far.sum())
    return (chances @ TILTS**2 - np.square(chances @ TILTS)) * gap**2


def _of_steps(frame: Frame, mean: Floats, variance: Floats) -> Floats:
    table = frame.table
    ahead = np.concatenate([sum_by(table.levels[f], table.cells.to_come, table.shape[f]) for f in (BUILD, CALENDAR)])
    runs = np.split(np.arange(len(ahead)), [table.shape[BUILD]])
    return np.sum(
        [np.log1p(ratio(np.sqrt(variance[:, run]) @ ahead[run], mean[:, run] @ ahead[run]) ** 2) for run in runs], 0
    )


def _bend(by_age: Floats, by_band: Floats, log_age: Floats) -> Floats:
    """A sum of unlike powers of age is no power: early failures lead at first, and wear later."""
    claims = by_band.sum(axis=0)
    if np.count_nonzero(claims) < 2:
        return 0 * log_age
    log_sum = np.log(by_age.sum(axis=0))
    line = np.polynomial.Polynomial.fit(log_age, log_sum, 1, w=np.sqrt(claims))
    # One part's doubtful tilt bends nothing; only the differences between parts do.
    return (log_sum - line(log_age)) * (1 - np.square(by_band.sum(axis=1) / claims.sum()).sum())
