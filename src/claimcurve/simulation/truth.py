"""A simulated product whose whole future is known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.fleet import Attribute, Calendar, Claims, Fleet, Readings, Units
from claimcurve.stats.labels import folded
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints

PLANTS = ("North", "South", "West")

_YEAR = 365.25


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
    design_change: tuple[date, float] | None = None  # the factor on units built from that day
    built_from: date | None = None  # older builds never have it, as with a new defect
    field_fix: tuple[date, float] | None = None  # the factor on all units from that day
    season: float = 0.0  # the rate is 1 + this in mid-January, and 1 - this in mid-July
    lot_sigma: float = 0.0  # of the log of a factor for each build month
    walk_sigma: float = 0.0  # of the monthly step of a random walk in the log rate
    susceptible: float | None = None  # only this share of the units can fail, and only once
    is_renewed: bool = False  # a repair fits a new part
    ends_unit: bool = False
    cost_growth: float = 0.0  # the share by which a claim is dearer for each year of age
    bad_values: tuple[tuple[str, str, float], ...] = ()  # a column, one of its values, and the factor on those units
    repair_degree: float | None = None  # a repair at age x leaves the virtual age this × x
    age_limit: int | None = None  # where it has its own cover
    recovered_share: float = 0.0  # of its claims, those whose parts a supplier pays back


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
    exit_rate: float = 0.0  # per year, for reasons other than a claim
    inflation: float = 0.0  # a year; the mean costs are those of as_of
    mean_wait: float | None = None  # days from report to payment
    lots: int = 0  # of equal size, in the order of build
    has_suppliers: bool = False  # West fits Bolt's parts to 80% of its units, and the other plants to 10%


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
    end_age: Floats  # infinite for a unit that stays in service
    traits: Mapping[str, Attribute] = field(default_factory=dict)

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

    @property
    def is_owed(self) -> Flags:
        """Which claims are not paid by as_of."""
        return self.report_day + (0 if self.claims.wait is None else self.claims.wait) > self.calendar.as_of

    @property
    def known_claims(self) -> Claims:
        claims, is_open = self.claims.take(self.known), self.is_owed[self.known]
        if claims.wait is None:
            return claims
        return replace(claims, is_open=is_open, wait=np.where(is_open, np.nan, claims.wait))

    @property
    def contract(self) -> Contract:
        own = {folded(m.name): Limits(m.age_limit, math.nan) for m in self.truth.modes if m.age_limit is not None}
        return Contract(Limits(self.truth.age_limit, self.truth.usage_limit), own)

    @property
    def known_end_age(self) -> Floats:
        return np.where(self.start + self.end_age <= self.calendar.as_of, self.end_age, np.inf)

    def fleet(self) -> Fleet:
        """What an analyst has in hand on as_of."""
        truth, count, end_age = self.truth, len(self.start), self.known_end_age
        units = Units(
            entry=np.zeros(count),
            exit=np.minimum(np.minimum(self.calendar.as_of - self.start, truth.age_limit), end_age),
            weight=np.ones(count),
            start=self.start,
            end_age=end_age,
            age_limit=np.full(count, float(truth.age_limit)),
            usage_limit=np.full(count, float(truth.usage_limit)),
            production_month=self.calendar.months(self.built),
        )
        modes = tuple(mode.name for mode in truth.modes)
        attributes = {"plant": Attribute(self.plant, PLANTS), **self.traits}
        return Fleet(units, self.known_claims, self.readings, modes, self.calendar, attributes=attributes)


def simulate(truth: ProductTruth, seed: int) -> SimulatedProduct:
    random = np.random.default_rng(seed)
    count, as_of = truth.units, _day(truth.as_of)
    start = as_of - random.integers(0, truth.selling_days, count)
    built = start - random.integers(5, 60, count)
    rate = truth.median_rate * np.exp(truth.rate_sigma * random.standard_normal(count))
    frailty = random.gamma(1 / truth.frailty, truth.frailty, count) if truth.frailty else np.ones(count)

    traits = _traits(truth, built, np.random.default_rng([seed, 1]))
    failures = [_failures(truth, m, start, built, rate, frailty * _by_traits(m, traits), random) for m in truth.modes]
    unit, time = (np.concatenate(part) for part in zip(*failures, strict=True))
    mode = np.repeat(np.arange(len(failures)), [len(units) for units, _ in failures])
    order = np.lexsort((time, unit))
    unit, time, mode, size = unit[order], time[order], mode[order], len(order)
    spread = np.exp(truth.cost_sigma * random.standard_normal(size) - truth.cost_sigma**2 / 2)
    mean_cost, growth = np.array([(each.mean_cost, each.cost_growth) for each in truth.modes])[mode].T
    spread *= (1 + truth.inflation) ** ((start[unit] + time - as_of) / _YEAR)
    claims = Claims(
        unit=unit,
        age=np.ceil(time - 0.5).clip(min=0),
        mode=mode,
        weight=np.ones(size),
        cost=np.round(mean_cost * (1 + growth * time / _YEAR) * spread, 2),
        cost_imputed=np.zeros(size, dtype=bool),
        is_open=np.zeros(size, dtype=bool),
        delay=np.round(random.gamma(1.5, truth.mean_delay / 1.5, size)),
        usage=np.where(random.random(size) < truth.claim_read_share, rate[unit] * time, np.nan),
    )

    read = np.flatnonzero((random.random(count) < truth.read_share) & (start < as_of))
    read_age = np.ceil(random.uniform(0.3, 1, len(read)) * (as_of - start[read]))
    readings = Readings(read, read_age, rate[read] * read_age)
    plant = random.integers(0, len(PLANTS), count)
    plant = traits.pop("plant").codes if "plant" in traits else plant

    end = random.exponential(_YEAR / truth.exit_rate, count) if truth.exit_rate else np.full(count, np.inf)
    is_terminal = np.array([each.ends_unit for each in truth.modes])[mode]
    np.minimum.at(end, unit[is_terminal], time[is_terminal])
    end_age = np.ceil(end - 0.5).clip(min=0)
    if truth.mean_wait:
        claims = replace(claims, wait=np.round(random.gamma(2, truth.mean_wait / 2, size)))
    in_service = claims.take(time <= end[unit]), readings.take(read_age <= end_age[read])
    return SimulatedProduct(truth, start, built, plant, rate, *in_service, end_age, traits)


def _traits(truth: ProductTruth, built: Ints, random: np.random.Generator) -> dict[str, Attribute]:
    traits = {}
    if truth.lots:
        lot = np.argsort(np.argsort(built, kind="stable")) * truth.lots // len(built)
        traits["lot"] = Attribute(lot, tuple(f"L{number:04}" for number in range(truth.lots)))
    if truth.has_suppliers:
        plant = random.integers(0, len(PLANTS), len(built))
        is_bolt = random.random(len(built)) < np.array([0.1, 0.1, 0.8])[plant]
        traits |= {"plant": Attribute(plant, PLANTS), "supplier": Attribute(is_bolt.astype(np.int64), ("Acme", "Bolt"))}
    return traits


def _by_traits(mode: ModeTruth, traits: Mapping[str, Attribute]) -> Floats | float:
    return math.prod(np.where(traits[c].codes == traits[c].values.index(v), by, 1) for c, v, by in mode.bad_values)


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
    age_limit = mode.age_limit or truth.age_limit
    cover = np.minimum(age_limit + 0.5, truth.usage_limit / rate)
    speed = 1 - mode.usage_weight + mode.usage_weight * rate / truth.median_rate
    expected = frailty * (cover * speed / mode.scale) ** mode.shape * _by_build(mode, built, random)
    if mode.is_renewed or mode.repair_degree is not None or mode.susceptible is not None:
        return _lives(mode, cover, expected, random)
    first = int(start.min())
    by_day = _by_day(mode, np.arange(first, start.max() + age_limit + 2), random)
    peak = by_day.max()
    unit = np.repeat(np.arange(len(rate)), random.poisson(peak * expected))
    time = cover[unit] * random.random(len(unit)) ** (1 / mode.shape)
    if by_day.min() == peak:
        return unit, time
    # Drawn at the highest rate throughout, then thinned.
    kept = random.random(len(unit)) < by_day[start[unit] + np.round(time).astype(np.int64) - first] / peak
    return unit[kept], time[kept]


def _by_build(mode: ModeTruth, built: Ints, random: np.random.Generator) -> Floats:
    month, factor = built.astype("datetime64[D]").astype("datetime64[M]"), np.ones(len(built))
    if mode.bad_month:
        factor[month == np.datetime64(mode.bad_month, "M")] = mode.bad_factor
    if mode.design_change:
        factor[built >= _day(mode.design_change[0])] *= mode.design_change[1]
    if mode.built_from:
        factor[built < _day(mode.built_from)] = 0
    if mode.lot_sigma:
        months, lot = np.unique(month, return_inverse=True)
        factor *= np.exp(mode.lot_sigma * random.standard_normal(len(months)))[lot]
    return factor


def _by_day(mode: ModeTruth, days: Ints, random: np.random.Generator) -> Floats:
    factor = 1 + mode.season * np.cos(2 * np.pi * (days - 14) / _YEAR)
    if mode.event:
        factor[(days >= _day(mode.event[0])) & (days <= _day(mode.event[1]))] *= mode.event[2]
    if mode.field_fix:
        factor[days >= _day(mode.field_fix[0])] *= mode.field_fix[1]
    if mode.walk_sigma:
        factor *= np.exp(np.cumsum(mode.walk_sigma * np.sqrt(12 / _YEAR) * random.standard_normal(len(days))))
    return factor


def _lives(mode: ModeTruth, cover: Floats, hazard: Floats, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Weibull lives, one after another where the part is renewed. `hazard` is a new part's at the end of cover."""
    unit = np.flatnonzero(random.random(len(cover)) < (1 if mode.susceptible is None else mode.susceptible))
    unit = unit[hazard[unit] > 0]
    time = np.zeros(len(unit))
    found: list[tuple[Ints, Floats]] = []
    while len(unit) and (mode.susceptible is None or not found):
        virtual = (mode.repair_degree or 0) * time / cover[unit]
        worn = (virtual**mode.shape + random.exponential(size=len(unit)) / hazard[unit]) ** (1 / mode.shape)
        time = time + cover[unit] * (worn - virtual)
        unit, time = unit[time <= cover[unit]], time[time <= cover[unit]]
        found.append((unit, time))
    units, times = zip(*found, strict=True)
    return np.concatenate(units), np.concatenate(times)


def _day(day: date) -> int:
    return (day - date(1970, 1, 1)).days
