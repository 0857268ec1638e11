"""One finding, how those that are one fault become one, and its row."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.labels import ALL
from claimcurve.stats.monitoring.hierarchy import MODE, Node, hierarchy_of
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by
from claimcurve.stats.numerics.intervals import log_interval


@dataclass(frozen=True)
class Alert:
    node: Node
    kind: str
    units: float
    observed: float
    expected: float
    error: float
    p_value: float
    cost_spent: float
    cost_to_come: tuple[float, ...]  # with its lower and upper bound
    month: int | None = None
    last_month: int | None = None
    attribute: str | None = None
    value: str | None = None
    confounded_with: str | None = None
    axis: str | None = None  # of `month`
    modes: tuple[str, ...] | None = None  # whose claims it has, where it is made of several alerts

    def is_like(self, other: "Alert") -> bool:
        """Whether the two may be one fault, seen in two modes."""
        is_near = abs((self.month or 0) - (other.month or 0)) <= self.kind.endswith("shift")
        return is_near and (self.kind, self.attribute, self.value) == (other.kind, other.attribute, other.value)

    def is_of(self, node: Node) -> bool:
        return (self.node.level, self.node.name, self.node.listing) == (node.level, node.name, node.listing)


def merged(alerts: list[Alert], fleet: Fleet, threshold: float) -> list[Alert]:
    """A fault that shows in the modes with most of a subsystem's, a system's or the product's claims is one alert."""
    claims = dict(zip(fleet.modes, sum_by(fleet.claims.mode, fleet.claims.weight, len(fleet.modes)), strict=True))
    for node in (each for each in hierarchy_of(fleet).upward() if each.children):
        inside = set(node.modes)
        own = [each for each in alerts if each.is_of(node) or inside.issuperset(each.node.modes)]
        alerts = [each for each in alerts if each not in own] + list(_merged_in(node, own, claims, threshold))
    return sorted(alerts, key=lambda each: each.p_value)


def _merged_in(node: Node, alerts: list[Alert], claims: dict[str, float], threshold: float) -> Iterator[Alert]:
    left = sorted(alerts, key=lambda each: each.p_value)
    while left:
        first, *left = left
        if not first.is_of(node) and first.p_value <= threshold:
            left = [
                each for each in left if not (each.is_of(node) and each.is_like(first) and each.p_value > threshold)
            ]
        alike = [first, *(each for each in left if each.is_like(first))]
        whole, modes = [each for each in alike if each.is_of(node)], {m for each in alike for m in each.node.modes}
        is_most = 2 * sum(claims[mode] for mode in modes & claims.keys()) > sum(claims[mode] for mode in node.modes)
        if len({each.node for each in alike}) < 2 or not (whole or is_most):
            yield first
            continue
        left = [each for each in left if not each.is_like(first)]
        observed, spent, *to_come = np.sum(
            [(a.observed, a.cost_spent, *a.cost_to_come) for a in whole or alike], axis=0
        )
        # A scan of many modes has the faults of single ones allowed for already, but a fit of their groups has not.
        counted = whole if whole and first.kind == "group" else alike
        expected = max(observed - sum(each.observed - each.expected for each in counted), 0)
        held = tuple(sorted({mode for each in whole or alike for mode in each.modes or each.node.modes}))
        yield replace(
            first,
            node=node,
            modes=held,
            observed=observed,
            expected=expected,
            cost_spent=spent,
            cost_to_come=tuple(to_come),
        )


def add_alert(alert: Alert, table: str, confidence: float, findings: Findings, **more: object) -> None:
    rate_ratio = float(ratio(np.array(alert.observed), np.array(alert.expected), math.inf))
    ratios = log_interval(rate_ratio, alert.error, confidence)
    avoidable = 1 - 1 / np.maximum(ratios, 1)
    node, unpublished = alert.node, ("node", "error", "month", "last_month", "cost_to_come", "modes")
    own = {name: value for name, value in vars(alert).items() if name not in unpublished}
    findings.add(
        table,
        failure_mode=node.name,
        level=node.level,
        **vars(node.listing),
        earlier_numbers=json.dumps(node.modes[:-1], ensure_ascii=False)
        if node.level == MODE and node.modes[1:]
        else None,
        period=None if alert.month is None else np.datetime64(alert.month, "M"),
        last_period=None if alert.last_month is None else np.datetime64(alert.last_month, "M"),
        **bounded("ratio", ratios),
        excess_cost=alert.cost_spent * avoidable[0],
        **bounded("cost_at_stake", widened(alert.cost_to_come, avoidable)),
        **own,
        **more,
    )


def row_for_products(alert: Alert, products: list[str], confidence: float, **more: object) -> dict[str, Any]:
    """The row of an alert that was looked for in several products, and has claims in these."""
    findings = Findings(products[0] if len(products) == 1 else ALL)
    add_alert(alert, "alerts", confidence, findings, products=json.dumps(products, ensure_ascii=False), **more)
    return dict(findings.tables()["alerts"].to_pylist()[0])


@np.errstate(divide="ignore")
def widened(figure: ArrayLike, factor: ArrayLike) -> Floats:
    """The product of two figures, each with its lower and upper bound. Their distances add in squares, in the log."""
    both = np.array([figure, factor], dtype=np.float64)
    distance = np.hypot(*np.log(ratio(both, both[:, :1], 1.0)))
    return np.asarray(both[:, 0].prod() * np.exp([0, -1, 1] * distance))
