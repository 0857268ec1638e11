"""The table `policy_equal_risk`."""

import math
from functools import partial

import numpy as np

from claimcurve.analyses.policies.advice import Advice, row_of
from claimcurve.analyses.policies.context import PolicyContext, not_set
from claimcurve.analyses.wording import percent
from claimcurve.errors import NotEstimableError
from claimcurve.policies.equal_risk import equal_risk_ages, risk_under
from claimcurve.policies.pricer import cost_under
from claimcurve.policies.unit.model import Users
from claimcurve.stats.constants.decisions import ADVICE
from claimcurve.stats.numerics.arrays import Floats

_SECTION = "policy.equal_risk"
_UNREACHABLE = "They would lie far beyond the data, or a mode's own cover alone carries more risk than that."
_DECILES = np.arange(1, 10) / 10


def add_equal_risk(context: PolicyContext) -> None:
    unit, confidence, has_limits = context.unit, context.settings.confidence, min(context.limits) < math.inf
    rates = _rates(context)
    users, risk = unit.users(rates, np.full(len(rates), 1 / len(rates))), _risk(context)
    ages = equal_risk_ages(users, risk)
    times = np.where(np.isinf(ages), np.inf, context.extrapolation_ratio(ages, rates * ages))
    within = times <= ADVICE.too_far
    if np.isinf(ages).all():
        raise NotEstimableError(f"No limits give a chance of {percent(risk)}. {_UNREACHABLE}")
    furthest = np.argmax(np.where(within, times, -np.inf)) if within.any() else np.argmin(times)
    context.check_extrapolation("An equal-risk limit", ages[furthest], rates[furthest] * ages[furthest])
    context.caveats.extend([f"Some limits are left empty. {_UNREACHABLE}"] * (not within.all()))
    ages = np.where(within, ages, np.nan)
    offered, today = users.ends_under(ages), np.where(has_limits, users.ends(), np.nan)
    _, lower, upper = users.uncertain(partial(Users.first_hazard, ends=offered)).columns("", confidence).values()
    cost, todays_cost = (users.uncertain(partial(Users.cost, ends=ends)) for ends in (offered, today))
    context.findings.add(
        "policy_equal_risk",
        usage_rate=rates,
        risk=risk,
        risk_lower=np.minimum(-np.expm1(-lower), risk),
        risk_upper=np.maximum(-np.expm1(-upper), risk),
        age_limit=ages,
        usage_limit=rates * ages,
        standard_risk=risk_under(users, today),
        extrapolated=times > ADVICE.extrapolated,
        **cost.columns("cost_per_unit", confidence),
        **todays_cost.less(cost, confidence),
    )
    if context.is_asked:
        _advise(context, users, risk, ages, bool((times[within] > ADVICE.extrapolated).any()))


def _advise(context: PolicyContext, users: Users, risk: float, ages: Floats, extrapolated: bool) -> None:
    words, everyone, gain, todays_cost = Advice(context), context.unit.population, None, math.nan
    ends = np.unique([0, len(ages) - 1])
    offers = (
        f"{words.limits(age, rate * age)} to one who runs up {words.usage(rate)} per {words.step}"
        for age, rate in zip(ages[ends], users.rates[ends], strict=True)
    )
    today = "No warranty is stated."
    if min(context.limits) < math.inf:
        chances = " and ".join(map(percent, risk_under(users, users.ends())[ends]))
        today = f"Cover all to {words.warranty}, where these customers' chance of a claim is {chances}."
        limits, furthest = equal_risk_ages(everyone, risk), ADVICE.too_far * (context.model.oldest_age or math.inf)
        if context.unit.has_recorded_costs and everyone.shares @ (limits > furthest) <= ADVICE.few_users:
            cost, own = (
                cost_under(everyone, e) for e in (everyone.ends(), everyone.ends_under(np.minimum(limits, furthest)))
            )
            gain, todays_cost = row_of(cost.less(own, context.settings.confidence), 0), cost.value[0]
    if np.isnan(ages).any():
        advice, gain = (
            f"Keep today's limits: no others give every customer a {percent(risk)} chance. {_UNREACHABLE}",
            None,
        )
    else:
        advice = f"Give every customer the same {percent(risk)} chance of a claim: offer {', and '.join(offers)}."
        advice += " Any saving is cover that customers lose." * bool(gain and gain["saving"] > 0)
    assumes = ["Each customer's usage rate is known at the sale. Sales do not change with the limits."]
    words.add("equal_risk", today, advice, assumes, gain, todays_cost, extrapolated)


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
    median = context.unit.users(np.array([usage_rate.median]), np.ones(1))
    [risk] = risk_under(median, median.ends()).tolist()
    if not 0 < risk < 1 - 1e-9:
        raise NotEstimableError(
            f"The current warranty's risk at the median usage rate is {risk:.0f}, and no limits can be matched to "
            "that. Set policy.equal_risk.risk."
        )
    return risk
