"""What the other months predict of one month's claims."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from claimcurve.errors import NotEstimableError
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by, with_total

NEIGHBOURS = 6  # months on each side
_MOST_OF_AN_AGE = 0.9  # a month with more of an age's exposure than this has too little to be compared with
_NEIGHBOUR_MARGIN = 1.25  # a smooth peak, as where wear meets a usage limit, lifts a month above its neighbours


@dataclass(frozen=True)
class Split:
    """Exposure and claims by month. A stratum is one age under one usage limit."""

    exposure: Floats  # months × strata
    modes: int
    mode: Ints  # these four are by claim
    month: Ints
    stratum: Ints
    weight: Floats

    def by_mode_and_month(self, values: Floats) -> Floats:
        """With one more row, for all modes together."""
        months = len(self.exposure)
        return with_total(sum_by(self.mode * months + self.month, values, self.modes * months).reshape(-1, months))


@dataclass(frozen=True)
class Baseline:
    """Modes × months, with a last row for all modes together."""

    compared: Flags  # by month
    counted: Flags  # by claim
    observed: Floats
    expected: Floats
    odds: Floats  # claims expected in the month for each claim in the others
    pooled: Floats  # expected where the month's own claims count too
    margin: float = 1.0  # how far above `expected` a sound month's mean may lie


def at_the_same_ages(split: Split) -> Baseline:
    share = ratio(split.exposure, split.exposure.sum(axis=0))
    share[share > _MOST_OF_AN_AGE] = 0
    if not share.any():
        raise NotEstimableError("No two months have units of the same age.")
    odds = share / (1 - share)
    own_odds = odds[split.month, split.stratum]
    by_stratum = sparse.csr_array((split.weight, (split.mode, split.stratum)), shape=(split.modes, share.shape[1]))
    pooled = with_total(by_stratum @ share.T)
    return Baseline(
        compared=share.sum(axis=1) > 0,
        counted=own_odds > 0,
        observed=split.by_mode_and_month(split.weight * (own_odds > 0)),
        expected=np.maximum(with_total(by_stratum @ odds.T) - split.by_mode_and_month(split.weight * own_odds), 0),
        odds=ratio(with_total(by_stratum @ (share * odds).T), pooled),
        pooled=pooled,
    )


def from_neighbours(split: Split) -> Baseline:
    """For units sold together, whose ages no other month shares: the higher of the rates before and after a month.

    A rate that only falls, only rises, or follows a bathtub never lies above both. Where no months follow yet, the
    latest ones stand in for them, carried on at their own growth.
    """
    exposure, observed = split.exposure.sum(axis=1), split.by_mode_and_month(split.weight)
    lag = np.subtract.outer(np.arange(len(exposure)), np.arange(len(exposure)))

    def window(first: int, months: int) -> tuple[Floats, Floats]:
        """The claims of the months that start `first` months after each month, and its exposure over theirs."""
        inside = (lag >= first) & (lag < first + months)
        return observed @ inside, ratio(exposure, exposure @ inside)

    half = NEIGHBOURS // 2
    (before, odds_before), (after, odds_after) = window(-NEIGHBOURS, NEIGHBOURS), window(1, NEIGHBOURS)
    (earlier, odds_earlier), (later, odds_later) = window(-NEIGHBOURS, half), window(-half, half)
    has_after = (odds_after > 0) & (odds_after <= 2)
    compared = (odds_before > 0) & (has_after | (odds_earlier * odds_later > 0))
    if not compared.any():
        raise NotEstimableError("The units were sold together, and too few months have passed.")

    growth = ratio((later + 1) * odds_later, (earlier + 1) * odds_earlier)
    after, odds_after = np.where(has_after, after, later), np.where(has_after, odds_after, odds_later * growth)
    after_is_higher = (after + 1) * odds_after > (before + 1) * odds_before
    others, odds = np.where(after_is_higher, after, before), np.where(after_is_higher, odds_after, odds_before)
    pooled = (others + observed) * odds / (1 + odds) * compared
    return Baseline(
        compared, compared[split.month], observed * compared, others * odds, odds, pooled, _NEIGHBOUR_MARGIN
    )
