"""Compares each mode's claims in one month with what the other months predict (after Wu and Meeker 2002)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import betainc

from claimcurve.errors import NotEstimableError
from claimcurve.stats.arrays import Floats, Ints, open_at, ratio, sum_by
from claimcurve.stats.cohorts import Cohorts
from claimcurve.stats.cover import usage_classes
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.lexis import Spans, group_alike
from claimcurve.stats.prediction import with_total
from claimcurve.stats.scatter import MIN_MONTHS, dispersion

_MOST_OF_AN_AGE = 0.9  # a month with more of an age's exposure than this has too little to be compared with
_EXPECTED_FOR_A_SCORE = 3.0


@dataclass(frozen=True)
class Scan:
    """Modes × months. After the fleet's modes comes one more row, for all of them together."""

    months: Ints
    observed: Floats
    expected: Floats
    p_value: Floats


@dataclass(frozen=True)
class _Months:
    """Exposure and claims split by month. A stratum is one age under one usage limit."""

    months: Ints
    exposure: Floats  # months × strata
    units: Floats  # units that add to each month
    claim_month: Ints  # place in `months`; past the end for a claim that is in none
    claim_stratum: Ints


def scan_production_months(cohorts: Cohorts, fleet: Fleet) -> Scan:
    axis, count = fleet.by_age, len(cohorts.months)
    usage_class, limits = usage_classes(fleet.units)
    if len(limits) == 1:
        exposure = cohorts.effective
    else:
        table = cohorts.exposure.by_label(cohorts.label * len(limits) + usage_class, (count + 1) * len(limits))
        exposure = table.reshape(count + 1, -1)[:-1]
    units = sum_by(cohorts.label, axis.weight * (axis.last >= axis.first), count + 1)[:-1]
    claim_month = cohorts.label[fleet.claims.unit]
    return _scan(fleet, _Months(cohorts.months, exposure, units, claim_month, _strata(fleet, usage_class)))


def scan_calendar_months(exposure: Exposure, fleet: Fleet) -> Scan:
    if fleet.calendar is None:
        raise NotEstimableError("An event list has no dates.")
    axis, start = fleet.by_age, fleet.units.start
    dates = fleet.by_date.points.astype(np.int64)
    months, month_of = np.unique(fleet.calendar.months(dates), return_inverse=True)
    weights = np.zeros((len(dates), len(months)))
    weights[np.arange(len(dates)), month_of] = exposure.seen

    usage_class, limits = usage_classes(fleet.units)
    one, place = group_alike(start, axis.first, axis.last, usage_class)
    start, first, last = start[one], axis.first[one], axis.last[one]
    weight = sum_by(place, axis.weight, len(one)) * (last >= first)
    tables = [
        Spans(start, first, last, weight * (usage_class[one] == each)).by_age(int(dates[0]), weights, len(axis.points))
        for each in range(len(limits))
    ]
    from_month, to_month = (month_of[start - dates[0] + np.maximum(age, 0)] for age in (first, last))
    units = open_at(from_month, to_month, weight, len(months))
    claim_month = month_of[fleet.by_date.claim_point]
    return _scan(fleet, _Months(months, np.hstack(tables), units, claim_month, _strata(fleet, usage_class)))


def _strata(fleet: Fleet, usage_class: Ints) -> Ints:
    return usage_class[fleet.claims.unit] * len(fleet.by_age.points) + fleet.by_age.claim_point


