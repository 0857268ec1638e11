"""What an extended warranty will pay, given what is known of the unit."""

import numpy as np
from scipy.special import ndtr

from claimcurve.policies.unit.model import Users
from claimcurve.stats.numerics.arrays import Floats


def cost_above(excess: float, cost: Floats, spread: float) -> Floats:
    """The mean of what a claim costs beyond the `excess`, were costs lognormal with this squared c.v."""
    if excess <= 0:
        return cost - excess
    sigma = np.sqrt(np.log1p(max(spread, 1e-8)))
    score = np.log(np.maximum(cost, 1e-300) / excess) / sigma
    return cost * ndtr(score + sigma / 2) - excess * ndtr(score - sigma / 2)


def contract_costs(
    users: Users, starts: Floats, terms: Floats, counts: Floats, level: float = 1.0
) -> tuple[Floats, Floats]:
    """Claims so far × starts × terms × users: what it pays that the base warranty does not, and how likely each user is
    to have made those claims. The first row is for any number of them, and the others for these `counts`.

    A buyer's claims are `level` times the average unit's.
    """
    ends, start = users.ends()[:, None, None], starts[:, None, None] + np.zeros_like(users.rates)
    until, since = (users.cost(np.maximum(ends, age)) for age in (start + terms[:, None], start))
    cost = level * (until - since) * np.exp(np.minimum(users.ended(start), 700))  # of a unit that is still in service
    seen, count = level * users.failures(np.minimum(ends, start)), counts[:, None, None, None]
    damping = 1 + users.frailty * seen
    none_seen = np.exp(-np.log1p(users.frailty * seen) / users.frailty if users.frailty else -seen)
    frailty, chance = (1 + users.frailty * count) / damping, (seen / damping) ** count * none_seen
    frailty, chance = (np.concatenate([np.ones((1, *seen.shape)), each]) for each in (frailty, chance))
    return frailty * cost, chance
