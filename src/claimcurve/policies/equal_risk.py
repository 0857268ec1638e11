"""Individual limits that give light and heavy users the same chance of a claim (Gertsbakh and Kordonsky 1998)."""

import numpy as np

from claimcurve.policies.search import ages_at
from claimcurve.policies.unit.model import Users
from claimcurve.stats.numerics.arrays import Floats


def risk_under(users: Users, ends: Floats) -> Floats:
    """Each user's chance of at least one claim."""
    return -np.expm1(-users.first_hazard(ends))


def equal_risk_ages(users: Users, risk: float) -> Floats:
    """The age limit at which each user has this chance; infinite where none has."""
    level, furthest = np.full(len(users.rates), -np.log1p(-risk)), users.model.furthest_age
    ages = ages_at(lambda ages: users.first_hazard(users.ends_under(ages)), level, furthest)
    return np.where(np.isclose(risk_under(users, users.ends_under(ages)), risk, rtol=1e-4, atol=0), ages, np.inf)
