"""The tables `warranty_shapes`, `equal_cost_limits` and `cost_by_limits`."""

import math
from functools import partial

import numpy as np

from claimcurve.analyses.policies.context import EXTRAPOLATED, PolicyContext
from claimcurve.errors import NotEstimableError
from claimcurve.policies.fleet.regions import SHAPES, Regions
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Floats, ratio

_FACTORS = np.array([1 / 3, 1 / 2, 2 / 3, 5 / 6, 1, 7 / 6, 4 / 3, 5 / 3, 2])  # of today's limits
_USERS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_FEW_USERS = 0.02


def add_shapes(context: PolicyContext) -> None:
    regions = Regions(context.units())
    unit, usage_rate, (age, usage) = regions.unit, context.model.usage_rate, context.limits
    if not unit.has_costs:
        raise NotEstimableError("The claims have no costs: add a cost column or [mode_costs].")
    if math.isinf(age):
        raise NotEstimableError("It needs warranty.age_limit.")
    context.check_cover(unit)
    has_both, grace = usage_rate is not None and math.isfinite(usage), unit.contract.limits.age - age
    ages, usages = (each.ravel() for each in np.meshgrid(_FACTORS * age, _FACTORS * usage if has_both else [usage]))
    ages, usages = ages[ages <= unit.edges[-1]], usages[ages <= unit.edges[-1]]
    context.findings.add(
        "cost_by_limits",
        age_limit=ages,
        usage_limit=usages,
        extrapolated=context.reach(ages) > EXTRAPOLATED,
        **regions.rectangles(ages + grace, usages).columns("cost_per_unit", context.settings.confidence),
    )
    if usage_rate is None or not has_both:
        context.caveats.append("Other shapes, and limits of equal cost, need a usage limit and usage rates.")
        return
    users = usage_rate.quantile(_USERS)
    for name, shape in SHAPES.items():
        end = shape(np.full(len(unit.rates), age + grace), usage / unit.rates)
        size = 1 if name == "rectangle" else regions.size_at_equal_cost(end.__mul__)
        _add_shape(context, regions, users, name, "todays_limits", Limits(age, usage), end)
        _add_shape(context, regions, users, name, "equal_cost", Limits(size * age, size * usage), size * end)
    scale = regions.best_time_scale(usage_rate.median)
    _add_shape(
        context, regions, users, "time_scale", "equal_cost", scale, 1 / (1 / scale.age + unit.rates / scale.usage)
    )
    _add_equal_costs(context, regions, users)


def _add_shape(
    context: PolicyContext, regions: Regions, users: Floats, shape: str, sizing: str, limits: Limits, end: Floats
) -> None:
    unit = regions.unit
    if np.isnan(end).any() or unit.shares @ (end > unit.edges[-1]) > _FEW_USERS:
        context.caveats.append(f"The {shape} ({sizing}) is left out, as it would rest on ages far beyond the data.")
        return
    cost, (light, heavy) = regions.cost(end), np.interp(users[[0, -1]], unit.rates, regions.by_rate(end))
    context.findings.add(
        "warranty_shapes",
        shape=shape,
        sizing=sizing,
        age_limit=limits.age,
        usage_limit=limits.usage,
        heavy_to_light=ratio(heavy, light, math.nan),
        extrapolated=bool(unit.shares @ (context.reach(end) > EXTRAPOLATED) > _FEW_USERS),
        **cost.columns("cost_per_unit", context.settings.confidence),
    )


def _add_equal_costs(context: PolicyContext, regions: Regions, users: Floats) -> None:
    unit, (age, usage) = regions.unit, context.limits
    today = regions.by_rate(unit.end_of(unit.contract.limits))
    for other in _FACTORS[_FACTORS * age <= unit.edges[-1]] * age:
        end_at = partial(_rectangle, other + unit.contract.limits.age - age, usage / unit.rates)
        size = 1 if other == age else regions.size_at_equal_cost(end_at)
        if math.isfinite(size):
            context.findings.add(
                "equal_cost_limits",
                age_limit=other,
                usage_limit=size * usage,
                percentile=100 * _USERS,
                usage_rate=users,
                cover_gained=np.minimum(other, size * usage / users) - np.minimum(age, usage / users),
                value_gained=np.interp(users, unit.rates, regions.by_rate(end_at(np.array(size))) - today),
            )


def _rectangle(age: float, by_usage: Floats, size: Floats) -> Floats:
    return np.minimum(age, size * by_usage)
