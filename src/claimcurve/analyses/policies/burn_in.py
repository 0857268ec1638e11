"""The tables `policy_burn_in` and `cost_by_burn_in`."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from claimcurve.analyses.policies.advice import Advice, row_of
from claimcurve.analyses.policies.context import PolicyContext, is_sure, mean_claim, not_set, unset
from claimcurve.errors import NotEstimableError
from claimcurve.policies.burn_in import BurnInCosts, BurnInPlan, Repaired, Replaced
from claimcurve.policies.contracts import cost_above
from claimcurve.policies.lifetime_shape import change_point, time_survived
from claimcurve.policies.unit.model import Users
from claimcurve.settings.policy import BurnInSection
from claimcurve.stats.constants.decisions import ADVICE
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats

_SECTION = "policy.burn_in"
*_SHOP_KEYS, _ = (field.name for field in fields(BurnInCosts))
_TIME_FACTORS = np.arange(16) / 5  # of the best time


class _Best(NamedTuple):
    users: Users
    plan_for: Callable[[Users], BurnInPlan]
    time: float


def add_burn_in(context: PolicyContext) -> None:
    section = context.settings.policy.burn_in
    cover = section.cover.resolved(context.age_unit, f"{_SECTION}.cover") if section.cover else None
    missing = unset(section, _SHOP_KEYS)
    if section.field_failure_cost is None and not context.has_recorded_costs:
        missing.append("field_failure_cost (or a cost column in the claims)")
    if cover is None and min(context.limits) in (0, math.inf):
        missing.append("cover (or warranty.age_limit)")
    if missing:
        raise not_set(_SECTION, missing)
    if cover:
        context.check_extrapolation("The cost of the cover", cover.mean)
    else:
        context.check_cover()
    if section.field_failure_cost is not None:
        repair = section.repair_cost.resolved().mean if section.repair_cost else 0
        key = f"{_SECTION}.field_failure_cost" + " with repair_cost" * bool(repair)
        context.check_typed(key, section.field_failure_cost + repair)

    kinds = {"non-repairable": False}
    if section.repair_cost is None and not context.unit.has_recorded_costs:
        context.caveats.append(f"For a repairable product, set {_SECTION}.repair_cost.")
    elif context.unit.is_repaired:
        kinds["repairable"] = True
    limits = {"free": math.inf} | ({} if section.claim_limit is None else {"cost_limit": section.claim_limit})
    optima = context.each(kinds, lambda kind: {name: _best(context, cover, kind, at) for name, at in limits.items()})
    # Today's practice is to repair where a unit can be repaired, and within any limit on a claim.
    advised = [*optima][-1], [*limits][-1]
    turn = change_point(
        replace(context.unit.few_users.life_under_repair, furthest=context.model.oldest_age or math.inf)
    )
    for kind, by_warranty in optima.items():
        for warranty, best in by_warranty.items():
            names = {"repairable": kinds[kind], "warranty": warranty}
            _add_rows(context, best, turn, names, (kind, warranty) == advised)
    times = [best.time for by_warranty in optima.values() for best in by_warranty.values()]
    if context.unit.grace and any(0 < time < 1 for time in times):
        context.caveats.append(f"Ages are whole {context.age_unit}, so a shorter burn-in rests on the model alone.")


def _best(context: PolicyContext, cover: Distribution | None, repairable: bool, claim_limit: float) -> _Best:
    section, unit = context.settings.policy.burn_in, context.unit
    shop = partial(BurnInCosts, **{key: getattr(section, key) for key in _SHOP_KEYS})

    def plan_for(users: Users) -> BurnInPlan:
        if repairable:
            return Repaired(users, shop(field_failure_cost=0), cover)
        typed = section.field_failure_cost
        return Replaced(
            users, shop(field_failure_cost=mean_claim(users) if typed is None else typed), cover, claim_limit
        )

    users = unit.paying(partial(_paid, section, claim_limit)).population if repairable else unit.few_users
    if cover is None and np.isinf(users.ends()).any():
        raise NotEstimableError(f"Cover never ends: set {_SECTION}.cover or warranty.age_limit.")
    return _Best(users, plan_for, plan_for(users).best_time(context.model.oldest_age or math.inf))


def _paid(section: BurnInSection, limit: float, cost: Floats, spread: float) -> Floats:
    """For a claim on a repairable unit. A typed cost takes the place of its part of the recorded one."""
    extra = section.field_failure_cost or 0.0
    if section.repair_cost is None:
        return extra + cost - (cost_above(limit - extra, cost, spread) if math.isfinite(limit) else 0)
    repair = float(time_survived(section.repair_cost.resolved()).up_to(max(limit - extra, 0)))
    rest = np.minimum(cost, limit) - repair if section.field_failure_cost is None else min(extra, limit)
    return repair + np.maximum(rest, 0) * np.ones_like(cost)


def _add_rows(context: PolicyContext, best: _Best, turn: float, names: dict[str, object], is_advised: bool) -> None:
    (users, plan_for, time), confidence = best, context.settings.confidence
    plan = plan_for(users)
    cost = users.uncertain(lambda each: plan_for(each).total_cost(time))
    without = users.uncertain(lambda each: plan_for(each).total_cost(0.0, set_up=False))
    gain = row_of(without.less(cost, confidence), 0)
    cover = plan.cover.mean if plan.cover else float(np.median(users.todays_end))
    extrapolated = bool(context.extrapolation_ratio(time + cover) > ADVICE.extrapolated)
    context.findings.add(
        "policy_burn_in",
        burn_in_time=time,
        cost_without_burn_in=without.value,
        change_point=turn,
        worthwhile=bool(is_sure(gain)),
        extrapolated=extrapolated,
        **names,
        **cost.columns("total_cost", confidence),
        **gain,
    )
    typical = plan.cover.median if plan.cover else cover
    times = _TIME_FACTORS * (time or min(typical, plan.life.median) / 40)
    times = times[plan.life.survival(times) > 1e-3 * plan.life.survival(time)]
    context.findings.add("cost_by_burn_in", **names, burn_in_time=times, total_cost=[*map(plan.total_cost, times)])
    if is_advised:
        words, is_change = Advice(context), bool(is_sure(gain))
        kept = (
            "as it is not sure enough to save what it costs" if gain["saving"] > 0 else "as it costs more than it saves"
        )
        assumes = [
            "A unit that fails is repaired." if names["repairable"] else "A unit that fails is scrapped.",
            f"A {words.step} on the bench ages a unit as one in the field does.",
            *["Claims are paid up to claim_limit."] * (names["warranty"] != "free"),
        ]
        words.add(
            "burn_in",
            "No burn-in.",
            f"Run each unit for {words.age(time)} before its sale." if is_change else f"Do no burn-in, {kept}.",
            assumes,
            gain if is_change else row_of(without.less(without, confidence), 0),
            without.value[0] - plan.costs.unit_cost,
            extrapolated,
        )
