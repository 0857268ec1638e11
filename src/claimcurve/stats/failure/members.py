"""How the claims of one fitted series divide among the modes that it holds."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.numerics.arrays import Floats, Ints, ratio

_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Members:
    """In any cell, a member's share is in proportion to `by_band` × `by_build` × `by_period`: each members × levels."""

    names: tuple[str, ...]
    claims: Floats  # in hand
    by_band: Floats
    by_build: Floats
    by_period: Floats
    cost: Floats  # of a claim, over the series' mean
    error: Floats  # of the log of a member's claims to come, given the series'; the members' are independent
    step_errors: tuple[Floats, Floats]  # of the logs of `by_build` and `by_period`

    @classmethod
    def alone(cls, name: str, claims: float) -> "Members":
        one, none = np.ones((1, 1)), np.zeros((1, 1))
        return cls((name,), np.array([claims]), one, one, one, one[0], none[0], (none, none))

    def shares(self, band: Ints, build: Ints, period: Ints) -> Floats:
        """Members × cells, adding up to 1 in each cell. The last level of each factor goes on for ever."""
        weights = self.by_band.take(band, axis=1, mode="clip")
        weights *= self.by_build.take(build, axis=1, mode="clip")
        weights *= self.by_period.take(period, axis=1, mode="clip")
        return ratio(weights, weights.sum(axis=0))

    def sums(self, weights: Floats, band: Ints, build: Ints, period: Ints) -> Floats:
        """`weights @ shares`, without all the shares in memory at once."""
        step = max(_VALUES_AT_ONCE // len(self.names), 1)
        runs = [slice(start, start + step) for start in range(0, max(len(band), 1), step)]
        return np.hstack([weights @ self.shares(band[run], build[run], period[run]) for run in runs])

    def totals(self, amounts: Floats, band: Ints, build: Ints, period: Ints) -> Floats:
        """Each member's part of the cells' amounts."""
        cells = np.flatnonzero(amounts)
        runs = np.array_split(cells, len(cells) * len(self.names) // _VALUES_AT_ONCE + 1)
        return np.sum([self.shares(band[run], build[run], period[run]) @ amounts[run] for run in runs], axis=0)
