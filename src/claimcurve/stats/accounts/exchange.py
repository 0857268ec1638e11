"""Exchange rates by date, and what their moves alone do to an amount that is owed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.fleet import Claims
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio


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


def mean_rate(cost: Floats, rates: Floats) -> float:
    """Of the currencies in the mix of these costs."""
    return float(ratio(cost @ rates, cost.sum(), 1.0))


def at_rates(claims: Claims, then_over_now: Floats) -> Claims:
    """Claims at today's rates, taken back to an earlier day's. A cost that was filled in follows all the others."""
    if claims.currency is None or ((rates := then_over_now[claims.currency]) == 1).all():
        return claims
    rates = np.where(claims.cost_imputed, mean_rate(claims.cost * ~claims.cost_imputed, rates), rates)
    rates = rates if claims.is_tariff is None else np.where(claims.is_tariff, 1, rates)
    return replace(claims, cost=claims.cost * rates, settled=None if claims.settled is None else claims.settled * rates)
