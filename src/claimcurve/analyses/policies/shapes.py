"""The tables `warranty_shapes`, `equal_cost_limits` and `cost_by_limits`."""

import math
from functools import partial

import numpy as np

from claimcurve.analyses.policies.context import PolicyContext
from claimcurve.errors import NotEstimableError
from claimcurve.policies.pricer import cost_under
from claimcurve.policies.regions import SHAPES, Regions
from claimcurve.stats.constants.decisions import ADVICE
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Floats, ratio

_FACTORS = np.array([1 / 3, 1 / 2, 2 / 3, 5 / 6, 1, 7 / 6, 4 / 3, 5 / 3, 2])  # of today's limits
_USERS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def add_shapes(context: PolicyContext) -> None:
    unit, (age, usage) = context.unit, context.limits
    users, usage_rate, regions = unit.population, unit.usage_rate, Regions(unit.population)
    if not users.has_costs:
        raise NotEstimableError("The claims have no costs: add a cost column or [mode_costs].")
    if math.isinf(age):
        raise NotEstimableError("It needs warranty.age_limit.")
    context.check_cover()
    has_both, other_ages = usage_rate is not None and math.isfinite(usage), _FACTORS * age
    other_ages = other_ages[context.extrapolation_ratio(other_ages) <= ADVICE.too_far]
    ages, usages = (each.ravel() for each in np.meshgrid(other_ages, _FACTORS * usage if has_both else [usage]))
    costs = cost_under(users, users.ends(ages[:, None], usages[:, None]))
    context.findings.add(
        "cost_by_limits",
        age_limit=ages,
        usage_limit=usages,
        extrapolated=context.extrapolation_ratio(ages) > ADVICE.extrapolated,
        **costs.columns("cost_per_unit", context.settings.confidence),
    )
    if usage_rate is None or not has_both:
        context.caveats.append("Other shapes, and limits of equal cost, need a usage limit and usage rates.")
        return
    rates = usage_rate.quantile(_USERS)
    add_shape = partial(_add_shape, context, regions, rates)
    for name, shape in SHAPES.items():
        end = shape(unit.last_age(age), usage / users.rates)
        size = 1 if name == "rectangle" else regions.size_at_equal_cost(end.__mul__)
        add_shape(name, "todays_limits", Limits(age, usage), end)
        add_shape(name, "equal_cost", Limits(size * age, size * usage), size * end)
    scale = regions.best_time_scale(usage_rate.median)
    add_shape("time_scale", "equal_cost", scale, SHAPES["triangle"](np.array(scale.age), scale.usage / users.rates))
    today = regions.by_rate(users.todays_end)
    for other in other_ages:
        end_at = partial(_rectangle, unit.last_age(other), usage / users.rates)
        if math.isfinite(size := 1 if other == age else regions.size_at_equal_cost(end_at)):
            context.findings.add(
                "equal_cost_limits",
                age_limit=other,
                usage_limit=size * usage,
                percentile=100 * _USERS,
                usage_rate=rates,
                cover_gained=np.minimum(other, size * usage / rates) - np.minimum(age, usage / rates),
                value_gained=np.interp(rates, users.rates, regions.by_rate(end_at(np.array(size))) - today),
            )


def _add_shape(
    context: PolicyContext, regions: Regions, rates: Floats, shape: str, sizing: str, limits: Limits, end: Floats
) -> None:
    users, times = regions.users, context.extrapolation_ratio(end)
    if np.isnan(end).any() or users.shares @ (times > ADVICE.too_far) > ADVICE.few_users:
        context.caveats.append(f"The {shape} ({sizing}) is left out, as it would rest on ages far beyond the data.")
        return
    light, heavy = np.interp(rates[[0, -1]], users.rates, regions.by_rate(end))
    context.findings.add(
        "warranty_shapes",
        shape=shape,
        sizing=sizing,
        age_limit=limits.age,
        usage_limit=limits.usage,
        heavy_to_light=ratio(heavy, light, math.nan),
        extrapolated=bool(users.shares @ (times > ADVICE.extrapolated) > ADVICE.few_users),
        **cost_under(users, users.ends_under(end)).columns("cost_per_unit", context.settings.confidence),
    )


def _rectangle(age: Floats, by_usage: Floats, size: Floats) -> Floats:
    return np.minimum(age, size * by_usage)
