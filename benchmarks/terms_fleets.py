"""Fleets that are sold under several terms and with contracts, cut from one that is covered for five years."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from claimcurve.simulation.truth import ModeTruth, ProductTruth, SimulatedProduct, simulate
from claimcurve.simulation.writing import as_uploads
from claimcurve.stats.numerics.arrays import Floats, Ints

AS_OF = date(2024, 12, 31)
CONTRACT = (1826, 100_000)
MODES = (
    ModeTruth("gearbox", shape=1.8, scale=1900, usage_weight=1, mean_cost=900),
    ModeTruth("electronics", shape=0.7, scale=3000, mean_cost=250),
)
TWO_MARKETS = ((731, 40_000), (1096, 60_000))
DOZENS = tuple((365 + 122 * (market % 6), 20_000 + 1_250 * market) for market in range(36))


@dataclass(frozen=True)
class World:
    terms: tuple[tuple[int, int], ...] = TWO_MARKETS  # each market's limits of age and usage
    buyers: str = "anyone"  # or "frail", who claim twice as often, or "heavy" users
    is_sold_late: bool = False  # in the last year of base cover, and not with the unit
    has_end_dates: bool = False  # which fall on any of the 90 days after its terms end
    units: int = 12_000


WORLDS = {
    "two markets": World(),
    "36 terms": World(terms=DOZENS),
    "end dates": World(has_end_dates=True),
    "frail buyers": World(buyers="frail"),
    "heavy buyers": World(buyers="heavy"),
    "sold late": World(is_sold_late=True),
}


@dataclass(frozen=True)
class Sold:
    tables: dict[str, pl.DataFrame]
    settings: dict
    claims: pl.DataFrame  # all in cover, past and to come, with their `liability` and whether each `is_owed`
    base_cost_of_a_unit: float  # over every unit, so in the mix of terms
    fourth_year: float  # what a buyer's failures cost in it, with no usage limit

    def owed(self, liability: str) -> float:
        return self.claims.filter("is_owed", liability=liability)["cost"].sum()


def sold(world: World, seed: int) -> Sold:
    worse = (("supplier", "Bolt", 2.0),) if world.buyers == "frail" else ()
    modes = tuple(replace(mode, bad_values=worse) for mode in MODES)
    limits = dict(zip(("age_limit", "usage_limit"), CONTRACT, strict=True))
    whole = simulate(ProductTruth(modes, units=world.units, mean_wait=30, has_suppliers=True, **limits), seed)
    random, today, claims = np.random.default_rng([seed, 1]), whole.calendar.as_of, whole.claims
    market = random.integers(len(world.terms), size=world.units)
    age, usage = np.array(world.terms)[market].T
    age = age + random.integers(90, size=world.units) * world.has_end_dates
    bought = whole.start + (age - random.integers(365, size=world.units)) * world.is_sold_late
    has_contract = (random.random(world.units) < _chance_to_buy(world, whole)) & (bought <= today)
    is_base = (claims.age <= age[claims.unit]) & (claims.usage <= usage[claims.unit])
    is_covered = is_base | has_contract[claims.unit]
    covered = replace(whole, claims=claims.take(is_covered))

    tables = as_uploads([covered])
    units = tables["units"].drop("supplier", "plant").with_columns(market=market.astype(str))
    tables["units"] = units.with_columns(warranty_end_date=_dates(whole.start + age)) if world.has_end_dates else units
    tables["contracts"] = units.select("unit_id", contract_date=_dates(bought), **limits, price=1000).filter(
        has_contract
    )
    terms = [
        {"name": f"market {at}", "where": {"market": [at]}, "age_limit": days, "usage_limit": meter}
        for at, (days, meter) in enumerate(world.terms)
    ]
    every = {
        "cost": covered.claims.cost,
        "age": covered.claims.age,
        "mode": covered.claims.mode,
        "market": market[covered.claims.unit],
        "liability": np.where(is_base[is_covered], "base", "extended"),
        "is_owed": covered.is_owed,
    }
    settings = {"as_of": AS_OF, "warranty": {"age_limit": 731, "usage_limit": 40_000}, "terms": terms}
    settings["policy"] = {"contracts": {"terms": [365], "start_ages": [1096]}}
    return Sold(
        tables, settings, pl.DataFrame(every), claims.cost[is_base].sum() / world.units, _fourth_year(world, whole)
    )


def _fourth_year(world: World, whole: SimulatedProduct) -> float:
    speeds = [1 - mode.usage_weight + mode.usage_weight * whole.rate / whole.truth.median_rate for mode in MODES]
    costs = sum(
        mode.mean_cost * (speed / mode.scale) ** mode.shape * (1461.5**mode.shape - 1096.5**mode.shape)
        for mode, speed in zip(MODES, speeds, strict=True)
    )
    weights = np.broadcast_to(_chance_to_buy(world, whole), world.units)
    return np.average(costs, weights=weights) * (2 if world.buyers == "frail" else 1)


def _chance_to_buy(world: World, whole: SimulatedProduct) -> Floats | float:
    if world.buyers == "frail":  # Bolt's units are the worse ones
        return 0.6 * whole.traits["supplier"].codes
    return 0.2 * (whole.rate / whole.rate.mean() if world.buyers == "heavy" else 1)


def _dates(days: Ints) -> pl.Series:
    return pl.Series(days.astype("datetime64[D]"))
