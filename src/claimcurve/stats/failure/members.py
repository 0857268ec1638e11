"""How the claims of one fitted series divide among the modes that it holds."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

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
    cost_spread: Floats  # the squared coefficient of variation of that cost
    error: Floats  # of the log of a member's claims to come, given the series'; the members' are independent
    step_errors: tuple[Floats, Floats]  # of the logs of `by_build` and `by_period`

    @classmethod
    def alone(cls, name: str, claims: float) -> "Members":
        one, none = np.ones((1, 1)), np.zeros((1, 1))
        return cls((name,), np.array([claims]), one, one, one, one[0], none[0], none[0], (none, none))

    def shares(self, band: Ints, build: Ints, period: Ints) -> Floats:
        """Members × cells, adding up to 1 in each cell. The last level of each factor goes on for ever."""
        weights = self._weights(slice(None), band, build, period)
        return ratio(weights, weights.sum(axis=0))

    def mix(self, amounts: Floats, *levels: Ints) -> tuple[Floats, Floats, Floats]:
        """By cell, the sum of the members' weights, and their mean `cost`; and each member's part of the amounts."""
        total, cost, parts = np.zeros(len(amounts)), np.zeros(len(amounts)), np.zeros(len(self.names))
        for run in self._runs(len(amounts)):
            weights = self._weights(slice(None), *(level[run] for level in levels))
            total[run], cost[run] = weights.sum(axis=0), self.cost @ weights
            parts += weights @ ratio(amounts[run], total[run])
        return total, ratio(cost, total, 1.0), parts

    def sums(self, weights: Floats, total: Floats, *levels: Ints) -> Floats:
        """`weights @ shares`, given the `total` that `mix` found, and without all the shares in memory at once."""
        used = np.flatnonzero(weights.any(axis=0))
        own = csr_array(weights[:, used])
        sums = [own @ self._weights(used, *(level[run] for level in levels)) for run in self._runs(len(total))]
        return ratio(np.hstack(sums), total)

    def _weights(self, members: Ints | slice, band: Ints, build: Ints, period: Ints) -> Floats:
        weights = self.by_band[members].take(band, axis=1, mode="clip")
        weights *= self.by_build[members].take(build, axis=1, mode="clip")
        weights *= self.by_period[members].take(period, axis=1, mode="clip")
        return weights

    def _runs(self, cells: int) -> list[slice]:
        step = max(_VALUES_AT_ONCE // len(self.names), 1)
        return [slice(start, start + step) for start in range(0, max(cells, 1), step)]
