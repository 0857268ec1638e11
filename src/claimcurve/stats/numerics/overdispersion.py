"""Tells a real departure from chance: how much a monthly series jumps about, and how far a count is from its model."""

import math

import numpy as np

from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.numerics.arrays import Floats, ratio

MIN_MONTHS = 8  # for the median of their differences to be steady
_MEDIAN_ABSOLUTE_NORMAL = 0.6745
_ERROR_OF_MEDIAN = 1.4  # relative error of the scale from one difference, allowing for the overlap of neighbours


def dispersion(scores: Floats, doubt: float = 2.0, order: int = 1) -> Floats:
    """The variance of standard scores along the last axis, where it exceeds 1 by `doubt` standard errors; else 1.

    It is read from the median difference between neighbours, so a lasting change or a few bad months add nothing.
    Second differences (`order` 2) pass over a trend too.
    """
    months = scores.shape[-1]
    if months < MIN_MONTHS:
        return np.ones(scores.shape[:-1])
    typical = np.median(np.abs(np.diff(scores, order)), axis=-1)
    scale = typical / (_MEDIAN_ABSOLUTE_NORMAL * math.sqrt(math.comb(2 * order, order)))
    return np.where(scale > 1 + doubt * _ERROR_OF_MEDIAN / math.sqrt(months), scale**2, 1.0)


def clear_share(gap: Floats, variance: Floats) -> Floats:
    """The credibility of a gap: none within a few standard errors, and nearly all far beyond them."""
    return np.clip(1 - ratio(JUDGEMENT.clear_score**2 * variance, gap**2, 1.0), 0, 1)
