"""`policy_burn_in` and `cost_by_burn_in` for a fitted fleet."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from claimcurve.analyses.policies.context import EXTRAPOLATED, SURE_ENOUGH, PolicyContext, not_set, unset
from claimcurve.policies.burn_in import BurnInCosts
from claimcurve.policies.fleet.burn_in import FleetBurnIn
from claimcurve.policies.fleet.unit import Bounded, Unit
from claimcurve.policies.fleet.virtual_age import first_hazards
from claimcurve.policies.lifetime_shape import time_survived
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Floats, ratio

_SECTION = "policy.burn_in"
_SHOP_KEYS = ("unit_cost", "setup_cost", "cost_per_time", "shop_failure_cost")
_TIMES = np.geomspace(1e-4, 0.5, 49)  # as shares of the oldest age observed
_TIME_FACTORS = np.arange(16) / 5  # of the best time
_LENGTHS = 12  # for a cover that is random


def add_fleet_burn_in(context: PolicyContext) -> None:
    section = context.settings.policy.burn_in
    if missing := unset(section, _SHOP_KEYS):
        raise not_set(_SECTION, missing)
    units, covers = context.units(), None
    unit, field_cost = units[0], section.field_failure_cost
    if field_cost is None and not unit.has_costs:
        raise not_set(_SECTION, ["field_failure_cost (or a cost column in the claims)"])
    if section.cover:
        cover = section.cover.resolved(context.age_unit, f"{_SECTION}.cover")
        shares = np.linspace(0, 1, 20 * _LENGTHS + 1)
        lengths = cover.quantile((shares[1:] + shares[:-1]) / 2).reshape(_LENGTHS, -1).mean(axis=1)
        context.check_reach("The cost of the cover", cover.mean)
        covers = lengths, np.full(_LENGTHS, 1 / _LENGTHS)
    else:
        context.check_cover(unit)
    if field_cost is not None:
        repair = section.repair_cost.resolved().mean if section.repair_cost else 0
        context.check_typed(
            f"{_SECTION}.field_failure_cost" + " with repair_cost" * bool(repair), field_cost + repair, unit
        )

    first = ratio(first_hazards(unit), unit.so_far, 1.0)
    shop = partial(BurnInCosts, **{key: getattr(section, key) for key in _SHOP_KEYS})
    problems = [
        FleetBurnIn(
            each,
            shop(field_failure_cost=context.mean_claim(each) if field_cost is None else field_cost),
            first * each.so_far,
            covers,
        )
        for each in units
    ]
    is_repaired = not (unit.terminal_shares > 0.5).any() and (unit.has_costs or section.repair_cost is not None)
    warranties = {"free": math.inf} | ({} if section.claim_limit is None else {"cost_limit": section.claim_limit})
    for repairable in (False, True)[: 1 + is_repaired]:
        for warranty, limit in warranties.items():
            costs = [partial(_total_cost, context, problem, repairable, limit) for problem in problems]
            _add_rows(context, unit, costs, {"repairable": repairable, "warranty": warranty})


def _total_cost(context: PolicyContext, problem: FleetBurnIn, repairable: bool, limit: float, times: Floats) -> Floats:
    """The first of the times is for no burn-in, and so has no set-up."""
    setup = np.append(0.0, np.full(len(times) - 1, problem.costs.setup_cost))
    if not repairable:
        return setup + problem.replaced(times, setup, limit)
    section, unit = context.settings.policy.burn_in, problem.unit
    extra = section.field_failure_cost or 0.0
    if section.repair_cost is None:
        paid = extra + unit.costs - (unit.above(limit - extra) if math.isfinite(limit) else 0)
    else:
        repair = float(time_survived(section.repair_cost.resolved()).up_to(max(limit - extra, 0)))
        rest = np.minimum(unit.costs, limit) - repair if section.field_failure_cost is None else min(extra, limit)
        paid = repair + np.maximum(rest, 0) * np.ones_like(unit.costs)
    return setup + problem.repairable(times, paid)


def _add_rows(
    context: PolicyContext, unit: Unit, costs: Sequence[Callable[[Floats], Floats]], names: dict[str, object]
) -> None:
    oldest = context.model.oldest_age or 1.0
    times = np.append([0, 0], _TIMES * oldest)
    time = float(times[1 + costs[0](times)[1:].argmin()])
    without, with_it = np.array([cost(np.array([0, time])) for cost in costs]).T
    saving = Bounded.of(without - with_it)
    rate = unit.shares @ unit.claims.sum(axis=0) / np.diff(unit.edges)
    lowest = int(rate[unit.edges[1:] <= oldest].argmin())
    reach = context.reach(time + np.median(unit.end_of(Limits(*context.limits))))
    context.findings.add(
        "policy_burn_in",
        burn_in_time=time,
        cost_without_burn_in=without[0],
        change_point=unit.edges[lowest] if unit.edges[lowest + 2] <= oldest else math.nan,
        worthwhile=bool(time > 0 and saving.chance_above_zero >= SURE_ENOUGH),
        extrapolated=bool(reach > EXTRAPOLATED),
        **names,
        **Bounded.of(with_it).columns("total_cost", context.settings.confidence),
        **context.gain(saving),
    )
    shown = _TIME_FACTORS * (time or oldest / 100)
    context.findings.add("cost_by_burn_in", burn_in_time=shown, total_cost=costs[0](np.append(0, shown))[1:], **names)
    note = f"Ages are whole {context.age_unit}, so a shorter burn-in rests on the model alone."
    if 0 < time < 1 and context.model.curves and note not in context.caveats:
        context.caveats.append(note)
