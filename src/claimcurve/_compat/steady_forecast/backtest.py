"""The forecast made again from what was known at past cut-offs, beside what then came."""

from dataclasses import dataclass

import numpy as np

from claimcurve._compat.steady_forecast.projection import Method, forecast
from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.months import calendar_of, last_steps, last_whole_month
from claimcurve.stats.service import report_steps

MONTHS_BACK = (12, 9, 6, 3)


@dataclass(frozen=True)
class Backtest:
    cutoff: int  # a calendar step
    months: int
    predicted: float
    lower: float
    upper: float
    actual: float


def backtest(history: Exposure, method: Method, months: int, confidence: float) -> Backtest:
    """Predict the claims reported in the last `months` whole months, from what was known before them."""
    fleet = history.fleet
    calendar = calendar_of(fleet)
    through = last_whole_month(calendar)
    cutoff, end = last_steps(calendar, np.array([through - months, through])).tolist()
    known = method.known_at(history, cutoff)
    if end - cutoff > method.horizon + 1 and np.isinf(known.fleet.units.age_limit).any():
        raise NotEstimableError("It lies further back than reserve.horizon reaches.")
    predicted = forecast(known, method, through).claims[-1:, -1]
    lower, upper = predicted.bounds(confidence)
    report = report_steps(fleet)
    came = (report > cutoff) & (report <= end) & (fleet.units.start[fleet.claims.unit] <= cutoff)
    return Backtest(cutoff, months, predicted.mean[0], lower[0], upper[0], fleet.claims.weight[came].sum())
