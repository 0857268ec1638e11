"""A simulated product whose whole future is known."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from claimcurve.stats.fleet import Attribute, Calendar, Claims, Fleet, Readings, Units
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints

PLANTS = ("North", "South", "West")


@dataclass(frozen=True)
class ModeTruth:
    """Λ(t | r) = (t (1 - w + w r / median rate) / scale) ** shape, with w the usage weight and t in days."""

    name: str
    shape: float
    scale: float
    usage_weight: float = 0.0
    mean_cost: float = 100.0
    bad_month: date | None = None  # units built in this month have `bad_factor` times the intensity
    bad_factor: float = 3.0
    event: tuple[date, date, float] | None = None  # first day, last day, and the factor (1 or more) on those days


@dataclass(frozen=True)
class ProductTruth:
    modes: tuple[ModeTruth, ...]
    name: str = "product"
    units: int = 50_000
    as_of: date = date(2024, 12, 31)
    selling_days: int = 1461  # sales are uniform over this many days, up to as_of
    age_limit: int = 1096
    usage_limit: float = math.inf
    median_rate: float = 55.0  # usage per day, lognormal across units
    rate_sigma: float = 0.5
    frailty: float = 0.5  # variance of a gamma factor that a unit's modes share
    mean_delay: float = 30.0
    read_share: float = 0.2  # of units, with a reading in a usage file
    claim_read_share: float = 1.0  # of claims, with a reading
    cost_sigma: float = 0.5


@dataclass(frozen=True)
class SimulatedProduct:
    """Every unit, and every claim within cover, whether it is known by as_of or still to come."""

    truth: ProductTruth
    start: Ints
    built: Ints
    plant: Ints
    rate: Floats
    claims: Claims
    readings: Readings

    @property
    def calendar(self) -> Calendar:
        return Calendar("D", _day(self.truth.as_of))

    @property
    def report_day(self) -> Floats:
        return self.start[self.claims.unit] + self.claims.age + self.claims.delay

    @property
    def known(self) -> Flags:
        """Which claims have been reported by as_of."""
        return self.report_day <= self.calendar.as_of

    def fleet(self) -> Fleet:
        """What an analyst has in hand on as_of."""
        truth, count = self.truth, len(self.start)
        units = Units(
            entry=np.zeros(count),
            exit=np.minimum(self.calendar.as_of - self.start, truth.age_limit).astype(np.float64),
            weight=np.ones(count),
            start=self.start,
            end_age=np.full(count, np.inf),
            age_limit=np.full(count, float(truth.age_limit)),
            usage_limit=np.full(count, float(truth.usage_limit)),
            production_month=self.calendar.months(self.built),
        )
        modes = tuple(mode.name for mode in truth.modes)
        attributes = {"plant": Attribute(self.plant, PLANTS)}
        return Fleet(units, self.claims.take(self.known), self.readings, modes, self.calendar, attributes=attributes)


def simulate(truth: ProductTruth, seed: int) -> SimulatedProduct:
    random = np.random.default_rng(seed)
    count, as_of = truth.units, _day(truth.as_of)
    start = as_of - random.integers(0, truth.selling_days, count)
    built = start - random.integers(5, 60, count)
    rate = truth.median_rate * np.exp(truth.rate_sigma * random.standard_normal(count))
    frailty = random.gamma(1 / truth.frailty, truth.frailty, count) if truth.frailty else np.ones(count)

    failures = [_failures(truth, mode, start, built, rate, frailty, random) for mode in truth.modes]
    unit, time = (np.concatenate(part) for part in zip(*failures, strict=True))
    mode = np.repeat(np.arange(len(failures)), [len(units) for units, _ in failures])
    order = np.lexsort((time, unit))
    unit, time, mode, size = unit[order], time[order], mode[order], len(order)
    spread = np.exp(truth.cost_sigma * random.standard_normal(size) - truth.cost_sigma**2 / 2)
    claims = Claims(
        unit=unit,
        age=np.ceil(time - 0.5).clip(min=0),
        mode=mode,
        weight=np.ones(size),
        cost=np.round(np.array([each.mean_cost for each in truth.modes])[mode] * spread, 2),
        cost_imputed=np.zeros(size, dtype=bool),
        is_open=np.zeros(size, dtype=bool),
        delay=np.round(random.gamma(1.5, truth.mean_delay / 1.5, size)),
        usage=np.where(random.random(size) < truth.claim_read_share, rate[unit] * time, np.nan),
    )

    read = np.flatnonzero((random.random(count) < truth.read_share) & (start < as_of))
    read_age = np.ceil(random.uniform(0.3, 1, len(read)) * (as_of - start[read]))
    readings = Readings(read, read_age, rate[read] * read_age)
    return SimulatedProduct(truth, start, built, random.integers(0, len(PLANTS), count), rate, claims, readings)


def _failures(
    truth: ProductTruth,
    mode: ModeTruth,
    start: Ints,
    built: Ints,
    rate: Floats,
    frailty: Floats,
    random: np.random.Generator,
) -> tuple[Ints, Floats]:
    """The unit and exact age of each failure of one mode within cover."""
    cover = np.minimum(truth.age_limit + 0.5, truth.usage_limit / rate)
    speed = 1 - mode.usage_weight + mode.usage_weight * rate / truth.median_rate
    expected = frailty * (cover * speed / mode.scale) ** mode.shape
    if mode.bad_month:
        in_month = built.astype("datetime64[D]").astype("datetime64[M]") == np.datetime64(mode.bad_month, "M")
        expected = np.where(in_month, mode.bad_factor * expected, expected)
    peak = mode.event[2] if mode.event else 1.0
    unit = np.repeat(np.arange(len(rate)), random.poisson(peak * expected))
    time = cover[unit] * random.random(len(unit)) ** (1 / mode.shape)
    if mode.event is None:
        return unit, time
    # Drawn at the event's rate throughout, then thinned outside its days.
    day = start[unit] + np.round(time)
    kept = ((day >= _day(mode.event[0])) & (day <= _day(mode.event[1]))) | (random.random(len(unit)) < 1 / peak)
    return unit[kept], time[kept]


def _day(day: date) -> int:
    return (day - date(1970, 1, 1)).days
