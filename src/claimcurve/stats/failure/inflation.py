"""How fast claims grow dearer with the date, and what past claims would cost on as_of."""

import math
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.priors import COSTS
from claimcurve.stats.constants.thresholds import JUDGEMENT, MINIMUM
from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.months import calendar_of, steps_in_month
from claimcurve.stats.numerics.arrays import Flags, Floats, distinct, interpolated_quantiles, ratio, sum_by


@dataclass(frozen=True)
class Inflation:
    rate: float = 0.0  # a year
    error: float = 0.0  # of the log of 1 + rate

    @property
    def is_clear(self) -> bool:
        return abs(self.rate) > max(JUDGEMENT.clear_score * self.error, JUDGEMENT.material_inflation)

    def level(self, years: Floats) -> Floats:
        """Of prices, so many years after as_of."""
        return (1 + self.rate) ** years


def fit_inflation(fleet: Fleet) -> Inflation:
    """The slope of log cost on date, among claims of one mode and one month of age."""
    claims = fleet.claims
    rows = np.flatnonzero(_is_dated_price(claims) & (claims.cost > 0) & (claims.weight > 0))
    if len(rows) < MINIMUM.costs_for_inflation:
        return Inflation(0.0, COSTS.inflation_sd)
    month = (claims.age[rows] / steps_in_month(calendar_of(fleet))).astype(np.int64)
    groups, group = distinct(month * len(fleet.modes) + claims.mode[rows])
    years, size = _years_ago(fleet)[rows], sum_by(group, None, len(groups))
    when, log_cost = (
        each - (sum_by(group, each, len(groups)) / size)[group]
        for each in (-years, np.log(claims.cost[rows] / claims.weight[rows]))
    )
    if (spread := when @ when) < 1e-9:
        return Inflation(0.0, COSTS.inflation_sd)
    residual = log_cost - when * (when @ log_cost) / spread
    cap = COSTS.winsor_sds * interpolated_quantiles(np.abs(residual), 0.95) / 1.96  # as far out in a normal sample
    winsorised = np.clip(residual, -cap, cap)
    slope = when @ (log_cost - residual + winsorised) / spread
    # Prices move in steps, so a quarter's claims err together.
    by_quarter = sum_by((4 * years).astype(np.int64), when * winsorised, 1)
    freedom = len(rows) / max(len(rows) - len(groups) - 1, 1)
    variance = max(np.square(when * winsorised).sum() * freedom, by_quarter @ by_quarter) / spread**2
    credibility = COSTS.inflation_sd**2 / (COSTS.inflation_sd**2 + variance)
    return Inflation(math.expm1(credibility * slope), math.sqrt(credibility * variance))


def at_todays_prices(fleet: Fleet, inflation: Inflation) -> Claims:
    """A cost that was filled from a mean rises as its mode's others do."""
    claims, modes = fleet.claims, len(fleet.modes)
    if not inflation.rate or not fleet.has_costs:
        return claims
    factor, is_dated = inflation.level(_years_ago(fleet)), _is_dated_price(claims)
    raised, known = (sum_by(claims.mode, claims.cost * is_dated * each, modes) for each in (factor, 1))
    filled = np.where(claims.cost_imputed, ratio(raised, known, 1.0)[claims.mode], 1)
    return replace(claims, cost=claims.cost * np.where(is_dated, factor, filled))


def _is_dated_price(claims: Claims) -> Flags:
    return ~(claims.cost_imputed if claims.is_tariff is None else claims.cost_imputed | claims.is_tariff)


def _years_ago(fleet: Fleet) -> Floats:
    calendar = calendar_of(fleet)
    return (calendar.as_of - fleet.units.start[fleet.claims.unit] - fleet.claims.age) / (12 * steps_in_month(calendar))