def _scan(fleet: Fleet, split: _Months) -> Scan:
    share = ratio(split.exposure, split.exposure.sum(axis=0))
    share[share > _MOST_OF_AN_AGE] = 0
    compared = share.any(axis=1)
    if not compared.any():
        raise NotEstimableError("No two months have units of the same age, so none can be compared with others.")
    odds = share / (1 - share)  # claims expected in the month for each claim of the same stratum in the others

    rows = np.flatnonzero(split.claim_month < len(split.months))
    claims, month, stratum = fleet.claims.take(rows), split.claim_month[rows], split.claim_stratum[rows]
    modes, months = len(fleet.modes), len(split.months)
    by_stratum = sparse.csr_array((claims.weight, (claims.mode, stratum)), shape=(modes, share.shape[1]))
    own_odds, cell = odds[month, stratum], claims.mode * months + month

    def by_cell(values: Floats) -> Floats:
        return with_total(sum_by(cell, values, modes * months).reshape(modes, months))

    observed = by_cell(claims.weight * (own_odds > 0))
    expected = np.maximum(with_total(by_stratum @ odds.T) - by_cell(claims.weight * own_odds), 0)
    pooled = with_total(by_stratum @ share.T)
    mean_odds = ratio(with_total(by_stratum @ (share * odds).T), pooled)

    repeats = np.zeros_like(observed)
    if fleet.identified:
        kept = np.flatnonzero(own_odds > 0)
        pairs = _pairs(claims.unit[kept], claims.mode[kept], month[kept], modes, months)
        repeats = _repeats_per_claim(pairs, observed, pooled, split.units)

    # With one more claim in the other months, and no repeats, the tail is that of the exact binomial test.
    mean = expected + mean_odds
    spread = (1 + mean_odds) * (1 + repeats)
    spread *= _month_to_month(observed, expected, pooled, spread, doubt=2.0 if fleet.identified else 0.0)
    p_value = negative_binomial_tail(observed, mean, spread)
    return Scan(split.months[compared], observed[:, compared], expected[:, compared], p_value[:, compared])


def negative_binomial_tail(count: Floats, mean: Floats, spread: Floats) -> Floats:
    """P(X >= count) where X has this mean, and a variance of `spread` (above 1) times the mean."""
    tail = np.ones_like(count)
    some = (count > 0) & (mean > 0)
    excess = np.maximum(spread[some] - 1, 1e-12)
    tail[some] = betainc(count[some], mean[some] / excess, excess / (1 + excess))
    return tail


def _pairs(unit: Ints, mode: Ints, month: Ints, modes: int, months: int) -> Floats:
    """Ordered pairs of claims on one unit in one month, of each mode and of any. Claims come by unit, then age."""
    visit = np.cumsum((np.diff(unit, prepend=-1) != 0) | (np.diff(month, prepend=-1) != 0))
    others = np.bincount(visit)[visit] - 1
    repeated = np.flatnonzero(others)
    _, place, alike = np.unique(visit[repeated] * modes + mode[repeated], return_inverse=True, return_counts=True)
    by_mode = sum_by(mode[repeated] * months + month[repeated], (alike[place] - 1).astype(np.float64), modes * months)
    return np.vstack([by_mode.reshape(modes, months), sum_by(month, others.astype(np.float64), months)])


def _repeats_per_claim(pairs: Floats, observed: Floats, pooled: Floats, units: Floats) -> Floats:
    """The further claims that a claim's unit brings beyond chance: as usual for the mode, or the month's if more."""
    excess = pairs - ratio(observed * (observed - 1), units)
    per_unit = ratio(pooled, units)
    frailty = ratio(excess.sum(axis=1), (per_unit * pooled).sum(axis=1))
    return np.maximum(frailty[:, None] * per_unit, ratio(excess, observed)).clip(min=0)


def _month_to_month(observed: Floats, expected: Floats, pooled: Floats, spread: Floats, doubt: float) -> Floats:
    """For each mode, a further factor on the variance where its months scatter more than the model allows."""
    scores = ratio(observed - expected, np.sqrt(pooled * spread))
    usable = pooled >= _EXPECTED_FOR_A_SCORE
    factor = np.ones((len(scores), 1))
    for mode in np.flatnonzero(usable.sum(axis=1) >= MIN_MONTHS):
        factor[mode] = dispersion(scores[mode, usable[mode]], doubt)
    return factor
