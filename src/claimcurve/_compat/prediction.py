"""Prediction intervals for counts and sums of money, from their mean and the variance of their error."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from claimcurve.stats.forecast.projection import process_quantile
from claimcurve.stats.numerics.arrays import Floats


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
        lower, upper = (
            process_quantile(*each, self.claim_cost is None)
            for each in ((self.mean, self.variance, tail), (mean, variance, 1 - tail))
        )
        return np.minimum(lower, self.mean), np.maximum(upper, self.mean)
