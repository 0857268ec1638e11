import numpy as np

from claimcurve.stats.fleet import NO_MONTH, Calendar, Claims, Fleet, Readings, Units


def make_fleet(windows, claims, *, dated=True, start=None, weight=None, identified=True):
    """`windows` are (entry, exit) pairs, and `claims` are (unit, age) or (unit, age, cost)."""
    entry, exit_ = np.array(windows, dtype=float).T
    count = len(entry)
    start = np.zeros(count, dtype=np.int64) if start is None else np.asarray(start)
    endless = np.full(count, np.inf)
    weight = np.ones(count) if weight is None else np.asarray(weight, dtype=float)
    units = Units(entry, exit_, weight, start, endless, endless, endless, np.full(count, NO_MONTH))
    rows = np.array(sorted((*claim, 1.0)[:3] for claim in claims), dtype=float).reshape(-1, 3)
    size = len(rows)
    no, unknown = np.zeros(size, dtype=bool), np.full(size, np.nan)
    unit, mode = rows[:, 0].astype(np.int64), np.zeros(size, dtype=np.int64)
    made = Claims(unit, rows[:, 1], mode, np.ones(size), rows[:, 2], no, no, unknown, unknown)
    calendar = Calendar("D", int((start + exit_).max())) if dated else None
    return Fleet(units, made, Readings(unit[:0], unknown[:0], unknown[:0]), ("mode",), calendar, identified)


def random_fleet(seed, *, dated=True):
    """A few units with ties, late entries, early exits and repeated claims."""
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 25))
    entry = random.integers(0, 8, count) * (random.random(count) < 0.4)
    exit_ = entry + random.integers(1, 12, count)
    lowest = entry if dated else entry + 1
    claims = [
        (unit, random.integers(lowest[unit], exit_[unit] + 1), random.integers(0, 500))
        for unit in range(count)
        for _ in range(random.poisson(2.5 * random.gamma(1)))
    ]
    return make_fleet(list(zip(entry, exit_, strict=True)), claims, dated=dated, start=random.integers(0, 6, count))
