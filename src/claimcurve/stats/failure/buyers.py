"""Whether the buyers of contracts claim more than other owners, from the ages at which both have the same cover."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.priors import BUYERS
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.fleet import Claims, Fleet, Readings
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Flags, Floats, group_alike, open_at, ranks, ratio, sum_by


@dataclass(frozen=True)
class Buyers:
    log_ratio: float  # of their rate to the others', shrunk toward 0
    error: float
    share: float  # of the units
    claims: float  # theirs, at the ages compared
    expected: float  # the same at the others' rate
    last_age: float  # the mean age to which the units were compared
    usage_gap: float | None = None  # the log of their usage rate over the others'; None without readings of both
    usage_gap_error: float = 0.0
    log_rate_variance: float = 0.0  # among units

    @property
    def level(self) -> float:
        """A buyer's claims over the average unit's."""
        return 1 / (self.share + (1 - self.share) * math.exp(-self.log_ratio))

    @property
    def level_error(self) -> float:
        """Of its log."""
        return self.error * (1 - self.share * self.level)

    @property
    def selection(self) -> tuple[float, float] | None:
        """With its error, the power of its usage rate to which a unit's chance of having a contract is proportional."""
        if self.usage_gap is None:
            return None
        scale = (1 - self.share) / self.log_rate_variance  # exact for lognormal rates
        return scale * self.usage_gap, scale * self.usage_gap_error

    def applied_to(self, fleet: Fleet) -> Fleet:
        """Past base cover only buyers are seen. Without this, their claims would pass for those of any unit so old."""
        assert fleet.units.contract_step is not None
        risk = self.level * np.exp(-self.log_ratio * np.isinf(fleet.units.contract_step))
        return replace(fleet, units=replace(fleet.units, risk=risk))


def fit_buyers(fleet: Fleet, usage_rate: Distribution | None) -> Buyers | None:
    """A Mantel-Haenszel ratio over months of sale and base usage limits, standardised by age, with a sandwich error.

    None where there are no contracts, or too few claims to compare.
    """
    units, claims = fleet.units, fleet.claims
    if units.contract_step is None or units.base_usage is None or not fleet.identified:
        return None
    is_buyer, first = np.isfinite(units.contract_step), units.entry.astype(np.int64)
    last = np.maximum(_last_compared(fleet, usage_rate).astype(np.int64), first - 1)
    claims = claims.take((claims.age <= last[claims.unit]) & ~(claims.usage > units.base_usage[claims.unit]))
    ages = int(last.max(initial=0)) + 1
    by_age = ratio(sum_by(claims.age.astype(np.int64), claims.weight, ages), open_at(first, last, units.weight, ages))
    so_far = np.append(0, np.cumsum(by_age))
    seen, due = sum_by(claims.unit, claims.weight, len(last)), units.weight * (so_far[last + 1] - so_far[first])

    one, stratum = group_alike(calendar_of(fleet).months(units.start), ranks(units.base_usage))
    (seen_others, seen_buyers), (due_others, due_buyers) = (
        sum_by(is_buyer * len(one) + stratum, each, 2 * len(one)).reshape(2, -1) for each in (seen, due)
    )
    of_buyers = ratio(due_buyers, due_others + due_buyers)
    above, below = seen_buyers @ (1 - of_buyers), seen_others @ of_buyers
    if min(due_buyers @ (due_others > 0), due_others @ (due_buyers > 0)) < BUYERS.fewest_claims or not above * below:
        return None
    found = above / below
    level = ratio(seen_others + seen_buyers, due_others + found * due_buyers)[stratum]
    scores = np.where(is_buyer, 1 - of_buyers[stratum], -found * of_buyers[stratum])
    scores *= seen - level * due * np.where(is_buyer, found, 1)
    variance = ratio(scores**2, units.weight).sum() / above**2
    weight = BUYERS.ratio_sd**2 / (BUYERS.ratio_sd**2 + variance)
    share, compared = units.weight @ is_buyer / units.weight.sum(), seen_buyers @ (due_others > 0)
    mean_age = units.weight @ np.maximum(last, 0) / units.weight.sum()
    gap, gap_error, rate_variance = _usage_gap(fleet, claims, is_buyer)
    return Buyers(
        log_ratio=float(weight * math.log(found)),
        error=math.sqrt(weight * variance),
        share=float(share),
        claims=float(compared),
        expected=float(compared / found),
        last_age=float(mean_age),
        usage_gap=gap,
        usage_gap_error=gap_error,
        log_rate_variance=rate_variance,
    )


def _usage_gap(fleet: Fleet, compared: Claims, is_buyer: Flags) -> tuple[float | None, float, float]:
    """From each unit's last reading in a usage file, or else on a claim. Those that claim are heavier users, so the
    two sources are compared apart."""
    logs, source = np.full(len(is_buyer), np.nan), np.zeros(len(is_buyer), dtype=np.int64)
    sources: tuple[Claims | Readings, ...] = (compared, fleet.readings)
    for place, rows in enumerate(sources):
        usable = rows.take((rows.usage > 0) & (rows.age >= BUYERS.youngest_reading))
        logs[usable.unit], source[usable.unit] = np.log(usable.usage / usable.age), place
    group, logs = (2 * source + is_buyer)[np.isfinite(logs)], logs[np.isfinite(logs)]
    size = sum_by(group, None, 4)
    means = ratio(sum_by(group, logs, 4), size)
    weights = ratio(size[0::2] * size[1::2], size[0::2] + size[1::2])
    if weights.sum() < BUYERS.fewest_readings or not (variance := float(np.mean((logs - means[group]) ** 2))) > 1e-6:
        return None, 0.0, 0.0
    return float(weights @ (means[1::2] - means[0::2]) / weights.sum()), math.sqrt(variance / weights.sum()), variance


def _last_compared(fleet: Fleet, usage_rate: Distribution | None) -> Floats:
    """Once heavy users reach the base usage limit, only the buyers among them go on claiming."""
    units = fleet.units
    assert units.base_age is not None and units.base_usage is not None
    last = np.minimum(units.exit, units.base_age)
    if not (units.usage_limit > units.base_usage).any():
        return last
    if usage_rate is None:
        return np.minimum(last, BUYERS.share_without_usage * units.base_age)
    return np.minimum(last, units.base_usage / float(usage_rate.quantile(BUYERS.heavy_user)))
