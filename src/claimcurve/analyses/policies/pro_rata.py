"""The tables `policy_pro_rata` and `profit_by_offer`."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from claimcurve.analyses.policies.context import EXTRAPOLATED, SURE_ENOUGH, PolicyContext, not_set, unset
from claimcurve.errors import NotEstimableError
from claimcurve.policies.fleet.pro_rata import DEMAND_KEYS, DemandFit, fit_demand, fleet_cycle
from claimcurve.policies.fleet.unit import Bounded
from claimcurve.policies.fleet.virtual_age import first_hazards
from claimcurve.policies.lifetime_shape import age_of_max_residual_life
from claimcurve.policies.pro_rata import Demand, Offer, Repair, SalesCycle, best_offer, sales_cycle
from claimcurve.settings.durations import in_age_units
from claimcurve.settings.policy import MAX_RESIDUAL_LIFE, DemandSection, ProRataSection
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import Floats, ratio

_SECTION = "policy.pro_rata"
_SHARED_KEYS = ("production_cost", *(f"demand.{key}" for key in DemandSection.model_fields))
_REPAIR_KEYS = ("replace_cost", "minimal_repair_cost", "general_repair_cost", "repair_degree")
_PRICE_FACTORS = np.arange(14, 35) / 20  # of the best price
_PERIOD_FACTORS = np.arange(21) / 8  # of the best period


def add_pro_rata(context: PolicyContext) -> None:
    section, stated_period = context.settings.policy.pro_rata, _stated_free_period(context)
    missing = unset(section, _SHARED_KEYS[:1] if section.history else _SHARED_KEYS)
    missing += [] if _repairs(section) or context.is_fitted else unset(section, _REPAIR_KEYS)
    if stated_period == math.inf:
        missing.append("free_period (or warranty.age_limit)")
    if missing or section.production_cost is None:
        raise not_set(_SECTION, missing)
    demand = _demand(context)
    free_period = age_of_max_residual_life(context.lifetime()) if stated_period is None else stated_period
    if context.is_fitted:
        drawn = _fleet_cycles(context, free_period, section.production_cost)
    else:
        solve = partial(sales_cycle, context.lifetime(), free_period, section.production_cost)
        drawn = {name: [cycle] for name, cycle in context.each(_repairs(section), solve).items()}
    if others := [name for name in ("replace", "minimal", "general") if name not in drawn]:
        keys = ", ".join(key for key in unset(section, _REPAIR_KEYS) if key.startswith((*others, "repair")))
        context.caveats.extend([f"To compare every kind of repair, set {keys} in [{_SECTION}]."] * bool(keys))

    offers = {name: best_offer(cycles[0], demand.demand) for name, cycles in drawn.items()}
    figures, best = _profits(context, drawn, offers, demand)
    context.check_reach("The best offer", free_period + offers[best or next(iter(offers))].period)
    for name, offer in offers.items():
        cycle = drawn[name][0]
        context.findings.add(
            "policy_pro_rata",
            repair=name,
            free_period=free_period,
            expected_failures=cycle.expected_failures,
            cycle_length=cycle.length,
            price=offer.price,
            pro_rata_period=offer.period,
            profit_rate=offer.profit_rate,
            is_best=name == best,
            extrapolated=bool(context.reach(free_period + offer.period) > EXTRAPOLATED),
            **figures[name],
        )
        span = offer.period or (cycle.length - free_period) / 10
        context.findings.add("profit_by_offer", repair=name, **_surroundings(cycle, demand.demand, offer, span))


def _profits(
    context: PolicyContext, drawn: dict[str, list[SalesCycle]], offers: dict[str, Offer], demand: DemandFit
) -> tuple[dict[str, dict[str, Any]], str | None]:
    """Each kind's further columns, and the kind that is advised; None for today's offer."""
    if not context.is_fitted:
        figures: dict[str, dict[str, Any]] = {
            name: {"unit_cost": cycle.unit_cost, "profit_per_period": offers[name].profit_rate * cycle.length}
            for name, [cycle] in drawn.items()
        }
        return figures, max(offers, key=lambda name: offers[name].profit_rate)

    def profit(name: str, price: float, period: float) -> tuple[Floats, Floats]:
        """Under each draw of the unit, and under each error of the demand."""
        of_unit = [cycle.profit_rate(demand.demand, price, period) * cycle.length for cycle in drawn[name]]
        of_demand = [drawn[name][0].profit_rate(demand.moved(error), price, period) for error in demand.errors]
        return np.array(of_unit), np.array(of_demand) * drawn[name][0].length - of_unit[0]

    def bounded(of_unit: Floats, of_demand: Floats) -> Bounded:
        return Bounded(of_unit[0], np.hypot(Bounded.of(of_unit).error, np.linalg.norm(of_demand)))

    section, confidence, figures = context.settings.policy.pro_rata, context.settings.confidence, {}
    usual = "minimal" if "minimal" in drawn else next(iter(drawn))
    today = profit(usual, section.price or float(drawn[usual][0].best_price(demand.demand, 0)), 0)
    for name, offer in offers.items():
        own = profit(name, offer.price, offer.period)
        figures[name] = (
            Bounded.of([cycle.unit_cost for cycle in drawn[name]]).columns("unit_cost", confidence)
            | bounded(*own).columns("profit_per_period", confidence)
            | context.gain(bounded(own[0] - today[0], own[1] - today[1]))
        )
    sure = [name for name, own in figures.items() if own["chance_better"] >= SURE_ENOUGH or own["saving"] == 0]
    return figures, max(sure, key=lambda name: figures[name]["profit_per_period"], default=None)


def _fleet_cycles(context: PolicyContext, free_period: float, production_cost: float) -> dict[str, list[SalesCycle]]:
    section, units = context.settings.policy.pro_rata, context.units()
    told = next((each for each in context.model.repairs if each.name == ALL and each.upper - each.lower < 0.5), None)
    repairs = _repairs(section, told.degree if told else None)
    if section.general_repair_cost is not None and section.repair_degree is None:
        context.caveats.append(
            f"The degree of repair is {told.degree:.2f}, as fitted."
            if told
            else "The data cannot tell the degree of repair."
        )
    if section.minimal_repair_cost is not None:
        context.check_typed(f"{_SECTION}.minimal_repair_cost", section.minimal_repair_cost, units[0])
    elif units[0].has_costs:
        repairs["minimal"] = Repair(
            context.mean_claim(replace(units[0], contract=Contract(Limits(free_period, context.limits[1])))), 1.0
        )
    if not repairs:
        raise not_set(_SECTION, unset(section, _REPAIR_KEYS))
    context.check_reach("The free period", free_period)
    first = dict.fromkeys(repairs, ratio(first_hazards(units[0]), units[0].so_far, 1.0))
    if section.minimal_repair_cost is None:  # at today's cost, repairs are today's, and do what they do today
        first["minimal"] = np.ones(1)
    return {
        name: [
            fleet_cycle(unit, (first[name] * unit.so_far).sum(axis=0), free_period, production_cost, repair)
            for unit in units
        ]
        for name, repair in repairs.items()
    }


def _demand(context: PolicyContext) -> DemandFit:
    section, key = context.settings.policy.pro_rata, f"{_SECTION}.demand.period_offset"
    stated = section.demand.model_dump(exclude_none=True)
    periods = np.array([in_age_units(each.period, context.age_unit, f"{_SECTION}.history") for each in section.history])
    offset = (
        in_age_units(stated.pop("period_offset"), context.age_unit, key)
        if "period_offset" in stated
        else periods.mean() or 1
    )
    if len(stated) == len(DEMAND_KEYS):
        return DemandFit(Demand(**stated, period_offset=offset), np.zeros((0, 3)), 0)
    prices, sales = np.array([(each.price, each.sales) for each in section.history]).T
    if (periods + offset <= 0).any():
        raise NotEstimableError(f"With a period of 0 in {_SECTION}.history, {key} should be above 0.")
    fit = fit_demand(prices, periods, sales, offset, stated)
    values = np.array([math.log(fit.demand.scale), fit.demand.price_elasticity, fit.demand.period_elasticity])
    reach = stdtrit(fit.freedom, (1 + context.settings.confidence) / 2) * np.linalg.norm(fit.errors, axis=0)
    sides = {f"estimate{side}": values + sign * reach for side, sign in (("", 0), ("_lower", -1), ("_upper", 1))}
    if fit.demand.price_elasticity <= 1 or fit.demand.period_elasticity < 0:
        raise NotEstimableError(
            f"The history gives a price elasticity of {values[1]:.2f} ± {reach[1]:.2f} and a period elasticity of "
            f"{values[2]:.2f} ± {reach[2]:.2f}. A best offer needs the first above 1 and the second not below 0."
        )
    context.findings.add("demand_fits", parameter=DEMAND_KEYS, **{n: [np.exp(v[0]), *v[1:]] for n, v in sides.items()})
    return fit


def _repairs(section: ProRataSection, fitted_degree: float | None = None) -> dict[str, Repair]:
    """The kinds of repair whose costs are set."""
    kinds = {
        "replace": (section.replace_cost, 0.0),
        "minimal": (section.minimal_repair_cost, 1.0),
        "general": (
            section.general_repair_cost,
            fitted_degree if section.repair_degree is None else section.repair_degree,
        ),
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
