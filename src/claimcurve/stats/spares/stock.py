"""The stock that meets an uncertain demand with a stated chance."""

import numpy as np
from scipy.special import betaincc

from claimcurve.stats.constants.priors import SPARES
from claimcurve.stats.forecast.projection import Predicted
from claimcurve.stats.numerics.arrays import Floats, ratio

_ALL_BUT_POISSON = 1e-7  # of the mean: the least variance beyond it, which keeps the shape finite


def stock_for(demand: Predicted, service_level: float) -> Floats:
    """The least whole stock that lasts with that chance. Demand is negative binomial, with both of its risks."""
    mean = demand.mean
    excess = demand.variance - mean + mean**2 * np.expm1(np.minimum(demand.error, SPARES.widest_sd) ** 2)
    excess = np.maximum(excess, _ALL_BUT_POISSON * mean)
    shape, odds = ratio(mean**2, excess, 1.0), ratio(excess, mean + excess)
    # Bisection, from Cantelli's bound down.
    enough = np.ceil(mean + np.sqrt((mean + excess) * service_level / (1 - service_level)))
    too_few = np.full_like(enough, -1)
    for _ in range(int(np.log2(enough.max(initial=0) + 1)) + 1):
        middle = np.ceil((too_few + enough) / 2)
        lasts = betaincc(middle + 1, shape, odds) >= service_level
        too_few, enough = np.where(lasts, too_few, middle), np.where(lasts, middle, enough)
    return enough
