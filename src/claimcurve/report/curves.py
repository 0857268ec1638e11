"""Thins the observed curves to the points that are drawn.

It reads their short form, since the views mcf_by_age and mcf_by_date spell out every day of every mode.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from claimcurve.report.columns import Columns, fetch, shortened, split
from claimcurve.stats.numerics.arrays import Floats, Ints

_POINTS = """
    select place, point, {axis} as position, elapsed, at_risk, rate_window
    from risk_sets inner join report_products using (product) where axis = '{axis}' and is_charted
    qualify row_number() over (partition by place, point order by at_risk desc) = 1
"""
_STEPS = """
    select place, series, point, mcf, mcf_lower, mcf_upper, cost_mcf {more}
    from curve_steps inner join drawn using (product, failure_mode) where axis = '{axis}'
"""
_CORRECTED = {"age": ", mcf_adjusted, coalesce(mcf_in_cover, mcf_adjusted) as mcf_fitted_to", "date": ""}
_RATES = {"mcf": "rate", "mcf_fitted_to": "rate_fitted_to"}


def thinned_curves(connection: Connection, most_points: int) -> dict[int, dict[str, Any]]:
    """By product and axis, the drawn points and a matrix of series × points for each measure."""
    curves: dict[int, dict[str, Any]] = defaultdict(dict)
    for axis, more in _CORRECTED.items():
        points = dict(split(fetch(connection, _POINTS.format(axis=axis), "place, point"), "place"))
        steps = fetch(connection, _STEPS.format(axis=axis, more=more), "place, series, point")
        for place, own in split(steps, "place"):
            curves[place][axis] = _thinned(points[place], own, most_points)
    return curves


def _thinned(points: Columns, steps: Columns, most_points: int) -> dict[str, Any]:
    size, reach = len(points["point"]), int(points["rate_window"][0]) // 2
    kept = _kept_points(size, most_points)
    windows = np.clip(kept[:, None] + np.arange(-reach, reach + 1), 0, size - 1)
    series, point = steps.pop("series"), steps.pop("point")
    # Each series has a step at point 0, so one search over all of them finds the step in force.
    wanted = np.arange(series[-1] + 1)[:, None, None] * size + windows
    in_force = np.searchsorted(series * size + point, wanted, side="right") - 1

    columns = {name: points[name][kept] for name in ("position", "elapsed", "at_risk")}
    columns |= {name: values[in_force[..., reach]] for name, values in steps.items()}
    fits = (kept >= reach) & (kept < size - reach)
    for curve in _RATES.keys() & steps.keys():
        columns[_RATES[curve]] = np.where(fits, _slopes(points["elapsed"][windows], steps[curve][in_force]), np.nan)
    return {"size": size, **{name: shortened(columns[name]).tolist() for name in sorted(columns)}}


def _kept_points(size: int, most: int) -> Ints:
    """Evenly spaced, and closer at the start, where early failures bend a curve."""
    if size <= most:
        return np.arange(size)
    even = np.linspace(0, size - 1, most).round().astype(np.int64)
    return np.union1d(even, 2 ** np.arange(int(np.log2(even[1])) + 1))


def _slopes(elapsed: Floats, curves: Floats) -> Floats:
    """The least-squares slope along the last axis; exactly 0 where a curve is level."""
    centred = elapsed - elapsed.mean(axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((curves - curves[..., :1]) * centred).sum(axis=-1) / (centred**2).sum(axis=-1)
