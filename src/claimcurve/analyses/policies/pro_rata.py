"""The tables `policy_pro_rata` and `profit_by_offer`."""

import math
from functools import partial

import numpy as np

from claimcurve.analyses.policies.context import EXTRAPOLATED, PolicyContext, not_set, unset
from claimcurve.policies.lifetime_shape import age_of_max_residual_life
from claimcurve.policies.pro_rata import Demand, Offer, Repair, SalesCycle, best_offer, sales_cycle
from claimcurve.settings.durations import in_age_units
from claimcurve.settings.policy import MAX_RESIDUAL_LIFE, DemandSection, ProRataSection

_SECTION = "policy.pro_rata"
_SHARED_KEYS = ("production_cost", *(f"demand.{key}" for key in DemandSection.model_fields))
_REPAIR_KEYS = ("replace_cost", "minimal_repair_cost", "general_repair_cost", "repair_degree")
_PRICE_FACTORS = np.arange(14, 35) / 20  # of the best price
_PERIOD_FACTORS = np.arange(21) / 8  # of the best period


def add_pro_rata(context: PolicyContext) -> None:
    section = context.settings.policy.pro_rata
    repairs, stated_period = _repairs(section), _stated_free_period(context)
    missing = unset(section, _SHARED_KEYS + (() if repairs else _REPAIR_KEYS))
    if stated_period == math.inf:
        missing.append("free_period (or warranty.age_limit)")
    if missing or section.production_cost is None:
        raise not_set(_SECTION, missing)
    stated = dict(section.demand)
    offset = in_age_units(stated["period_offset"], context.age_unit, f"{_SECTION}.demand.period_offset")
    demand = Demand(**stated | {"period_offset": offset})
    if others := unset(section, _REPAIR_KEYS):
        context.caveats.append(f"To compare every kind of repair, set {', '.join(others)} in [{_SECTION}].")

    lifetime = context.lifetime()
    free_period = age_of_max_residual_life(lifetime) if stated_period is None else stated_period
    cycles = context.each(repairs, partial(sales_cycle, lifetime, free_period, section.production_cost))
    offers = {name: best_offer(cycle, demand) for name, cycle in cycles.items()}
    best = max(offers, key=lambda name: offers[name].profit_rate)
    context.check_reach("The best offer", free_period + offers[best].period)
    for name, offer in offers.items():
        context.findings.add(
            "policy_pro_rata",
            repair=name,
            free_period=free_period,
            expected_failures=cycles[name].expected_failures,
            cycle_length=cycles[name].length,
            price=offer.price,
            pro_rata_period=offer.period,
            profit_rate=offer.profit_rate,
            is_best=name == best,
            unit_cost=cycles[name].unit_cost,
            extrapolated=bool(context.reach(free_period + offer.period) > EXTRAPOLATED),
        )
        span = offer.period or (cycles[name].length - free_period) / 10
        context.findings.add("profit_by_offer", repair=name, **_surroundings(cycles[name], demand, offer, span))


def _repairs(section: ProRataSection) -> dict[str, Repair]:
    """The kinds of repair whose costs are set."""
    kinds = {
        "replace": (section.replace_cost, 0.0),
        "minimal": (section.minimal_repair_cost, 1.0),
        "general": (section.general_repair_cost, section.repair_degree),
    }
    return {
        name: Repair(cost, degree) for name, (cost, degree) in kinds.items() if cost is not None and degree is not None
    }


def _stated_free_period(context: PolicyContext) -> float | None:
    """None where the lifetime decides it, and infinite where nothing does."""
    period = context.settings.policy.pro_rata.free_period
    if period == MAX_RESIDUAL_LIFE:
        return None
    return context.limits[0] if period is None else in_age_units(period, context.age_unit, f"{_SECTION}.free_period")


def _surroundings(cycle: SalesCycle, demand: Demand, offer: Offer, span: float) -> dict[str, object]:
    prices, periods = offer.price * _PRICE_FACTORS[:, None], span * _PERIOD_FACTORS
    columns = np.broadcast_arrays(prices, periods, cycle.profit_rate(demand, prices, periods))
    return {
        name: values.ravel() for name, values in zip(("price", "pro_rata_period", "profit_rate"), columns, strict=True)
    }
