"""What a forecast's error owes to claims that are not independent: units differ, and so do months."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.arrays import Flags, Floats, Ints, ratio, sum_by
from claimcurve.stats.cover import Cover, Schedule, calendar_of, last_steps, last_whole_month, recent_from
from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.prediction import with_total
from claimcurve.stats.scatter import clear_log_ratio, dispersion

_MONTHS_LOOKED_AT = 36
_FRAILTY_OF_COUNTED_UNITS = 1.0  # counted claims cannot show repeats, so a high value is assumed


def report_steps(fleet: Fleet) -> Ints:
    """The calendar step of each claim's report; of its failure, where it has no report date."""
    claims = fleet.claims
    return fleet.units.start[claims.unit] + (claims.age + np.fmax(claims.delay, 0)).astype(np.int64)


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


def frailty_variance(cover: Cover, schedule: Schedule, rate: Floats, stands_for: Floats, modelled: float) -> float:
    """The variance that differences between units add to the error of the total.

    A unit that claims more than others raises both what is to come and the estimate of it, so only the difference
    between its two parts counts. `rate` is the claims per unit by age; `modelled` of those to come are from the model.
    """
    fleet, lots = cover.exposure.fleet, cover.lots
    calendar = calendar_of(fleet)
    lag = 0 if cover.exposure.reported is None else round((1 - cover.exposure.reported).sum())

    def up_to(step: int, by_age: Floats) -> Floats:
        running = np.append(0.0, np.cumsum(by_age))
        return running[np.clip(step - lag - lots.start + 1, lots.first, lots.last + 1)] - running[lots.first]

    past = up_to(calendar.as_of, rate)
    future = up_to(int(last_steps(calendar, schedule.months[-1:])[0]), rate) - past
    in_model = modelled * ratio(past, lots.weight @ past)
    in_estimate = up_to(calendar.as_of, rate * stands_for) + in_model
    frailty = _frailty(fleet.claims, past, lots.weight) if fleet.identified else _FRAILTY_OF_COUNTED_UNITS
    # The model's own errors already hold its part.
    return frailty * max(float(lots.weight @ ((future - in_estimate) ** 2 - in_model**2)), 0.0)


def _frailty(claims: Claims, expected: Floats, units: Floats) -> float:
    """The variance of a unit's own factor: pairs of claims on one unit, over those that chance would give, less 1."""
    counts = np.bincount(claims.unit)
    by_chance = units @ expected**2 * ratio(claims.weight.sum(), units @ expected) ** 2
    return max(float(counts @ (counts - 1) / by_chance) - 1, 0.0) if by_chance > 0 else 0.0
