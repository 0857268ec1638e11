"""What an extended warranty will pay, given what is known of the unit."""

import numpy as np

from claimcurve.policies.fleet.unit import Unit
from claimcurve.stats.numerics.arrays import Floats, ratio


def contract_costs(unit: Unit, starts: Floats, terms: Floats, deductible: float) -> tuple[Floats, Floats]:
    """Starts × terms × rates: what it pays of the claims that the base warranty does not. And, starts × 1 × rates, the
    claims that the base warranty will have seen by the start."""
    ends, spent = unit.ends()[:, None, None], unit.spent(unit.above(deductible))
    start = starts[:, None, None] + 0 * unit.rates
    until, since = (unit.total_at(spent, np.maximum(ends, age)) for age in (start + terms[:, None], start))
    alive = np.exp(-unit.at(np.tensordot(unit.terminal_shares, unit.so_far, 1), start))
    return ratio(until - since, alive), unit.total_at(unit.so_far, np.minimum(ends, start))


def given_claims(unit: Unit, seen: Floats, claims: Floats) -> tuple[Floats, Floats]:
    """With a first axis for these numbers of claims so far: the unit's mean frailty, and how likely each rate
    makes them."""
    count = claims.reshape(-1, *[1] * seen.ndim)
    damping = 1 + unit.frailty * seen
    return (1 + unit.frailty * count) / damping, (seen / damping) ** count * unit.survival(seen)
