"""One rate over another at equal ages: a slice against the rest, or the time after a fix against that before."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from claimcurve.stats.constants.signals import INVESTIGATIONS
from claimcurve.stats.numerics.arrays import Flags, Floats
from claimcurve.stats.numerics.intervals import critical_value

_WIDEST = 30.0  # a log ratio that stands for 0 or infinity


@dataclass(frozen=True)
class Contrast:
    """Cox's partial likelihood for two groups. All go by claim, of either group, at an age that both have reached."""

    is_own: Flags
    weight: Floats
    odds: Floats  # the own group's exposure at that age, over the other's
    spread: float = 1.0  # how many claims come at a time

    @property
    def observed(self) -> float:
        return float(self.weight @ self.is_own)

    @property
    def ratio(self) -> float:
        """NaN where there is nothing to compare."""
        return self._where_score_is(0, 0) if len(self.weight) else np.nan

    @property
    def expected(self) -> float:
        """The own group's claims at the other's rate."""
        return self.observed / self.ratio if self.observed else float(self.weight @ self.odds)

    def bounds(self, confidence: float) -> tuple[float, float]:
        """The ratios that the score test does not reject, which serves where one group has no claim at all."""
        if not len(self.weight):
            return np.nan, np.nan
        score, half = critical_value(confidence), 0.5 * self.spread
        return self._where_score_is(score, half), self._where_score_is(-score, -half)

    def with_bounds(self, confidence: float) -> Floats:
        return np.array([self.ratio, *self.bounds(confidence)])

    def _where_score_is(self, score: float, continuity: float) -> float:
        def gap(log_ratio: float) -> float:
            share = expit(log_ratio + np.log(self.odds))
            beyond = self.weight @ (self.is_own - share) - continuity
            return float(beyond - score * np.sqrt(self.spread * self.weight @ (share * (1 - share))))

        if gap(-_WIDEST) <= 0 or gap(_WIDEST) >= 0:
            return 0.0 if gap(-_WIDEST) <= 0 else np.inf
        return float(np.exp(brentq(gap, -_WIDEST, _WIDEST)))


def can_show(odds: Floats, weight: Floats, spread: float, hoped_for: float, confidence: float) -> Flags:
    """Whether a fix that leaves `hoped_for` of the rate would probably be proved, on each of some days.

    `odds` are days × the claims before the fix: the exposure after it at that claim's age, over that before.
    """
    claims, without, with_fix = weight * (1 + hoped_for * odds), odds / (1 + odds), 1 - 1 / (1 + hoped_for * odds)
    sds = [np.sqrt(spread * (claims * share * (1 - share)).sum(axis=1)) for share in (without, with_fix)]
    needed = critical_value(confidence) * sds[0] + ndtri(INVESTIGATIONS.power) * sds[1] + 0.5 * spread
    return np.asarray((claims * (without - with_fix)).sum(axis=1) > needed)
