"""Whether a count lies above its expectation by more than chance, and its shrinkage by empirical Bayes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, ndtri, rel_entr

from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio

_LEAST_SHARE = 1e-9


@dataclass(frozen=True)
class Excess:
    """`expected` is from a fit that took in the count itself, so their difference has the smaller `variance`."""

    observed: Floats
    expected: Floats
    variance: Floats

    def take(self, rows: ArrayLike) -> "Excess":
        return Excess(*(each[np.asarray(rows)] for each in (self.observed, self.expected, self.variance)))

    @property
    def share(self) -> Floats:
        """The count is like this share of a binomial total."""
        return np.clip(1 - ratio(self.variance, self.expected), _LEAST_SHARE, 1 - _LEAST_SHARE)

    @property
    def others(self) -> Floats:
        return np.maximum(self.expected / self.share - self.observed, 0)

    @property
    def without(self) -> Floats:
        """What the others alone predict."""
        return self.others * self.share / (1 - self.share)

    @property
    def score(self) -> Floats:
        return ratio(self.observed - self.expected, np.sqrt(np.maximum(self.variance, 0)))

    @property
    def deviance(self) -> Floats:
        """The tail on the count's side is no less than the normal tail at the root of this."""
        share, others = self.share, self.others
        total = self.observed + others
        both = rel_entr(self.observed, total * share) + rel_entr(others, total * (1 - share))
        return np.where(self.variance > 1e-6 * self.expected, 2 * both, 0)

    def tails(self, spread: ArrayLike = 1.0) -> tuple[Floats, Floats]:
        """The chances of so many or more, and of so few or fewer, where claims come `spread` at a time."""
        own, others = np.divide(self.observed, spread), np.divide(self.others, spread)
        above = np.where(own > 0, betainc(np.maximum(own, 1e-9), others + 1, self.share), 1)
        below = np.where(others > 0, betainc(np.maximum(others, 1e-9), own + 1, 1 - self.share), 1)
        can_tell = self.variance > 1e-6 * self.expected
        return np.where(can_tell, above, 1), np.where(can_tell, below, 1)


def design_effect(unit: Ints, units: float) -> float:
    """The variance inflation from repeat claims. `unit` is that of each claim, among so many `units`."""
    counts = np.unique(unit, return_counts=True)[1]
    return 1 + max(float(counts @ (counts - 1)) / max(len(unit), 1) - (len(unit) - 1) / max(units, 1), 0)


def variance_between(gaps: Floats, variances: Floats) -> float:
    """The variance between groups beyond their own, from the middle of the gaps, so that a few bad ones add nothing."""
    if len(gaps) < MINIMUM.groups_for_a_variance:
        return 0.0
    trials = np.append(0, np.geomspace(1e-4, 4, 60))
    typical = np.median(np.abs(gaps) / np.sqrt(variances + trials[:, None]), axis=1)
    return float(trials[min(np.searchsorted(-typical, -ndtri(0.75)), len(trials) - 1)])


def shrunk(gaps: Floats, variances: Floats, between: float) -> tuple[Floats, Floats]:
    """Toward 0, with their errors. One beyond the largest that chance gives, √(2 ln n) errors, is shrunk less."""
    standing = 1 - ratio(2 * np.log(len(gaps) + 1) * (variances + between), gaps**2, 1.0)
    credibility = np.maximum(between / (between + variances), np.sqrt(np.maximum(standing, 0)))
    return credibility * gaps, np.sqrt(credibility * variances)
