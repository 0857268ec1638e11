"""The claims and the cost of a unit under any warranty."""

import math

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.policies.unit.model import Users
from claimcurve.stats.constants.decisions import UNIT
from claimcurve.stats.distributions.averaging import finite_mean
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.uncertain import Uncertain


def claims_under(users: Users, ends: Floats) -> Uncertain:
    return users.uncertain(lambda each: each.claims(ends) @ each.shares)


def cost_under(users: Users, ends: Floats) -> Uncertain:
    return users.uncertain(lambda each: each.cost(ends) @ each.shares)


@np.errstate(invalid="ignore")
def finite_ends(users: Users, age: float | None = None, usage: float | None = None) -> Floats:
    """The population's ends of cover under these limits, or else today's, once they are known to have a price."""
    model, ends = users.model, users.ends(age, usage)
    longest = ends.max(axis=0)
    if np.isinf(longest[len(longest) // 2]):
        has_usage_limit = math.isfinite(model.contract.limits.usage if usage is None else usage)
        raise NotEstimableError(
            "Cover never ends, so its claims have no finite number: set warranty.age_limit"
            + (", or give usage readings or [usage_rate] for the usage limit." if has_usage_limit else ".")
        )
    if (
        math.isinf(model.contract.limits.age if age is None else age)
        and users.shares @ (longest > model.furthest_age) > UNIT.slowest_users
    ):
        raise NotEstimableError("The lightest users would stay in cover almost for ever: set warranty.age_limit too.")
    if finite_mean(users.claims(ends), users.shares) is None:
        raise NotEstimableError(
            "The expected claims have no finite value: they grow without bound for the lightest or the heaviest users. "
            "Set both warranty limits, or state a [usage_rate] with bounds."
        )
    return ends
