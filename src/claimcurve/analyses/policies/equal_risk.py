"""The table `policy_equal_risk`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from claimcurve.analyses.policies.context import EXTRAPOLATED, TOO_FAR, PolicyContext, no_model, not_set
from claimcurve.errors import NotEstimableError
from claimcurve.policies.equal_risk import age_at_risk, claim_risk
from claimcurve.policies.expected_claims import end_of_cover
from claimcurve.policies.fleet.unit import Bounded, Unit
from claimcurve.policies.fleet.virtual_age import first_hazards
from claimcurve.stats.numerics.arrays import Floats, ratio

_SECTION = "policy.equal_risk"
_GRID_ERROR = 0.005
_DECILES = np.arange(1, 10) / 10


def add_equal_risk(context: PolicyContext) -> None:
    groups, limits = context.model.time_scales, context.limits
    if not groups:
        raise no_model("time scale", "time_scale_fits", "[[time_scale]]")
    rates = _rates(context)
    if context.is_fitted:
        ages, columns = _of_fleet(context, rates)
    else:
        risk = _risk(context, lambda median: claim_risk(groups, median, end_of_cover(median, *limits)))
        standard = claim_risk(groups, rates, end_of_cover(rates, *limits)) if min(limits) < math.inf else math.nan
        ages, columns = age_at_risk(groups, rates, risk), {"risk": risk, "standard_risk": standard}
    reach = context.reach(ages, rates * ages)
    within = reach <= TOO_FAR
    furthest = np.argmax(np.where(within, reach, -np.inf)) if within.any() else np.argmin(reach)
    context.check_reach("An equal-risk limit", ages[furthest], rates[furthest] * ages[furthest])
    if not within.all():
        context.caveats.append("The limits that would rest on ages far beyond the data are left empty.")
    ages = np.where(within, ages, np.nan)
    context.findings.add(
        "policy_equal_risk",
        usage_rate=rates,
        age_limit=ages,
        usage_limit=rates * ages,
        extrapolated=reach > EXTRAPOLATED,
        **columns,
    )


def _of_fleet(context: PolicyContext, rates: Floats) -> tuple[Floats, dict[str, Any]]:
    """The age limits, infinite where none within reach has the risk, and the other columns."""
    usage_rate, confidence = context.model.usage_rate, context.settings.confidence
    units = context.units(np.append(rates, usage_rate.median if usage_rate else 1))
    unit, has_limits = units[0], min(context.limits) < math.inf
    first = ratio(first_hazards(unit), unit.so_far, 1.0)

    def risks(of: Unit, ends: Floats) -> Floats:
        return 1 - of.survival(of.total_at(first * of.so_far, ends))

    risk = _risk(context, lambda _: risks(unit, unit.ends())[-1])
    by_age = risks(unit, unit.ends_under(unit.edges[:, None] + 0 * unit.rates))
    ages = np.array([np.interp(risk, own, unit.edges, left=np.inf, right=np.inf) for own in by_age.T])
    offered = unit.ends_under(np.where(np.isinf(ages), 0, ages))
    is_offered = np.where(np.isinf(ages), np.nan, 1)[:-1]
    drawn = [
        (risks(u, offered), risks(u, u.ends()), u.total_at(u.spent(), offered), u.total_at(u.spent(), u.ends()))
        for u in units
    ]
    own_risk, standard, cost, today = np.moveaxis(np.array(drawn)[..., :-1], 1, 0)
    bounds = Bounded(
        np.full(len(rates), risk), np.hypot(Bounded.of(own_risk).error, _GRID_ERROR * risk) * is_offered
    ).columns("risk", confidence, False)
    columns = {name: np.clip(values, 0, 1) for name, values in bounds.items()}
    columns |= Bounded.of(cost * is_offered).columns("cost_per_unit", confidence)
    if has_limits:
        columns |= {"standard_risk": standard[0]} | context.gain(Bounded.of((today - cost) * is_offered))
    return ages[:-1], columns


def _rates(context: PolicyContext) -> Floats:
    stated, usage_rate = context.settings.policy.equal_risk.usage_rates, context.model.usage_rate
    if stated:
        return np.unique(stated)
    if usage_rate is None:
        raise not_set(_SECTION, ["usage_rates (or [usage_rate])"])
    return np.unique(usage_rate.quantile(_DECILES))


def _risk(context: PolicyContext, todays: Callable[[float], Floats]) -> float:
    """As stated, or else the median user's under the current warranty."""
    stated, usage_rate = context.settings.policy.equal_risk.risk, context.model.usage_rate
    if stated is not None:
        return stated
    if usage_rate is None or min(context.limits) == math.inf:
        raise not_set(_SECTION, ["risk (or a limit in [warranty], and the distribution of usage rates)"])
    risk = float(todays(usage_rate.median))
    if not 0 < risk < 1 - 1e-9:
        raise NotEstimableError(
            f"The current warranty's risk at the median usage rate is {risk:.0f}, and no limits can be matched to "
            "that. Set policy.equal_risk.risk."
        )
    return risk
