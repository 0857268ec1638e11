"""How all claims together depart from one power of age times one power of the usage rate.

Early failures that come by age and late ones that come by usage do not add up to such a curve. Taking them for one
misjudges who is likely to have made no claim, and so the rates of the units that were never read.
"""

import numpy as np

from claimcurve.stats.numerics.arrays import Floats, Ints, ratio
from claimcurve.stats.numerics.newton import NotConvergedError, maximise


def baseline_correction(claims: Floats, expected: Floats, log_rates: Floats) -> Floats:
    """A factor on `expected` that follows `claims`; all three are ages × rates.

    It is free in age. In the log of the rate it has a slope and a curvature that change smoothly with age.
    """
    by_age = claims.sum(axis=1)
    stage = (2 * np.cumsum(by_age) - by_age) / by_age.sum() - 1  # from -1 at the first claim to 1 at the last
    curvature = 2 * np.log(np.cosh(log_rates / 2))  # that of an even blend of age and usage
    pairs = [(0, log_rates), (1, log_rates), (2, log_rates), (0, curvature), (1, curvature)]
    terms = np.stack([np.outer(stage**power, of_rate) for power, of_rate in pairs], axis=-1)
    used = (by_age > 0) & expected.any(axis=1)
    factor = np.exp(terms @ _coefficients(claims[used], expected[used], terms[used]))
    return factor * ratio(by_age + 1, (expected * factor).sum(axis=1) + 1)[:, None]


def _coefficients(claims: Floats, expected: Floats, terms: Floats) -> Floats:
    """From the rates of the claims given their ages. A standard normal prior keeps them near 0 where claims are few."""
    by_age, observed, size = claims.sum(axis=1), np.tensordot(claims, terms), terms.shape[-1]

    def objective(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        point = points[0]
        weights = expected * np.exp(terms @ point)
        totals = weights.sum(axis=1)
        weighted = terms * (weights * (by_age / totals)[:, None])[..., None]
        sums = weighted.sum(axis=1)
        value = observed @ point - by_age @ np.log(totals) - point @ point / 2
        hessian = (sums.T / by_age) @ sums - weighted.reshape(-1, size).T @ terms.reshape(-1, size) - np.eye(size)
        return np.array([value]), (observed - sums.sum(axis=0) - point)[None], hessian[None]

    found = maximise(objective, np.zeros((1, size)), -10, 10).row(0)
    if not found.converged:
        raise NotConvergedError("The working model of claims by usage rate did not converge.")
    return found.point
