"""The errors of a forecast that a Poisson process lacks: units, batches and months differ, and delays may be hidden."""

from dataclasses import dataclass

import numpy as np

from claimcurve._compat.scatter import clear_log_ratio
from claimcurve._compat.steady_forecast.cover import Cover, Schedule, recent_from
from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.months import calendar_of, last_steps, last_whole_month
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by, with_total
from claimcurve.stats.numerics.overdispersion import clear_share, dispersion
from claimcurve.stats.service import report_steps

_MONTHS_LOOKED_AT = 36
_FRAILTY_OF_COUNTED_UNITS = 1.0  # counted claims cannot show repeats, so a high value is assumed


@dataclass(frozen=True)
class MonthlyNoise:
    """For each mode, and last for all modes together."""

    shock: Floats  # variance of a factor on one month's claims
    drift: Floats  # ln of recent claims over those expected, where that is more than chance
    months: int  # that the past's shocks are averaged over


def monthly_noise(fleet: Fleet, recent_expected: Floats, compared: Flags) -> MonthlyNoise:
    """`recent_expected` is by mode, and is set against the recent claims that `compared` marks."""
    calendar, claims, modes = calendar_of(fleet), fleet.claims, len(fleet.modes)
    report = report_steps(fleet)
    recent = sum_by(claims.mode, claims.weight * compared * (report > recent_from(calendar)), modes)
    drift = clear_log_ratio(with_total(recent), with_total(recent_expected))

    last = last_whole_month(calendar)
    first = int(calendar.months(np.array(report.min(initial=calendar.as_of)))) + 1
    ends = last_steps(calendar, np.arange(min(max(first, last - _MONTHS_LOOKED_AT + 1), last) - 1, last + 1))
    month = np.searchsorted(ends, np.arange(ends[0], calendar.as_of + 1))[np.maximum(report - ends[0], 0)]
    counts = sum_by(claims.mode * (len(ends) + 1) + month, claims.weight, modes * (len(ends) + 1))
    counts = with_total(counts.reshape(modes, -1)[:, 1:-1]) * np.diff(ends).mean() / np.diff(ends)
    excess = dispersion(2 * np.sqrt(counts + 0.375), order=2) - 1
    return MonthlyNoise(ratio(excess, counts.mean(axis=1)), drift, max(last - first + 1, 1))


@dataclass(frozen=True)
class UnitNoise:
    """Variances that are added to the error of the total."""

    of_units: float
    of_batches: float  # 0 unless the quarters of sale clearly differ


def unit_noise(cover: Cover, schedule: Schedule, rate: Floats, stands_for: Floats, modelled: float) -> UnitNoise:
    """`rate` is the claims per unit, usage classes × ages; `modelled` of those to come are from the model.

    A unit or batch that claims more than others raises both what is to come and the estimate of it, so only the
    difference between its two parts counts.
    """
    fleet, lots = cover.exposure.fleet, cover.lots
    calendar = calendar_of(fleet)
    past = _per_unit(cover, rate, calendar.as_of)
    future = _per_unit(cover, rate, int(last_steps(calendar, schedule.months[-1:])[0])) - past
    in_model = modelled * ratio(past, lots.weight @ past)
    uncancelled = future - _per_unit(cover, rate * stands_for, calendar.as_of) - in_model
    frailty = _frailty(fleet.claims, past, lots.weight) if fleet.identified else _FRAILTY_OF_COUNTED_UNITS
    # The model's own errors already hold its part of the units' differences.
    of_units = frailty * max(float(lots.weight @ (uncancelled**2 - in_model**2)), 0.0)

    quarter_of = calendar.months(np.arange(lots.start.min(), calendar.as_of + 1)) // 3
    quarter_of -= quarter_of[0]

    def by_quarter(start: Ints, values: Floats) -> Floats:
        return sum_by(quarter_of[start - lots.start.min()], values, quarter_of[-1] + 1)

    expected, squares, at_stake = (by_quarter(lots.start, lots.weight * each) for each in (past, past**2, uncancelled))
    observed = by_quarter(fleet.units.start[fleet.claims.unit], fleet.claims.weight)
    return UnitNoise(
        of_units, _batch_variance(observed, expected, expected + frailty * squares) * float(at_stake @ at_stake)
    )


def _per_unit(cover: Cover, rate: Floats, step: int) -> Floats:
    """For each lot, a unit's sum of `rate` over the ages reported by a calendar step, were every delay the mean one."""
    lots, reported = cover.lots, cover.exposure.reported
    running = np.pad(np.cumsum(rate, axis=1), ((0, 0), (1, 0)))
    latest = step - (0 if reported is None else round((1 - reported).sum()))

    def through(date: int) -> Floats:
        return running[cover.lot_class, np.clip(np.minimum(date, latest) - lots.start + 1, lots.first, lots.last + 1)]

    lost = sum((1 - gap.share) * (through(gap.last) - through(gap.first - 1)) for gap in cover.exposure.gaps)
    return np.maximum(through(latest) - running[cover.lot_class, lots.first] - lost, 0)


def _batch_variance(observed: Floats, expected: Floats, by_chance: Floats) -> float:
    """The variance of a factor that the units of one batch share, where batches clearly differ."""
    if not expected.any():
        return 0.0
    expected = expected * observed.sum() / expected.sum()
    excess = np.square(observed - expected).sum(keepdims=True) - by_chance.sum()
    believed = clear_share(excess.clip(min=0), 2 * np.square(by_chance).sum(keepdims=True))
    return float((believed * excess)[0] / (expected @ expected))


def _frailty(claims: Claims, expected: Floats, units: Floats) -> float:
    """The variance of a unit's own factor: pairs of claims on one unit, over those that chance would give, less 1."""
    counts = np.bincount(claims.unit)
    by_chance = units @ expected**2 * ratio(claims.weight.sum(), units @ expected) ** 2
    return max(float(counts @ (counts - 1) / by_chance) - 1, 0.0) if by_chance > 0 else 0.0
