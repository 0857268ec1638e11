"""The sums of powers, and the quadrature, on which `servicing` rests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
from scipy import special

from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.power_sums import invert_power_sum

_MOST_POWERS = 8


@cache
def end_rule() -> tuple[Floats, Floats]:
    """The tanh-sinh rule on (0, 1). Its nodes crowd at both ends, where an integrand may be steep or have a cusp."""
    steps = np.arange(-22, 23) / 8
    nodes = special.expit(np.pi * np.sinh(steps))
    weights = np.cosh(steps) * nodes * nodes[::-1]
    return nodes, weights / weights.sum()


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
