"""The tables `policy_pro_rata` and `profit_by_offer`."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import stdtrit

from claimcurve.analyses.policies.advice import Advice
from claimcurve.analyses.policies.context import PolicyContext, is_sure, not_set, unset
from claimcurve.analyses.wording import rounded
from claimcurve.errors import NotEstimableError
from claimcurve.policies.demand import DEMAND_KEYS, DemandFit, fit_demand
from claimcurve.policies.lifetime_shape import age_of_max_residual_life
from claimcurve.policies.pro_rata import Demand, Offer, Repair, SalesCycle, best_offer, cycle_of
from claimcurve.policies.unit.model import Users
from claimcurve.policies.unit.sources import lifetime_of
from claimcurve.settings.durations import in_age_units
from claimcurve.settings.policy import MAX_RESIDUAL_LIFE, DemandSection, ProRataSection
from claimcurve.stats.constants.decisions import ADVICE
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.uncertain import Uncertain

_SECTION = "policy.pro_rata"
_SHARED_KEYS = ("production_cost", *(f"demand.{key}" for key in DemandSection.model_fields))
_REPAIR_KEYS = ("replace_cost", "minimal_repair_cost", "general_repair_cost", "repair_degree")
_PRICE_FACTORS = np.arange(14, 35) / 20  # of the best price
_PERIOD_FACTORS = np.arange(21) / 8  # of the best period
_WAITS = np.array([0, 1 / 16, 1 / 4, 1])  # of the period: panels enough for the slope of the rebate
_IN_WORDS = {"replace": "replacement", "minimal": "repair", "general": "overhaul"}


@dataclass(frozen=True)
class _Terms:
    """A free period, and how its failures are met; with no `repair`, as they are today."""

    free_period: float
    production_cost: float
    repair: Repair | None

    def cycle(self, users: Users, waits: Floats | None = None) -> SalesCycle:
        return cycle_of(users, self.free_period, self.production_cost, self.repair, waits)

    def figures(self, users: Users, cycle: SalesCycle, demand: DemandFit, price: float, period: float) -> Uncertain:
        """The unit cost and the profit per period, with the unit's errors and then the demand's."""

        def of(own: SalesCycle, asked: Demand = demand.demand) -> Floats:
            return np.array([own.unit_cost, asked.sales(price, period) * own.margin(price, period)])

        of_unit = users.uncertain(lambda each: of(self.cycle(each, period * _WAITS))).errors
        of_demand = [of(cycle, demand.moved(error)) - of(cycle) for error in demand.errors]
        return Uncertain(of(cycle), np.vstack([of_unit, *of_demand]))


def add_pro_rata(context: PolicyContext) -> None:
    section, stated_period = context.settings.policy.pro_rata, _stated_free_period(context)
    missing = unset(section, _SHARED_KEYS[:1] if section.history else _SHARED_KEYS)
    if stated_period == math.inf:
        missing.append("free_period (or warranty.age_limit)")
    if not (repairs := _repairs(context, section)):
        missing += unset(section, _REPAIR_KEYS)
    if missing or section.production_cost is None:
        raise not_set(_SECTION, missing)
    demand, users, confidence = _demand(context), context.unit.few_users, context.settings.confidence
    free_period = age_of_max_residual_life(lifetime_of(context.model)) if stated_period is None else stated_period
    context.check_extrapolation("The free period", free_period)
    if section.minimal_repair_cost is not None:
        context.check_typed(f"{_SECTION}.minimal_repair_cost", section.minimal_repair_cost)
    terms = {name: _Terms(free_period, section.production_cost, repair) for name, repair in repairs.items()}
    cycles = context.each(terms, lambda each: each.cycle(users))
    if others := [name for name in _IN_WORDS if name not in cycles]:
        keys = ", ".join(key for key in unset(section, _REPAIR_KEYS) if key.startswith((*others, "repair")))
        context.caveats.extend([f"To compare every kind of repair, set {keys} in [{_SECTION}]."] * bool(keys))

    offers = {name: best_offer(cycle, demand.demand) for name, cycle in cycles.items()}
    figures = {n: terms[n].figures(users, cycles[n], demand, each.price, each.period) for n, each in offers.items()}
    today, gains = None, {}
    if (
        section.price
        and "minimal" in repairs
        and context.limits[0] < ADVICE.too_far * (context.model.oldest_age or math.inf)
    ):
        in_force = _Terms(context.limits[0], section.production_cost, repairs["minimal"])
        today = in_force.figures(users, in_force.cycle(users, np.zeros(2)), demand, section.price, 0)
        gains = {name: own[1].less(today[1], confidence) for name, own in figures.items()}
    best = max((n for n in offers if not gains or is_sure(gains[n])), key=lambda n: figures[n].value[1], default=None)
    context.check_extrapolation("The best offer", free_period + offers[best or next(iter(offers))].period)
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
            extrapolated=bool(context.extrapolation_ratio(free_period + offer.period) > ADVICE.extrapolated),
            **figures[name][0].columns("unit_cost", confidence),
            **figures[name][1].columns("profit_per_period", confidence),
            **gains.get(name, {}),
        )
        span = offer.period or (cycles[name].length - free_period) / 10
        context.findings.add("profit_by_offer", repair=name, **_surroundings(cycles[name], demand.demand, offer, span))
    chosen = (best, offers[best]) if best else None
    if today is None or section.price is None:
        _advise(context, demand.demand, free_period, chosen)
        return
    gain, sales = gains[best] if best else today[1].less(today[1], confidence), demand.demand.sales(section.price, 0)
    gain = {name: value / sales if name.startswith("saving") else value for name, value in gain.items()}
    _advise(context, demand.demand, free_period, chosen, gain, today.value[0] - section.production_cost)


def _advise(
    context: PolicyContext,
    demand: Demand,
    free_period: float,
    best: tuple[str, Offer] | None,
    gain: Mapping[str, Floats] | None = None,
    todays_cost: float = 0.0,
) -> None:
    words, price, age_limit = Advice(context), context.settings.policy.pro_rata.price, context.limits[0]
    lacking = "an age limit near the data, and the cost of a repair" if price else f"{_SECTION}.price"
    today = (
        f"Sell at {rounded(price)}, with free repair to {words.warranty}."
        if gain and price
        else f"Not known without {lacking}."
    )
    advice, period = "Keep today's offer, as no other is sure enough to earn more.", 0.0
    assumes = ["Sales follow the demand's formula, at prices and periods that may never have been tried."]
    if best:
        repair, (new_price, period, _) = best[0], astuple(best[1])
        free = f"free {_IN_WORDS[repair]} for {words.age(free_period)}" if free_period else "no free period"
        refund = f"a refund that shrinks to nothing over {words.age(period)} (pro-rata)"
        advice = f"Sell at {rounded(new_price)}, with {free} and then {refund if period else 'no pro-rata period'}."
        if gain and price:
            advice += f" Sales change by {demand.sales(new_price, period) / demand.sales(price, 0) - 1:+.0%}."
        if free_period != age_limit and math.isfinite(age_limit):
            advice += f" Free cover goes from {words.age(age_limit)} to {words.age(free_period)}."
            assumes.append("They do not change with the free period, so a shorter one counts as a gain.")
    times = context.extrapolation_ratio(max(free_period + period, age_limit if gain else 0))
    words.add("price_and_cover", today, advice, assumes, gain, todays_cost, bool(times > ADVICE.extrapolated))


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
    half_width = stdtrit(fit.freedom, (1 + context.settings.confidence) / 2) * np.linalg.norm(fit.errors, axis=0)
    sides = {f"estimate{side}": values + sign * half_width for side, sign in (("", 0), ("_lower", -1), ("_upper", 1))}
    if fit.demand.price_elasticity <= 1 or fit.demand.period_elasticity < 0:
        raise NotEstimableError(
            f"The history gives a price elasticity of {values[1]:.2f} ± {half_width[1]:.2f} and a period elasticity of "
            f"{values[2]:.2f} ± {half_width[2]:.2f}. A best offer needs the first above 1 and the second not below 0."
        )
    context.findings.add("demand_fits", parameter=DEMAND_KEYS, **{n: [np.exp(v[0]), *v[1:]] for n, v in sides.items()})
    return fit


def _repairs(context: PolicyContext, section: ProRataSection) -> dict[str, Repair | None]:
    """The kinds of repair whose costs are known. Where none is typed for a minimal one, it is today's."""
    degree = section.repair_degree
    if section.general_repair_cost is not None and degree is None and context.model.oldest_age:
        degree = next(
            (r.degree for r in context.model.repairs if r.name == ALL and r.upper - r.lower < ADVICE.widest_degree),
            None,
        )
        context.caveats.append(
            "The data cannot tell the degree of repair."
            if degree is None
            else f"The degree of repair is {degree:.2f}, as fitted."
        )
    kinds = {
        "replace": (section.replace_cost, 0.0),
        "minimal": (section.minimal_repair_cost, 1.0),
        "general": (section.general_repair_cost, degree),
    }
    typed = {name: Repair(cost, own) for name, (cost, own) in kinds.items() if cost is not None and own is not None}
    return {**typed, "minimal": None} if "minimal" not in typed and context.has_recorded_costs else {**typed}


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
