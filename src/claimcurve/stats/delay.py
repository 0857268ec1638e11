"""The distribution of reporting delay, allowing for the long delays that recent failures cannot have shown yet."""

import math

import numpy as np

from claimcurve.stats.constants.priors import BORROWING
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.numerics.arrays import Floats, Ints, open_at, ratio, sum_by


def share_reported(fleet: Fleet, prior: Floats | None = None) -> Floats | None:
    """F(d) for d = 0 … the longest delay seen, by the reverse-time product limit; None without report dates.

    `prior` is a forerunner's F, which decides the delays that a young fleet cannot have shown.
    """
    claims = fleet.claims
    is_dated = np.isfinite(claims.delay)
    if fleet.calendar is None or not is_dated.any():
        return None if len(claims.delay) else prior
    claims = claims if is_dated.all() else claims.take(is_dated)
    room = fleet.calendar.as_of - fleet.units.start[claims.unit] - claims.age.astype(np.int64)
    return share_within(np.maximum(claims.delay, 0).astype(np.int64), room, claims.weight, prior)


def share_within(delay: Ints, room: Ints, weight: Floats, prior: Floats | None = None) -> Floats:
    """The distribution function of any lag, each of which could show only because it was no longer than its `room`."""
    size = max(int(delay.max()) + 1, 0 if prior is None else len(prior))
    exactly = sum_by(delay, weight, size)
    could_show = open_at(delay, np.clip(room, delay, size - 1), weight, size)
    if prior is not None:
        upto = BORROWING.delays * np.pad(prior, (0, size - len(prior)), constant_values=1)
        exactly, could_show = exactly + np.diff(upto, prepend=0), could_show + upto
    shorter = 1 - ratio(exactly, _floored(could_show, exactly) if prior is None else could_show)
    return np.append(np.cumprod(shorter[:0:-1])[::-1], 1.0)


def _floored(could_show: Floats, exactly: Floats) -> Floats:
    """Keep a few very old, very late claims from scaling every shorter delay down, as far as to zero.

    A risk set counts as at least √n claims. One that holds no shorter delay says nothing of
    how common those are, so the plain histogram's stands in for it.
    """
    no_longer = np.cumsum(exactly)
    least = np.minimum(no_longer, math.isqrt(int(no_longer[-1])))
    return np.where(could_show > exactly, np.maximum(could_show, least), no_longer)
