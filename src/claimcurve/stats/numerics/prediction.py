"""Prediction intervals for counts and sums of money, from their mean and the variance of their error."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from claimcurve.stats.numerics.arrays import Floats, ratio


def with_total(rows: Floats) -> Floats:
    """The rows, and then their sum."""
    return np.concatenate([rows, rows.sum(axis=0, keepdims=True)])


@dataclass(frozen=True)
class Prediction:
    """Arrays of one shape.

    `one_more` is what one further claim in the data would add to the mean. The upper bound allows for it, so that a
    rate estimated from no claims is not taken for a certain zero.
    """

    mean: Floats
    variance: Floats
    one_more: Floats
    claim_cost: Floats | None  # a typical claim's; None where the prediction is a count

    def __getitem__(self, place: Any) -> "Prediction":
        cost = None if self.claim_cost is None else np.broadcast_to(self.claim_cost, self.mean.shape)[place]
        return Prediction(self.mean[place], self.variance[place], self.one_more[place], cost)

    def bounds(self, confidence: float) -> tuple[Floats, Floats]:
        """The central interval, stretched to hold the mean where that is a small fraction of one claim."""
        mean, tail = self.mean + self.one_more, (1 - confidence) / 2
        variance = self.variance + self.one_more * (self.one_more + (1 if self.claim_cost is None else self.claim_cost))
        lower, upper = self._quantile(self.mean, self.variance, tail), self._quantile(mean, variance, 1 - tail)
        return np.minimum(lower, self.mean), np.maximum(upper, self.mean)

    def _quantile(self, mean: Floats, variance: Floats, share: float) -> Floats:
        """Of a gamma distribution; for a count, of one shifted to a negative binomial's skewness, and rounded."""
        scale = ratio(variance, mean)
        if self.claim_cost is None:
            scale = np.maximum(scale - 0.5, 0.5)
        shape = ratio(variance, scale**2)
        quantile = np.where(shape > 0, mean + scale * (gammaincinv(shape, share) - shape), mean)
        return np.maximum(np.rint(quantile) if self.claim_cost is None else quantile, 0.0)
