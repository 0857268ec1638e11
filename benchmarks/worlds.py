"""Simulated worlds in which the forecast is measured. In most of them, a plain curve by age is wrong."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from benchmarks.outlook_fleets import STANDARD
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.stats.fleet import Listing


@dataclass(frozen=True)
class World:
    about: str
    truth: ProductTruth
    forerunner: ProductTruth | None = None
    is_counted: bool = False
    listed: Mapping[str, Listing] = field(default_factory=dict)


STEADY = replace(STANDARD, units=40_000)
YOUNG = replace(STEADY, selling_days=548)
LAUNCHED = replace(STEADY, selling_days=183)
ONE_MODE = ProductTruth((ModeTruth("pump", shape=1.5, scale=2200, mean_cost=200),), units=40_000)


def with_modes(truth: ProductTruth, **changes: object) -> ProductTruth:
    return replace(truth, modes=tuple(replace(mode, **changes) for mode in truth.modes))


def _successor(scales: list[float], shapes: list[float]) -> ProductTruth:
    changed = zip(LAUNCHED.modes, scales, shapes, strict=True)
    return replace(LAUNCHED, modes=tuple(replace(m, scale=m.scale * by, shape=m.shape + up) for m, by, up in changed))


def with_defect(claims: float, shape: float = 1.0) -> ProductTruth:
    """A small fleet whose last ten months of builds have a mode of their own, with about so many claims in hand."""
    fleet = replace(STEADY, modes=STEADY.modes[:2], units=8000)
    defect = ModeTruth("new defect", shape, scale=1000, mean_cost=400, built_from=date(2024, 3, 1))
    many = replace(fleet, modes=(defect,), units=200_000)
    in_hand = simulate(many, 0).known.sum() * fleet.units / many.units
    return replace(fleet, modes=(*fleet.modes, replace(defect, scale=1000 * (in_hand / claims) ** (1 / shape))))


def of_many_parts(about: str, units: int, subsystems: int = 20) -> World:
    """Five parts to a subsystem, which age much alike, and four subsystems to a system. A unit claims about once."""
    random, parts = np.random.default_rng(0), np.arange(5 * subsystems)
    shapes = np.repeat(random.uniform(0.6, 2, subsystems), 5) * random.lognormal(0, 0.1, len(parts))
    levels, costs = random.lognormal(0, 1.2, len(parts)), random.lognormal(5.5, 0.7, len(parts))
    scales = 1096 * (levels / levels.sum()) ** (-1 / shapes)
    modes = tuple(ModeTruth(f"P{n}", shapes[n], scales[n], n // 20 % 2, costs[n]) for n in parts.tolist())
    listed = {f"P{n}": Listing(f"subsystem {n // 5}", f"system {n // 20}") for n in parts}
    return World(about, replace(STEADY, modes=modes, units=units), listed=listed)


PARTS = of_many_parts("2,000 units with 100 listed parts", 2000)
_COVERS = zip(STEADY.modes, (1826, 365, None, None), strict=True)
CONTRACT = replace(STEADY, modes=tuple(replace(m, age_limit=own) for m, own in _COVERS), inflation=0.06, mean_wait=45)
_DESIGN, _FIX = date(2023, 7, 1), date(2024, 3, 1)
WORLDS = {
    "steady": World("four modes, and nothing changes", STEADY),
    "better": World(
        "builds of the last 18 months fail at 0.5 of the rate", with_modes(STEADY, design_change=(_DESIGN, 0.5))
    ),
    "worse": World("the same, at twice the rate", with_modes(STEADY, design_change=(_DESIGN, 2))),
    "field-fix": World("every unit's rate fell to 0.6 ten months ago", with_modes(STEADY, field_fix=(_FIX, 0.6))),
    "seasons": World("±50% between January and July", with_modes(STEADY, season=0.5)),
    "ends": World("a unit ends at its failure", with_modes(replace(ONE_MODE, frailty=0), scale=900, ends_unit=True)),
    "exits": World("a fifth of the units leave each year", replace(STEADY, exit_rate=0.2)),
    "lots": World("each build month differs by 25%", with_modes(STEADY, lot_sigma=0.25)),
    "bad-batch": World("one build month has three times the rate", with_modes(STEADY, bad_month=date(2023, 6, 1))),
    "wandering": World("the rate wanders by 4% a month", with_modes(STEADY, walk_sigma=0.04)),
    "dearer": World("a claim costs 40% more for each year of age", with_modes(STEADY, cost_growth=0.4)),
    "contract": World("three lengths of cover, a payment lag and 6% inflation, fitted", CONTRACT),
    "one-mode": World("one mode and no usage limit", ONE_MODE),
    "one-fix": World("the same, with the field fix", with_modes(ONE_MODE, field_fix=(_FIX, 0.6))),
    "lemons": World("10,000 units with a frailty variance of 4", replace(STEADY, units=10_000, frailty=4)),
    "small": World("1,000 units", replace(STEADY, units=1000)),
    "parts": PARTS,
    "new-defect": World("the last ten months' builds have a defect, seen 20 times", with_defect(20)),
    "young": World("the oldest unit is 18 months old", YOUNG),
    "counted": World("counts by date, with no usage data", STEADY, is_counted=True),
    "counted-young": World("the same at 18 months", YOUNG, is_counted=True),
    "launched": World("the oldest unit is 6 months old", LAUNCHED),
    "like-related": World(
        "the same, `like` a forerunner with its shapes", _successor([0.8, 1.3, 1.05, 0.9], [0] * 4), STEADY
    ),
    "like-unrelated": World(
        "the same, `like` one with other shapes", _successor([0.7, 0.5, 1.6, 1.5], [0.4, 0.2, -0.7, -0.5]), STEADY
    ),
}

_THREE_YEARS = replace(ONE_MODE, selling_days=1096, age_limit=1826, frailty=0)
# Priced for five years, from three years of sales.
LONGER_COVER = {
    "power-law": World("the rate keeps to a power of age", _THREE_YEARS),
    "levels-off": World(
        "only 30% of the units can fail", with_modes(_THREE_YEARS, shape=2, scale=700, susceptible=0.3)
    ),
    "dearer": World("a claim costs 40% more for each year of age", with_modes(_THREE_YEARS, cost_growth=0.4)),
    "renewed": World("a repair fits a new part", with_modes(_THREE_YEARS, shape=2.5, scale=900, is_renewed=True)),
    "levels-off-later": World(
        "it levels off after the data end", with_modes(_THREE_YEARS, shape=2, scale=1700, susceptible=0.5)
    ),
    "usage": World(
        "four modes, from 60,000 km to 100,000", replace(STEADY, selling_days=1096, age_limit=1826, usage_limit=100_000)
    ),
    "parts": replace(PARTS, truth=replace(PARTS.truth, age_limit=1826, usage_limit=100_000)),
}

# The claims in hand, and the Weibull shape.
DEFECTS = ((5, 1.0), (10, 1.0), (20, 1.0), (60, 1.0), (200, 1.0), (20, 0.7), (60, 0.7), (20, 1.5), (60, 1.5))
