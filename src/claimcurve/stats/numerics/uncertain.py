"""A figure with its independent errors, and the bounds that follow for it or for a difference of two."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from claimcurve.stats.numerics.arrays import Floats, ratio

_WIDEST = 50.0  # in the log: keeps a bound finite
_ROUNDING = 1e-7  # of a figure, as `across` is the root of a difference: a smaller saving is none, and no even chance
# A Fibonacci lattice stands for two standard normal scores, so that no bound rests on a random draw.
_POINTS, _STRIDE = 2584, 1597
_SCORES = ndtri((np.outer([1, _STRIDE], np.arange(_POINTS)) % _POINTS + 0.5) / _POINTS)


@dataclass(frozen=True)
class Uncertain:
    """A figure above 0 is taken to be lognormal. One from a stated model has no errors, and its bounds are NaN."""

    value: Floats
    errors: Floats  # errors × the value's shape: the change that one standard error of each makes

    def __getitem__(self, place: Any) -> "Uncertain":
        return Uncertain(self.value[place], self.errors[:, *np.index_exp[place]])

    def __add__(self, other: "Uncertain") -> "Uncertain":
        """Both come from one model, so their errors match one to one. A single value has the shape (1,)."""
        return Uncertain(self.value + other.value, self.errors + other.errors)

    def columns(self, name: str, confidence: float) -> dict[str, Floats]:
        half_width = ndtri((1 + confidence) / 2) * np.linalg.norm(self.errors, axis=0) * self._has_errors
        lower, upper = (self._moved(sign * half_width) for sign in (-1, 1))
        return {name: self.value, f"{name}_lower": lower, f"{name}_upper": upper}

    def less(self, other: "Uncertain", confidence: float) -> dict[str, Floats]:
        """This less the other, as the columns `saving`, its bounds and `chance_better`."""
        size = np.linalg.norm(self.errors, axis=0)
        along = ratio(np.sum(self.errors * other.errors, axis=0), size)
        across = np.sqrt(np.maximum(np.sum(other.errors**2, axis=0) - along**2, 0))
        first, second = _SCORES.reshape(2, -1, *[1] * np.ndim(along))
        saving = self.value - other.value
        draws = self._moved(first * size) - other._moved(first * along + second * across)
        saving, draws = (np.where(np.abs(each) < _ROUNDING * np.abs(self.value), 0.0, each) for each in (saving, draws))
        lower, upper = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0) * self._has_errors
        return {
            "saving": saving,
            "saving_lower": np.minimum(lower, saving),
            "saving_upper": np.maximum(upper, saving),
            "chance_better": np.where(np.isnan(saving), np.nan, np.mean(draws > 0, axis=0) * (saving != 0))
            * self._has_errors,
        }

    @property
    def _has_errors(self) -> float:
        return 1.0 if len(self.errors) else np.nan

    def _moved(self, change: Floats) -> Floats:
        factor = np.exp(np.clip(ratio(change, self.value), -_WIDEST, _WIDEST))
        return np.where(self.value > 0, self.value * factor, self.value + change)
