"""What needs every product's results at once: the total reserve, and one level for all of the refresh's alerts."""

import math

import numpy as np
import pyarrow as pa

from claimcurve.analyses.checks import numbers
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.monitoring.interactions import with_interactions
from claimcurve.analyses.wording import some_of
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.labels import ALL
from claimcurve.stats.monitoring.levels import threshold_for
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.intervals import critical_value

ACROSS_PRODUCTS = (
    "alerts",
    "watch_list",
    "alert_scans",
    "warranty_reserve",
    "reserve_rollforward",
    "analysis_status",
    "warnings",
)

_MONEY = ("open_cost", "reserve", "unreported_cost", "future_cost", "present_value")
_OTHER_SUMS = ("unreported_claims", "future_claims", "extrapolated_claims", "shared_error")


def across_products(
    tables: dict[str, pa.Table], confidence: float, handed_on: pa.Table | None = None
) -> dict[str, pa.Table]:
    """Finish all products' tables that `ACROSS_PRODUCTS` names."""
    finished = tables | _at_one_level(tables, confidence)
    if handed_on:
        finished |= with_interactions(finished, handed_on, confidence)
    finished |= {name: by_money(finished[name]) for name in ("alerts", "watch_list")}
    total = _total_reserve(tables["warranty_reserve"], tables["analysis_status"], confidence)
    if len(days := sorted(set(tables["reserve_rollforward"]["from_date"].to_pylist()))) > 1:
        total.warn(
            f"The products' roll-forwards open on different days, from {days[0]} to {days[-1]}, so they have no "
            "total. Book them all on one day, or set one reserve.rollforward_from."
        )
    for name, rows in total.tables().items():
        finished[name] = pa.concat_tables([finished[name], rows.cast(tables[name].schema)])
    return finished


def _at_one_level(tables: dict[str, pa.Table], confidence: float) -> dict[str, pa.Table]:
    """Hold the findings to the level of every comparison that the products' own scans made."""
    scans, found = tables["alert_scans"], pa.concat_tables([tables["alerts"], tables["watch_list"]])
    threshold, p_value = threshold_for(numbers(scans, "comparisons").sum(), confidence), numbers(found, "p_value")
    is_alert = (p_value <= threshold) & (np.arange(len(found)) < len(tables["alerts"]))
    return {
        "alerts": found.filter(pa.array(is_alert)),
        "watch_list": found.filter(pa.array(~is_alert & (p_value <= ALERTS.watch * threshold))),
        "alert_scans": _with(scans, "threshold", np.minimum(numbers(scans, "threshold"), threshold)),
    }


def by_money(alerts: pa.Table) -> pa.Table:
    """In the order of their `rank`."""
    money = np.nan_to_num(numbers(alerts, "excess_cost")) + np.nan_to_num(numbers(alerts, "cost_at_stake"))
    return _with(alerts.take(np.lexsort((numbers(alerts, "p_value"), -money))), "rank", np.arange(1, len(alerts) + 1))


def _with(table: pa.Table, column: str, values: np.ndarray) -> pa.Table:
    return table.set_column(table.column_names.index(column), column, pa.array(values))


def _total_reserve(reserves: pa.Table, status: pa.Table, confidence: float) -> Findings:
    total = Findings(ALL)
    tried = status.filter(pa.array(status["analysis"].to_numpy() == "warranty_reserve"))["product"].to_pylist()
    amounts = numbers(reserves, "reserve")
    has_amount = np.isfinite(amounts)
    left_out = sorted(set(tried) - set(reserves["product"].to_numpy()[has_amount]))
    if not len(reserves):
        return total

    sums = {name: cents(_sum(numbers(reserves, name))) for name in _MONEY}
    sums |= {name: _sum(numbers(reserves, name)) for name in _OTHER_SUMS}
    shared = critical_value(confidence) * np.nan_to_num(numbers(reserves, "shared_error"))[has_amount]
    below, above = (
        joint_distance(np.abs(numbers(reserves, f"reserve_{side}") - amounts)[has_amount], shared)
        for side in ("lower", "upper")
    )
    total.add(
        "warranty_reserve",
        reserve_lower=cents(sums["reserve"] - below),
        reserve_upper=cents(sums["reserve"] + above),
        products_left_out=len(left_out),
        **sums,
    )
    caveat = None
    if left_out and has_amount.any():
        caveat = (
            f"The total reserve is incomplete: it lacks {len(left_out)} of {len(set(tried))} products "
            f"({some_of(left_out)}). analysis_status says why each has no reserve."
        )
        total.warn(caveat)
    total.record("warranty_reserve", ALL, "ok", caveat)
    return total


def joint_distance(distances: Floats, shared: Floats) -> float:
    """To a bound of the total. What products share adds up plainly, and the rest in squares."""
    shared = np.minimum(shared, distances)
    return math.sqrt(max(distances @ distances - shared @ shared, 0) + shared.sum() ** 2)


def _sum(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return math.fsum(known) if len(known) else math.nan
