"""The likelihood of the forms whose intensity is a sum of four terms, none negative.

A point is the share of the claims that each term accounts for, so that the units of age and usage cannot matter.
"""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.numerics.arrays import Floats, Ints
from claimcurve.stats.usage.grid import ClaimTable

# The powers of the usage rate and of age in each term.
TERMS = {
    "linear": ((0, 1, 0, 1), (0, 0, 1, 1)),
    "quadratic": ((0, 1, 0, 1), (0, 0, 2, 2)),
    "usage_squared": ((0, 1, 2, 1), (0, 0, 2, 2)),
}


@dataclass(frozen=True)
class PolynomialLikelihood:
    """For every set of claims in a table and each form of `TERMS`: points are sets × forms × 4."""

    claims: Floats  # in each set
    theta_per_share: Floats  # sets × forms × 4
    weights: list[Floats]  # for each set, the claims in each cell that has some
    terms: list[Floats]  # for each set, forms × 4 × those cells: the intensity at a share of 1

    @classmethod
    def of(cls, table: ClaimTable) -> "PolynomialLikelihood":
        of_rate, of_age = (np.array([powers[which] for powers in TERMS.values()]) for which in (0, 1))
        rate_powers = table.rates ** np.arange(3)[:, None]
        edges = table.ages.edges
        rises = _mean_powers(edges[:-1], edges[1:]) * np.diff(edges)
        exposure = (rises @ table.exposure @ rate_powers.T)[:, of_age, of_rate]
        theta_per_share = table.claims[:, None, None] / exposure

        age_powers = _mean_powers(table.by_age.low, table.by_age.high)
        # The terms are linear in the powers of the rate, so a mix of rates acts exactly as its mean powers do.
        mixed_powers = np.broadcast_to(table.mix @ rate_powers.T, (*table.unread.shape, 3))
        weights, terms = [], []
        for row, (read, unread) in enumerate(zip(table.read, table.unread, strict=True)):
            (age, rate), mixed = np.nonzero(read), np.flatnonzero(unread)
            by_rate = np.hstack([rate_powers[:, rate], mixed_powers[row, mixed].T])
            by_age = age_powers[:, row, np.append(age, table.unread_ages[mixed])]
            weights.append(np.append(read[age, rate], unread[mixed]))
            terms.append(by_rate[of_rate] * by_age[of_age] * theta_per_share[row, ..., None])
        return cls(table.claims, theta_per_share, weights, terms)

    def __call__(self, point: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        value, gradient, hessian = np.empty(point.shape[:2]), np.empty(point.shape), np.empty((*point.shape, 4))
        for place, row in enumerate(rows):
            weight, terms = self.weights[row], self.terms[row]
            intensity = point[place, :, None] @ terms
            root = np.sqrt(weight)
            scaled = terms * (root / intensity)
            value[place] = np.log(intensity[:, 0]) @ weight
            gradient[place] = scaled @ root
            hessian[place] = np.vecdot(scaled[:, :, None], scaled[:, None])
        claims = self.claims[rows, None]
        return value - claims * point.sum(axis=-1), gradient - claims[..., None], -hessian


def _mean_powers(low: Floats, high: Floats) -> Floats:
    """The means of 1, t and t² over (low, high]."""
    return np.stack([np.ones_like(low), (low + high) / 2, (low * low + low * high + high * high) / 3])
