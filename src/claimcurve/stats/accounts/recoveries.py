"""What suppliers pay back, as a share of each mode's cost."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.fleet import Fleet
from claimcurve.stats.months import calendar_of, steps_in_month
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by
from claimcurve.stats.service import report_steps

_MONTHS_TO_RECOVER = 6  # a newer claim may still be with its supplier, and would understate the rate
_FEWEST_SETTLED = 20  # with fewer old claims their rate is mostly noise, so all of the mode's claims are used


@dataclass(frozen=True)
class Recoveries:
    """By mode."""

    recovered: Floats
    rate: Floats
    rate_error: Floats
    outstanding: Floats  # on the claims in hand that are too recent to have had theirs


def fit_recoveries(fleet: Fleet, recovered: Floats, mode: Ints, modes: int) -> Recoveries:
    """`recovered` and `mode` go by claim."""
    calendar, cost = calendar_of(fleet), fleet.claims.cost
    is_old = report_steps(fleet) <= calendar.as_of - _MONTHS_TO_RECOVER * steps_in_month(calendar)
    is_settled = is_old | (sum_by(mode[is_old], None, modes) < _FEWEST_SETTLED)[mode]
    base = sum_by(mode, cost * is_settled, modes)
    rate = ratio(sum_by(mode, recovered * is_settled, modes), base)
    gap = rate[mode] * cost - recovered
    error = ratio(np.sqrt(sum_by(mode, gap**2 * is_settled, modes)), base)
    return Recoveries(
        sum_by(mode, recovered, modes), rate, error, np.maximum(sum_by(mode, gap * ~is_settled, modes), 0)
    )
