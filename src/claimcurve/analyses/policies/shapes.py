"""The tables `warranty_shapes`, `equal_cost_limits` and `cost_by_limits`."""

import math
from functools import partial

import numpy as np

from claimcurve.analyses.policies.context import PolicyContext
from claimcurve.errors import NotEstimableError
from claimcurve.policies.pricer import cost_under
from claimcurve.policies.regions import SHAPES, Regions
from claimcurve.policies.unit.model import Users
from claimcurve.stats.constants.decisions import ADVICE
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio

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
    ends = users.ends(ages[:, None], usages[:, None])
    context.findings.add(
        "cost_by_limits",
        age_limit=ages,
        usage_limit=usages,
        extrapolated=(context.extrapolation_ratio(ages) > ADVICE.extrapolated)
        | _is_past(context, ends, ADVICE.extrapolated),
        **cost_under(users, ends).columns("cost_per_unit", context.settings.confidence),
    )
    if usage_rate is None or not has_both:
        context.caveats.append("Other shapes, and limits of equal cost, need a usage limit and usage rates.")
        return
    rates = usage_rate.quantile(_USERS)
    add_shape = partial(_add_shape, context, regions, rates)
    limits = Limits(age, usage)
    for shape in SHAPES:
        size = 1 if shape == "rectangle" else regions.size_at_equal_cost(partial(regions.ends, shape, limits))
        add_shape(shape, "todays_limits", limits, 1)
        add_shape(shape, "equal_cost", limits, size)
    add_shape("time_scale", "equal_cost", *regions.best_time_scale(usage_rate.median))
    for other in other_ages:
        ends_at = partial(_with_usage_limit, users, Limits(other, usage))
        if math.isfinite(size := 1 if other == age else regions.size_at_equal_cost(ends_at)):
            context.findings.add(
                "equal_cost_limits",
                age_limit=other,
                usage_limit=size * usage,
                percentile=100 * _USERS,
                usage_rate=rates,
                cover_gained=np.minimum(other, size * usage / rates) - np.minimum(age, usage / rates),
                value_gained=np.interp(rates, users.rates, users.cost(ends_at(size)) - regions.today),
            )


def _add_shape(
    context: PolicyContext, regions: Regions, rates: Floats, shape: str, sizing: str, limits: Limits, size: float
) -> None:
    users, ends = regions.users, regions.ends(shape if shape in SHAPES else "triangle", limits, size)
    if math.isnan(size) or _is_past(context, ends, ADVICE.too_far):
        context.caveats.append(f"The {shape} ({sizing}) is left out, as it would rest on ages far beyond the data.")
        return
    light, heavy = np.interp(rates[[0, -1]], users.rates, users.cost(ends))
    context.findings.add(
        "warranty_shapes",
        shape=shape,
        sizing=sizing,
        age_limit=size * limits.age,
        usage_limit=size * limits.usage,
        heavy_to_light=ratio(heavy, light, math.nan),
        extrapolated=bool(_is_past(context, ends, ADVICE.extrapolated)),
        **cost_under(users, ends).columns("cost_per_unit", context.settings.confidence),
    )


def _is_past(context: PolicyContext, ends: Floats, times: float) -> Flags:
    """Whether more than a few users have a mode in cover past so many times the oldest age observed."""
    return (context.extrapolation_ratio(ends.max(axis=0)) > times) @ context.unit.population.shares > ADVICE.few_users


def _with_usage_limit(users: Users, limits: Limits, size: Floats | float) -> Floats:
    return users.ends(limits.age, size * limits.usage)
