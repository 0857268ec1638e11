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
    select place, series, failure_mode, point, mcf, mcf_lower, mcf_upper, cost_mcf {more}
    from curve_steps inner join drawn using (product, failure_mode) where axis = '{axis}'
    union all
    select place, series, curve_key, point, mcf, mcf_lower, mcf_upper, cost_mcf {more}
    from system_steps inner join report_systems using (product, system, subsystem) where axis = '{axis}'
"""
_CORRECTED = {"age": ", mcf_adjusted, coalesce(mcf_in_cover, mcf_adjusted) as mcf_fitted_to", "date": ""}
_RATES = {"mcf": "rate", "mcf_fitted_to": "rate_fitted_to"}


def thinned_curves(connection: Connection, most_points: int) -> dict[int, dict[str, Any]]:
    """By product and axis, the drawn points, and each measure at those points by mode or by a system's key."""
    curves: dict[int, dict[str, Any]] = defaultdict(dict)
    for axis, more in _CORRECTED.items():
        points = dict(split(fetch(connection, _POINTS.format(axis=axis), "place, point"), "place"))
        steps = fetch(connection, _STEPS.format(axis=axis, more=more), "place, series, point")
        for place, own in split(steps, "place"):
            curves[place][axis] = _thinned(points[place], own, most_points)
    return curves


def _thinned(points: Columns, steps: Columns, most_points: int) -> dict[str, Any]:
    size, half_window = len(points["point"]), int(points["rate_window"][0]) // 2
    kept = _kept_points(size, most_points)
    windows = np.clip(kept[:, None] + np.arange(-half_window, half_window + 1), 0, size - 1)
    series, modes, point = steps.pop("series"), steps.pop("failure_mode"), steps.pop("point")
    # Each series has a step at point 0, so one search over all of them finds the step in force.
    wanted = series[point == 0, None, None] * size + windows
    in_force = np.searchsorted(series * size + point, wanted, side="right") - 1

    measures = {name: values[in_force[..., half_window]] for name, values in steps.items()}
    fits = (kept >= half_window) & (kept < size - half_window)
    for curve in _RATES.keys() & steps.keys():
        measures[_RATES[curve]] = np.where(fits, _slopes(points["elapsed"][windows], steps[curve][in_force]), np.nan)
    return {
        "size": size,
        **{name: shortened(points[name][kept]).tolist() for name in ("position", "elapsed", "at_risk")},
        **{
            name: dict(zip(modes[point == 0], shortened(measures[name]).tolist(), strict=True))
            for name in sorted(measures)
        },
    }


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
