"""Sums of Weibull hazards, Σ (x / scale) ** shape: a bathtub, a polynomial intensity, several groups of failures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.newton import iterations

_MOST_POWERS = 8


@np.errstate(all="ignore")
def invert_power_sum(total: ArrayLike, terms: Sequence[tuple[ArrayLike, float]]) -> Floats:
    """The x at which the sum over `terms`, each a scale and a shape, reaches `total`. A scale may be infinite."""
    level, *scales = np.broadcast_arrays(np.log(total), *(np.log(scale) for scale, _ in terms))
    log_scales = np.array(scales)
    shapes = np.reshape([shape for _, shape in terms], (-1,) + (1,) * level.ndim)
    # The sum's logarithm is convex in ln x, so Newton's steps fall straight to the root from where one term suffices.
    log_x = np.fmin.reduce(log_scales + level / shapes, axis=0)
    for _ in iterations(CONVERGENCE.power_sum.iterations, "The inverse of a cumulative hazard"):
        shares = np.exp(shapes * (log_x - log_scales) - level)
        whole = shares.sum(axis=0)
        step = np.where(np.isfinite(log_x), np.log(whole) * whole / (shapes * shares).sum(axis=0), 0.0)
        log_x = log_x - step
        if not np.any(np.abs(step) >= CONVERGENCE.power_sum.tolerance):
            break
    return np.exp(log_x)


@dataclass(frozen=True)
class PowerSum:
    """Σ amounts[k] × (x / reference) ** powers[k]. The reference and each amount broadcast against x."""

    reference: Floats
    amounts: Floats
    powers: Floats

    @classmethod
    def of(cls, reference: Floats, terms: Sequence[tuple[Floats, float]]) -> "PowerSum":
        """From each term's value at the reference, and its power.

        Where the powers are many, each term is shared between its two neighbours on a short ladder of powers. That
        keeps the sum exact at the reference, and bounds the time that it takes to evaluate.
        """
        amounts, powers = np.array([amount for amount, _ in terms]), np.array([power for _, power in terms], float)
        ladder = np.unique(powers)
        if len(ladder) > _MOST_POWERS:
            ladder = np.geomspace(ladder[0], ladder[-1], _MOST_POWERS)
        shares = [np.interp(np.log(powers), np.log(ladder), rung) for rung in np.eye(len(ladder))]
        return cls(reference, np.tensordot(shares, amounts, axes=1), ladder)

    def row(self, index: int) -> "PowerSum":
        return PowerSum(self.reference[index, 0], self.amounts[:, index, 0], self.powers)

    @np.errstate(divide="ignore")
    def terms(self, x: Floats) -> Iterator[tuple[Floats, float]]:
        """Each term's value at x, and its power."""
        log_x = np.log(x / self.reference)
        return (
            (amount * np.exp(power * log_x), power) for amount, power in zip(self.amounts, self.powers, strict=True)
        )

    def at(self, x: Floats) -> Floats:
        return reduce(np.add, (value for value, _ in self.terms(x)))

    @np.errstate(divide="ignore", over="ignore")
    def inverse(self, total: Floats) -> Floats:
        lives = [(amount ** (-1 / power), power) for amount, power in zip(self.amounts, self.powers, strict=True)]
        return self.reference * invert_power_sum(total, lives)
