"""Small fleets written out unit by unit, and their result tables."""

import math
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.schema import cohorts, outlook
from claimcurve.settings import ProductSettings
from claimcurve.stats.fleet import NO_MONTH, Attribute, Calendar, Claims, Fleet, Readings, Units

AS_OF = date(2024, 12, 31)
TODAY = (AS_OF - date(1970, 1, 1)).days
USUAL_TABLES = (*cohorts.TABLES, *outlook.TABLES)


@dataclass
class Claim:
    age: float
    mode: str = "pump"
    cost: float = 100.0
    delay: float = math.nan
    weight: float = 1
    is_open: bool = False
    imputed: bool = False


@dataclass
class Unit:
    age: int  # on as_of
    claims: list[Claim] = field(default_factory=list)
    limit: float = math.inf
    entry: int = 0
    end: float = math.inf
    built: str | None = None
    plant: str | None = None
    weight: float = 1
    usage_limit: float = math.inf

    @property
    def exit(self):
        return min(self.age, self.limit, self.end)


def fleet_of(units, *, step="D", identified=True, as_of=AS_OF):
    """A fleet on days, on months (`step` "M"), or with no calendar (`step` None)."""
    calendar = step and Calendar(step, Calendar(step, 0).step_of(as_of))
    rows = [(place, claim) for place, unit in enumerate(units) for claim in sorted(unit.claims, key=lambda c: c.age)]
    names = [claim.mode for _, claim in rows]
    modes = tuple(sorted(set(names), key=lambda name: (-names.count(name), name)))
    plants = tuple(sorted({unit.plant for unit in units} - {None}))

    def of_units(read, kind=float):
        return np.array([read(unit) for unit in units], dtype=kind)

    def of_claims(read, kind=float):
        return np.array([read(claim) for _, claim in rows], dtype=kind)

    return Fleet(
        Units(
            entry=of_units(lambda unit: unit.entry),
            exit=of_units(lambda unit: unit.exit),
            weight=of_units(lambda unit: unit.weight),
            start=of_units(lambda unit: calendar.as_of - unit.age if calendar else 0, np.int64),
            end_age=of_units(lambda unit: unit.end),
            age_limit=of_units(lambda unit: unit.limit),
            usage_limit=of_units(lambda unit: unit.usage_limit),
            production_month=of_units(lambda u: np.datetime64(u.built, "M").astype(int) if u.built else NO_MONTH, int),
        ),
        Claims(
            unit=np.array([place for place, _ in rows], dtype=np.int64),
            age=of_claims(lambda claim: claim.age),
            mode=of_claims(lambda claim: modes.index(claim.mode), np.int64),
            weight=of_claims(lambda claim: claim.weight),
            cost=of_claims(lambda claim: claim.cost),
            cost_imputed=of_claims(lambda claim: claim.imputed, bool),
            is_open=of_claims(lambda claim: claim.is_open, bool),
            delay=of_claims(lambda claim: claim.delay),
            usage=of_claims(lambda claim: math.nan),
        ),
        Readings(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)),
        modes,
        calendar,
        identified,
        {"plant": Attribute(of_units(lambda unit: plants.index(unit.plant) if unit.plant else -1, np.int64), plants)},
    )


def random_units(seed, count=40):
    """Units with late entry, end dates, limits of their own, ties and delays. Many have outlived every limit."""
    random = np.random.default_rng(seed)
    units = []
    for _ in range(count):
        unit = Unit(
            age=int(random.integers(0, 220)),
            limit=float(random.choice([45, 70])),
            entry=int(random.choice([0, 0, 0, 9])),
            end=float(random.choice([math.inf, math.inf, 20, 55])),
            built=str(random.choice(["2024-01", "2024-02", "2024-04"])),
            plant=str(random.choice(["East", "West", "North"])),
        )
        unit.end += unit.end == unit.age  # an end on as_of has a rule, and a test, of its own
        for _ in range(random.poisson(4 * random.gamma(2, 0.5))):
            claim = Claim(
                int(random.integers(0, 70)), str(random.choice(["pump", "fan"])), delay=random.integers(0, 40)
            )
            if unit.entry <= claim.age <= unit.exit and claim.age + claim.delay <= unit.age:
                unit.claims.append(claim)
        units.append(unit)
    return units


def slow_share_reported(units):
    """F(delay), by the reverse-time product limit."""
    seen = [(claim.delay, unit.age - claim.age) for unit in units for claim in unit.claims]
    longest = int(max(delay for delay, _ in seen))
    share = {longest: 1.0}
    for day in range(longest, 0, -1):
        could_show = sum(delay <= day <= room for delay, room in seen)
        share[day - 1] = share[day] * (1 - sum(delay == day for delay, _ in seen) / max(could_show, 1))
    return lambda day: 0.0 if day < 0 else share[min(day, longest)]


class Results:
    """The `USUAL_TABLES` for one fleet, or those that `only` names."""

    def __init__(self, fleet, *, name="product", age_unit="days", only=None, forerunner=None, **settings):
        product = Product(name, fleet, ProductSettings(**settings), age_unit, forerunner)
        run = ProductRun.of(product, only or [table.name for table in USUAL_TABLES] + ["alerts"])
        self.tables = run.run_all()
        assert not self.rows("analysis_status", status="failed")

    def rows(self, table, **wanted):
        rows = self.tables[table].to_pylist() if table in self.tables else []
        return [row for row in rows if all(row[name] == value for name, value in wanted.items())]

    def row(self, table, **wanted):
        (row,) = self.rows(table, **wanted)
        return row

    def column(self, table, name, **wanted):
        return [row[name] for row in self.rows(table, **wanted)]

    def skipped(self, analysis):
        """Why the analysis was skipped."""
        return self.row("analysis_status", analysis=analysis, status="skipped")["reason"]

    def caveats(self, analysis):
        return self.row("analysis_status", analysis=analysis, status="ok")["reason"] or ""


def announced(register, alerts, today):
    """The alerts as the register knows them, and those of them that are news."""
    rows = register.recognised(alerts.to_pylist())
    return rows, register.take_in(rows, today)
