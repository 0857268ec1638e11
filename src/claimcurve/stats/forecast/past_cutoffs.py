"""The past quarters' ends at which a track record is taken."""

from typing import NamedTuple

import numpy as np

from claimcurve.stats.constants.priors import FORECAST
from claimcurve.stats.numerics.arrays import Flags, Floats


class PastCutoffs(NamedTuple):
    """The flags are cut-offs × periods."""

    is_before: Flags
    is_last: Flags  # in the twelve months before
    is_next: Flags  # in the twelve after, as far as as_of
    weight: Floats  # less for an old cut-off, and for one with under a year after it

    @classmethod
    def of(cls, months: Floats) -> "PastCutoffs":
        """`months` run from as_of to the middle of each period."""
        back = np.arange(3, FORECAST.record_months + 1, 3)[:, None]
        is_before = months < -back
        is_last, is_next = is_before & (months > -back - 12), ~is_before & (months < np.minimum(12 - back, 0))
        weight = np.minimum(back / 12, 1) * 0.5 ** (back / FORECAST.half_life_months)
        return cls(is_before, is_last, is_next, weight[:, 0])
