"""The table `policy_equal_risk`."""

import math

import numpy as np

from claimcurve.analyses.policies.context import EXTRAPOLATED, TOO_FAR, PolicyContext, no_model, not_set
from claimcurve.errors import NotEstimableError
from claimcurve.policies.equal_risk import age_at_risk, claim_risk
from claimcurve.policies.expected_claims import end_of_cover
from claimcurve.stats.numerics.arrays import Floats

_SECTION = "policy.equal_risk"
_DECILES = np.arange(1, 10) / 10


def add_equal_risk(context: PolicyContext) -> None:
    groups, limits = context.model.time_scales, context.limits
    if not groups:
        raise no_model("time scale", "time_scale_fits", "[[time_scale]]")
    rates, risk = _rates(context), _risk(context)
    ages = age_at_risk(groups, rates, risk)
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
        risk=risk,
        age_limit=ages,
        usage_limit=rates * ages,
        standard_risk=claim_risk(groups, rates, end_of_cover(rates, *limits)) if min(limits) < math.inf else None,
        extrapolated=reach > EXTRAPOLATED,
    )


def _rates(context: PolicyContext) -> Floats:
    stated, usage_rate = context.settings.policy.equal_risk.usage_rates, context.model.usage_rate
    if stated:
        return np.unique(stated)
    if usage_rate is None:
        raise not_set(_SECTION, ["usage_rates (or [usage_rate])"])
    return np.unique(usage_rate.quantile(_DECILES))


def _risk(context: PolicyContext) -> float:
    """As stated, or else the median user's under the current warranty."""
    stated, usage_rate = context.settings.policy.equal_risk.risk, context.model.usage_rate
    if stated is not None:
        return stated
    if usage_rate is None or min(context.limits) == math.inf:
        raise not_set(_SECTION, ["risk (or a limit in [warranty], and the distribution of usage rates)"])
    median = usage_rate.median
    risk = float(claim_risk(context.model.time_scales, median, end_of_cover(median, *context.limits)))
    if not 0 < risk < 1 - 1e-9:
        raise NotEstimableError(
            f"The current warranty's risk at the median usage rate is {risk:.0f}, and no limits can be matched to "
            "that. Set policy.equal_risk.risk."
        )
    return risk
