"""The simulated product on which the forecast and the alerts are measured."""

from dataclasses import replace

import numpy as np

from claimcurve.simulation.truth import ModeTruth, ProductTruth, SimulatedProduct
from claimcurve.stats.fleet import NO_MONTH, Fleet, Readings
from claimcurve.stats.numerics.arrays import group_alike

# 50,000 units sold over four years, covered for three years or 60,000 km, with frailty and a mean delay of 30 days.
STANDARD = ProductTruth(
    modes=(
        ModeTruth("controller", shape=1.0, scale=6000, usage_weight=0.5, mean_cost=150),
        ModeTruth("seal", shape=0.7, scale=20_000, usage_weight=0.0, mean_cost=80),
        ModeTruth("gearbox", shape=2.5, scale=2000, usage_weight=1.0, mean_cost=900),
        ModeTruth("battery", shape=1.8, scale=3000, usage_weight=0.2, mean_cost=300),
    ),
    usage_limit=60_000,
)


def sold_on_one_day(product: SimulatedProduct, days_ago: int) -> SimulatedProduct:
    """The same units and claims, had they all gone into service together."""
    day = np.full(len(product.start), product.calendar.as_of - days_ago)
    return replace(product, start=day, built=day, readings=product.readings.take(product.readings.age <= days_ago))


def counted(fleet: Fleet) -> Fleet:
    """The same fleet as sales and claims counted by date: no unit ids, production dates or readings."""
    one, place = group_alike(fleet.units.start)
    units = replace(
        fleet.units.take(one),
        weight=np.bincount(place, fleet.units.weight).astype(np.float64),
        production_month=np.full(len(one), NO_MONTH),
    )
    claims = replace(fleet.claims, unit=place[fleet.claims.unit], usage=np.full(len(fleet.claims.age), np.nan))
    nothing = Readings(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
    in_order = claims.take(np.lexsort((claims.age, claims.unit)))
    return Fleet(units, in_order, nothing, fleet.modes, fleet.calendar, identified=False)
