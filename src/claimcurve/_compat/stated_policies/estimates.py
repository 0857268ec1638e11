"""Any measure of a model's intensities, with its errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.numerics.arrays import Floats

if TYPE_CHECKING:
    from claimcurve.stats.model.product_model import ProductModel

Measure = Callable[[Intensity, Distribution | None], ArrayLike]


@dataclass(frozen=True)
class Estimate:
    """A figure for each mode, with its independent errors, each one standard error long.

    The figure may be an array. Any sum or weighting of `values` may be applied to the errors in the same way.
    """

    values: Floats  # modes × …
    own: Floats  # errors × modes × …; each moves one mode alone
    shared: Floats  # errors × modes × …; each moves all modes at once

    @property
    def variance(self) -> Floats:
        return np.square(self.own).sum(axis=0) + np.square(self.shared).sum(axis=0)

    @property
    def total_variance(self) -> Floats:
        """The variance of the sum over modes."""
        return np.square(self.own).sum(axis=(0, 1)) + np.square(self.shared.sum(axis=1)).sum(axis=0)

    def times(self, factor: Floats) -> "Estimate":
        return Estimate(self.values * factor, self.own * factor, self.shared * factor)


def estimate(self: "ProductModel", measure: Measure, change: Callable[[Any, Any], Any] = np.subtract) -> Estimate:
    """`measure(intensity, usage_rate)` for each mode, with the errors that the fit passes on to it."""
    values = np.array([measure(mode.intensity, self.usage_rate) for mode in self.modes], dtype=np.float64)
    own = np.zeros((max((len(mode.own_errors) for mode in self.modes), default=0), *values.shape))
    shared = np.zeros((len(self.shared_errors), *values.shape))
    for place, (mode, value) in enumerate(zip(self.modes, values, strict=True)):
        for row, variant in enumerate(mode.own_errors):
            own[row, place] = variant.reach * change(measure(variant.intensity, self.usage_rate), value)
        for row, (variant, rates) in enumerate(zip(mode.shared_errors, self.shared_errors, strict=False)):
            shared[row, place] = variant.reach * change(measure(variant.intensity, rates or self.usage_rate), value)
    return Estimate(values, own, shared)
