"""The distribution of reporting delay, allowing for the long delays that recent failures cannot have shown yet."""

import numpy as np

from claimcurve.stats.arrays import Floats, open_at, ratio, sum_by
from claimcurve.stats.fleet import Fleet


def share_reported(fleet: Fleet) -> Floats | None:
    """F(d) for d = 0 … the longest delay seen, by the reverse-time product limit; None without report dates."""
    claims = fleet.claims.take(np.isfinite(fleet.claims.delay))
    if fleet.calendar is None or not len(claims.age):
        return None
    delay = claims.delay.astype(np.int64)
    size = int(delay.max()) + 1
    room = fleet.calendar.as_of - fleet.units.start[claims.unit] - claims.age.astype(np.int64)
    could_show = open_at(delay, np.minimum(room, size - 1), claims.weight, size)
    shorter = 1 - ratio(sum_by(delay, claims.weight, size), could_show)
    return np.append(np.cumprod(shorter[:0:-1])[::-1], 1.0)
