"""The row of an alert that is found in the published claims, with its money."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from claimcurve.analyses.monitoring.alert import Alert, row_for_products
from claimcurve.pipeline.signals.forecasts import SliceForecast
from claimcurve.slices.alerts import Row, claims_behind, with_conditions
from claimcurve.slices.conditions import Conditions
from claimcurve.slices.published import PublishedFleet
from claimcurve.slices.selection import Selection
from claimcurve.stats.monitoring.shares import CALENDAR
from claimcurve.stats.numerics.arrays import Ints


@dataclass(frozen=True)
class Raised:
    row: Row
    claims: Ints  # their places in the table


def raised(
    alert: Alert, products: list[str], fleet: PublishedFleet, confidence: float, seen: Ints | None = None, **more: Any
) -> Raised:
    """Its units, claims and money are those of the slice that its conditions make. It keeps its ratio.

    `seen` are claims that are known to be its own.
    """

    def row(alert: Alert) -> Row:
        return with_conditions(row_for_products(alert, products, confidence, **more), fleet)

    unpriced = row(alert)
    claims = claims_behind(unpriced, fleet) if seen is None else np.union1d(claims_behind(unpriced, fleet), seen)
    own = fleet.connection.sql("select quantity::double, cost::double from claims").pl()[claims]
    observed, spent = own.to_numpy().sum(axis=0)
    alert = replace(alert, observed=observed, expected=observed * alert.expected / alert.observed, cost_spent=spent)
    if all(name in fleet.bases for name in products):
        selection = Selection.of(fleet, Conditions(unpriced["units_condition"], unpriced["claims_condition"]), products)
        if alert.axis == CALENDAR and alert.last_month is not None:
            to_come = np.zeros(3)
        else:
            to_come = SliceForecast.of(selection, unpriced["period"] if alert.axis == CALENDAR else None).cost(
                confidence
            )
        alert = replace(alert, units=selection.totals()["units"], cost_to_come=tuple(to_come))
    return Raised(row(alert), claims)
