"""The tables `policy_burn_in` and `cost_by_burn_in`."""

import math
from dataclasses import fields

import numpy as np

from claimcurve.analyses.policies.context import EXTRAPOLATED, PolicyContext, not_set, unset
from claimcurve.analyses.policies.fleet_burn_in import add_fleet_burn_in
from claimcurve.policies.burn_in import BestBurnIn, BurnIn, BurnInCosts, NonRepairable, Repairable
from claimcurve.policies.lifetime_shape import change_point
from claimcurve.stats.distributions.distribution import Distribution

_SECTION = "policy.burn_in"
_COST_KEYS = [field.name for field in fields(BurnInCosts)]
_TIME_FACTORS = np.arange(16) / 5  # of the best time


def add_burn_in(context: PolicyContext) -> None:
    if context.is_fitted:
        add_fleet_burn_in(context)
        return
    products, claim_limit = _products(context), context.settings.policy.burn_in.claim_limit
    warranties = {"free": math.inf} | ({} if claim_limit is None else {"cost_limit": claim_limit})
    optima = context.each(products, lambda product: {name: product.best(limit) for name, limit in warranties.items()})
    times = [best.time * best.worthwhile for by_warranty in optima.values() for best in by_warranty.values()]
    context.check_reach("The cost of the cover", max(times) + products["non-repairable"].cover.mean)
    for kind, by_warranty in optima.items():
        for warranty, best in by_warranty.items():
            _add_rows(context, products[kind], warranty, warranties[warranty], best)
    if context.model.oldest_age and context.age_unit in ("days", "months") and any(0 < time < 1 for time in times):
        context.caveats.append(f"Ages are whole {context.age_unit}, so a shorter burn-in rests on the model alone.")


def _products(context: PolicyContext) -> dict[str, BurnIn]:
    section, cover = context.settings.policy.burn_in, _cover(context)
    missing = unset(section, _COST_KEYS)
    if missing or cover is None:
        raise not_set(_SECTION, missing + ([] if cover else ["cover (or warranty.age_limit)"]))
    costs, lifetime = BurnInCosts(*(getattr(section, key) for key in _COST_KEYS)), context.lifetime()
    products: dict[str, BurnIn] = {"non-repairable": NonRepairable(lifetime, cover, costs)}
    if section.repair_cost is None:
        context.caveats.append(f"For a repairable product, set {_SECTION}.repair_cost.")
    else:
        products["repairable"] = Repairable(lifetime, cover, costs, section.repair_cost.resolved())
    return products


def _cover(context: PolicyContext) -> Distribution | None:
    stated, age_limit = context.settings.policy.burn_in.cover, context.limits[0]
    if stated is not None:
        return stated.resolved(context.age_unit, f"{_SECTION}.cover")
    return Distribution("fixed", {"value": age_limit}) if 0 < age_limit < math.inf else None


def _add_rows(context: PolicyContext, product: BurnIn, warranty: str, claim_limit: float, best: BestBurnIn) -> None:
    names = {"repairable": isinstance(product, Repairable), "warranty": warranty}
    context.findings.add(
        "policy_burn_in",
        **names,
        burn_in_time=best.time,
        total_cost=best.total_cost,
        cost_without_burn_in=best.cost_without,
        saving=best.cost_without - best.total_cost,
        change_point=change_point(product.lifetime),
        worthwhile=best.worthwhile,
        extrapolated=bool(context.reach(best.time + product.cover.mean) > EXTRAPOLATED),
    )
    times = _TIME_FACTORS * (best.time or min(product.cover.median, product.lifetime.median) / 40)
    times = times[product.lifetime.survival(times) > 1e-3 * product.lifetime.survival(best.time)]
    costs = [product.total_cost(time, claim_limit) for time in times]
    context.findings.add("cost_by_burn_in", **names, burn_in_time=times, total_cost=costs)
