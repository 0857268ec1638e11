"""Tests each mode's claims in one month against what the other months predict (after Wu and Meeker 2002)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from claimcurve._compat.lexis import Spans
from claimcurve._compat.month_scans.baselines import Baseline, Split, at_the_same_ages, from_neighbours
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.months import calendar_of, steps_in_month
from claimcurve.stats.nonparametric.cohorts import Cohorts
from claimcurve.stats.numerics.arrays import Floats, Ints, group_alike, open_at, ratio, sum_by
from claimcurve.stats.numerics.overdispersion import MIN_MONTHS, dispersion
from claimcurve.stats.service import usage_classes

_EXPECTED_FOR_A_SCORE = 3.0
_SOUND_MONTHS_DIFFER = 0.04  # relative; without it a huge fleet would be alerted to a trifle


@dataclass(frozen=True)
class Scan:
    """Modes × months. After the fleet's modes comes one more row, for all of them together."""

    months: Ints
    observed: Floats
    expected: Floats
    p_value: Floats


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
    return _scan(fleet, _Months(cohorts.months, exposure, units, claim_month, usage_class), at_the_same_ages)


def sold_together(fleet: Fleet) -> bool:
    """Whether the sales span less than a month, so that calendar months share next to no ages."""
    return bool(np.ptp(fleet.units.start) < steps_in_month(calendar_of(fleet)))


def scan_calendar_months(exposure: Exposure, fleet: Fleet) -> Scan:
    calendar, axis, start = calendar_of(fleet), fleet.by_age, fleet.units.start
    dates = fleet.dates
    months, month_of = np.unique(calendar.months(dates), return_inverse=True)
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
    by_month = _Months(months, np.hstack(tables), units, month_of[fleet.by_date.claim_point], usage_class)
    return _scan(fleet, by_month, from_neighbours if sold_together(fleet) else at_the_same_ages)


@dataclass(frozen=True)
class _Months:
    months: Ints
    exposure: Floats  # months × (usage classes × ages)
    units: Floats  # that add to each month
    claim_month: Ints  # place in `months`; past the end for a claim that is in none
    usage_class: Ints  # by unit


def _scan(fleet: Fleet, by_month: _Months, predict: Callable[[Split], Baseline]) -> Scan:
    modes, months = len(fleet.modes), len(by_month.months)
    rows = np.flatnonzero(by_month.claim_month < months)
    unit, mode, month = fleet.claims.unit[rows], fleet.claims.mode[rows], by_month.claim_month[rows]
    stratum = by_month.usage_class[unit] * len(fleet.by_age.points) + fleet.by_age.claim_point[rows]
    base = predict(Split(by_month.exposure, modes, mode, month, stratum, fleet.claims.weight[rows]))

    spread = 1 + base.odds + _SOUND_MONTHS_DIFFER**2 * base.expected
    if fleet.identified:
        pairs = _pairs(unit[base.counted], mode[base.counted], month[base.counted], modes, months)
        spread *= 1 + _repeats_per_claim(pairs, base.observed, base.pooled, by_month.units)
    # Counted claims cannot show repeats, so there any scatter between months is believed.
    spread *= _month_to_month(base, spread, doubt=2.5 if fleet.identified else 0.0)
    # One more claim in the other months makes this the exact binomial test, but for the allowances above.
    p_value = negative_binomial_tail(base.observed, base.margin * (base.expected + base.odds), spread)
    shown = np.s_[:, base.compared]
    return Scan(by_month.months[base.compared], base.observed[shown], base.expected[shown], p_value[shown])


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


def _month_to_month(base: Baseline, spread: Floats, doubt: float) -> Floats:
    """For each mode, a further factor on the variance where its months scatter more than the model allows."""
    scores = ratio(base.observed - base.expected, np.sqrt(base.pooled * spread))
    usable = base.pooled >= _EXPECTED_FOR_A_SCORE
    factor = np.ones((len(scores), 1))
    for mode in np.flatnonzero(usable.sum(axis=1) >= MIN_MONTHS):
        factor[mode] = dispersion(scores[mode, usable[mode]], doubt)
    return factor
