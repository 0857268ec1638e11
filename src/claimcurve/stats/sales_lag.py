"""When units with no day of sale were sold, given that they have not claimed (Lawless 1998; Ye and Ng 2014)."""

import numpy as np

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.numerics.arrays import Flags, Floats, distinct, ratio, sum_by
from claimcurve.stats.numerics.newton import iterations

_MOST_STEPS = 400  # of time, each a week or more
_GOLDEN = (5**0.5 - 1) / 2


def assumed_sales(built: Floats, sold: Floats, claimed: Floats, is_registered: Flags, today: int) -> Floats:
    """A day for each unit whose `sold` is NaN, or NaN where it is taken to be in stock. Units come in order of build.

    `claimed` is the day of a first claim's report. A registered unit would have had its date without a claim. The lag
    in stock, the chance of registering and the hazard of a first claim are fitted together, by EM.
    """
    width = max(7, int(np.ceil((today - built.min() + 1) / _MOST_STEPS)))
    is_dated = np.isfinite(sold)
    lag = ((sold - built)[is_dated] // width).astype(np.int64)
    windows, window = distinct(((today - built)[~is_dated] // width).astype(np.int64))
    undated = sum_by(window, None, len(windows))
    lags, ages = int(lag.max()) + 1, int((today - built.min()) // width) + 2
    age = windows[:, None] - np.arange(lags)  # of an undated unit today, for each lag that it may have had

    followed = (np.maximum(np.fmin(claimed, today) - sold, 0)[is_dated] // width).astype(np.int64)
    firsts = sum_by(followed, np.isfinite(claimed[is_dated]) * 1.0, ages)
    leaving, seen = sum_by(followed, None, ages), sum_by(lag, None, lags)
    weights = np.tile(seen / seen.sum(), (len(windows), 1))
    for _ in iterations(CONVERGENCE.sales_lag.iterations, "The estimate of the wait in stock"):
        spread = weights * undated[:, None]
        chance = (seen + spread.sum(axis=0)) / len(built)
        registering = is_registered.sum() / (is_dated.sum() + spread[age >= 0].sum())
        ending = leaving + sum_by(age[age >= 0], spread[age >= 0], ages)
        hazard = ratio(firsts, np.cumsum(ending[::-1])[::-1] - (ending - firsts) / 2)
        silent = np.cumprod(1 - hazard)[np.maximum(age, 0)] * (1 - registering) + 1e-12
        weights, before = chance * np.where(age >= 0, silent, 1), weights
        weights /= weights.sum(axis=1, keepdims=True)
        if np.abs(weights - before).max() < CONVERGENCE.sales_lag.tolerance:
            break

    # Evenly spread quantiles in place of random draws, so that the same data give the same days.
    turn = np.arange(len(window))
    upto = (np.cumsum(weights, axis=1) + np.arange(len(windows))[:, None]).ravel()
    drawn = np.minimum(np.searchsorted(upto, window + (turn + 0.5) * _GOLDEN % 1) - window * lags, lags - 1)
    days = np.minimum(built[~is_dated] + drawn * width + turn % width, today)
    assumed = np.full(len(built), np.nan)
    assumed[~is_dated] = np.where(drawn <= windows[window], days, np.nan)
    return assumed
