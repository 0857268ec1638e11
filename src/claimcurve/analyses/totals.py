"""What needs every product's results at once: the total reserve, and one level for all of the refresh's alerts."""

import math

import numpy as np
import pyarrow as pa
from scipy.special import ndtri

from claimcurve.analyses.checks import numbers
from claimcurve.analyses.findings import Findings
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import Floats

_SUMMED = (
    "open_cost",
    "unreported_claims",
    "future_claims",
    "reserve",
    "unreported_cost",
    "future_cost",
    "extrapolated_claims",
    "present_value",
    "shared_error",
)
_MOST_NAMED = 5


def across_products(tables: dict[str, pa.Table], confidence: float) -> dict[str, pa.Table]:
    """Finish all products' `alerts`, `alert_scans`, `warranty_reserve`, `analysis_status` and `warnings`."""
    finished = tables | _at_one_level(tables["alerts"], tables["alert_scans"], confidence)
    for name, rows in (
        _total_reserve(tables["warranty_reserve"], tables["analysis_status"], confidence).tables().items()
    ):
        finished[name] = pa.concat_tables([tables[name], rows.cast(tables[name].schema)])
    return finished


def _at_one_level(alerts: pa.Table, scans: pa.Table, confidence: float) -> dict[str, pa.Table]:
    """Keep the alerts that stand when the level is divided by every comparison made, strongest first."""
    threshold = (1 - confidence) / max(numbers(scans, "comparisons").sum(), 1)
    thresholds = pa.array(np.minimum(numbers(scans, "threshold"), threshold))
    return {
        "alerts": alerts.filter(pa.array(numbers(alerts, "p_value") <= threshold)).sort_by("p_value"),
        "alert_scans": scans.set_column(scans.column_names.index("threshold"), "threshold", thresholds),
    }


def _total_reserve(reserves: pa.Table, status: pa.Table, confidence: float) -> Findings:
    total = Findings(ALL)
    tried = status.filter(pa.array(status["analysis"].to_numpy() == "warranty_reserve"))["product"].to_pylist()
    amounts = numbers(reserves, "reserve")
    has_amount = np.isfinite(amounts)
    left_out = sorted(set(tried) - set(reserves["product"].to_numpy()[has_amount]))
    if not len(reserves):
        return total

    sums = {name: _sum(numbers(reserves, name)) for name in _SUMMED}
    shared = ndtri((1 + confidence) / 2) * np.nan_to_num(numbers(reserves, "shared_error"))[has_amount]
    below, above = (
        _joint(np.abs(numbers(reserves, f"reserve_{side}") - amounts)[has_amount], shared)
        for side in ("lower", "upper")
    )
    total.add(
        "warranty_reserve",
        reserve_lower=sums["reserve"] - below,
        reserve_upper=sums["reserve"] + above,
        products_left_out=len(left_out),
        **sums,
    )
    caveat = None
    if left_out and has_amount.any():
        names = ", ".join(left_out[:_MOST_NAMED]) + (", …" if len(left_out) > _MOST_NAMED else "")
        caveat = (
            f"The total reserve is incomplete: it lacks {len(left_out)} of {len(set(tried))} products ({names}). "
            "analysis_status says why each has no reserve."
        )
        total.warn(caveat)
    total.record("warranty_reserve", ALL, "ok", caveat)
    return total


def _joint(distances: Floats, shared: Floats) -> float:
    """To a bound of the total. What products share adds up plainly, and the rest in squares."""
    shared = np.minimum(shared, distances)
    return math.sqrt(max(distances @ distances - shared @ shared, 0) + shared.sum() ** 2)


def _sum(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return math.fsum(known) if len(known) else math.nan
