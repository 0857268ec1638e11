"""How far a count is from its model."""

import numpy as np

from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.overdispersion import clear_share


def clear_log_ratio(observed: Floats, expected: Floats) -> Floats:
    """ln(observed / expected), less what Poisson chance may explain."""
    believed = clear_share(2 * (np.sqrt(observed + 0.375) - np.sqrt(expected + 0.375)), np.ones(1))
    return believed * np.log((observed + 0.5) / (expected + 0.5))
