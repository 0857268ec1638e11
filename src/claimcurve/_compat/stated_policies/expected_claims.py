"""Claims per unit sold under a warranty of age and usage."""

import math

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.errors import NotEstimableError
from claimcurve.stats.distributions.averaging import finite_mean, nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.numerics.arrays import Floats


@np.errstate(over="ignore")
def end_of_cover(rates: ArrayLike, age_limit: ArrayLike, usage_limit: ArrayLike) -> Floats:
    """The age at which a unit of each usage rate reaches the first of two limits."""
    return np.minimum(age_limit, np.divide(usage_limit, rates))


@np.errstate(invalid="ignore")
def expected_claims(
    intensity: Intensity, usage_rate: Distribution | None, age_limit: float, usage_limit: float
) -> float:
    """The mean over usage rates of the claims to the end of cover. A limit that does not apply is infinite.

    With no usage rates the answer is by age alone and ignores the usage limit, which the caller should say.
    """
    if math.isinf(age_limit) and (math.isinf(usage_limit) or usage_rate is None):
        raise NotEstimableError(
            "Cover never ends, so its claims have no finite number: set warranty.age_limit"
            + ("." if math.isinf(usage_limit) else ", or give usage readings or [usage_rate] for the usage limit.")
        )
    if age_limit == 0:
        return 0.0
    if usage_rate is None and intensity.depends_on_usage:
        raise NotEstimableError(f"The {intensity.form} intensity depends on usage, so it needs [usage_rate].")
    if usage_rate is None:
        claims = finite_mean(intensity.cumulative([age_limit], 1.0), np.ones(1))
    else:
        rates, weights = nodes_over(usage_rate, (usage_limit / age_limit,))
        claims = finite_mean(intensity.cumulative(end_of_cover(rates, age_limit, usage_limit), rates), weights)
    if claims is None:
        raise NotEstimableError(
            f"The expected claims have no finite value: under the {intensity.form} intensity they grow without bound "
            "for the lightest or the heaviest users. Set both warranty limits, or state a [usage_rate] with bounds."
        )
    return claims
