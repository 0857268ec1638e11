"""Exchange rates by date, and what their moves alone do to an amount that is owed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio


@dataclass(frozen=True)
class ExchangeRates:
    """Of the foreign currencies, up to as_of. Each has its rates, and the days since 1970 from which they hold."""

    codes: tuple[str, ...] = ()
    days: tuple[Ints, ...] = ()
    rates: tuple[Floats, ...] = ()

    def then_over_now(self, day: int, frozen: Mapping[str, float]) -> Floats:
        """For each currency, and last for that of the results. The rates that a close froze overrule today's table."""
        then = [
            frozen.get(code, rates[max(int(np.searchsorted(days, day, side="right")) - 1, 0)])
            for code, days, rates in zip(self.codes, self.days, self.rates, strict=True)
        ]
        return np.append(np.divide(then, [rates[-1] for rates in self.rates]), 1.0)


def revaluation(reserve: float | None, cost: Floats, is_open: Flags, then_over_now: Floats) -> float:
    """The factor by which rates alone have moved a reserve since its day. All amounts are at today's rates.

    The arrays are of the claims known then. The open ones are in their own currencies, and those that were still to
    come are taken to be in the mix of all so far, as their cost is estimated from those.
    """
    if (then_over_now == 1).all() or not cost.any():
        return 1.0
    owing, of_all = cost[is_open].sum(), float(ratio(cost @ then_over_now, cost.sum(), 1.0))
    if not reserve:
        return 1 / of_all
    reserve = max(reserve, owing)
    return reserve / float(cost[is_open] @ then_over_now[is_open] + (reserve - owing) * of_all)
