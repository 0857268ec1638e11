"""Replays the plan of spares on simulated years: `python -m benchmarks.spares [--seeds N] [WORLD ...]`.

Every lead time the plan is drawn up again from what was known that day, and its stock meets the failures that then
came, those of units sold meanwhile too. Its rival holds a Poisson quantile around last year's count. That count has
every failure, out of warranty too, which the plan never sees.
"""

import argparse
import math

import numpy as np
import polars as pl
from scipy.stats import poisson

from benchmarks.spares_fleets import REGIONS, Lifetimes, Maker, lifetimes
from claimcurve.analyses.spares.plan import spares_plan
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.stats.forecast.projection import Predicted
from claimcurve.stats.spares.stock import stock_for

LEAD_TIME, SERVICE_LEVEL, PLANS_A_YEAR = 60, 0.95, 6
FAST = 5  # failures expected in a lead time, from which whole pieces no longer add much to the service level
WORLDS = {
    "in cover": Maker(selling_days=1096, usage_limit=math.inf, support=1096),
    "steady": Maker(selling_days=1826, age_limit=730, usage_limit=math.inf, support=730, units=20_000),
    "after cover": Maker(),
    "scrapped": Maker(exit_rate=0.08),
}


def replayed(world: Lifetimes, plans: int = PLANS_A_YEAR) -> pl.DataFrame:
    """A row for each plan, part and region. A part with no claim yet is not stocked, and counts all the same."""
    return pl.concat(_replayed(world, world.fleet.calendar.as_of - back * LEAD_TIME) for back in range(1, plans + 1))


def _replayed(world: Lifetimes, today: int) -> pl.DataFrame:
    rows = ProductRun.of(world.product(today, lead_time=LEAD_TIME), ["spares_plan"]).run_all()
    plan = pl.DataFrame(spares_plan(rows["spares_demand"], SERVICE_LEVEL, 0.95))
    failed, claims = world.failed_on, world.fleet.claims
    is_next, is_sold = (failed > today) & (failed <= today + LEAD_TIME), world.fleet.units.start[claims.unit] <= today
    counts = {
        "came": is_next,
        "came_on_sold": is_next & is_sold,
        "came_in_all": (failed > today) & is_sold,
        "last_year": (failed + claims.delay > today - 365) & (failed + claims.delay <= today),
    }
    keys = {
        "failure_mode": np.repeat(world.fleet.modes, len(REGIONS)),
        "region": list(REGIONS) * len(world.fleet.modes),
    }
    truth = pl.DataFrame(keys | {name: world.count(counted).ravel() for name, counted in counts.items()})
    return truth.join(plan, on=["failure_mode", "region"], how="left").fill_null(0)


def scores(rows: pl.DataFrame) -> dict[str, float]:
    came, stock, rule = (
        rows["came"].to_numpy(),
        rows["stock"].to_numpy(),
        rows["last_year"].to_numpy() * LEAD_TIME / 365,
    )
    service, is_fast = np.mean(came <= stock), rows["lead_time_demand"].to_numpy() >= FAST
    plain = poisson.ppf(SERVICE_LEVEL, rule)
    levels = 1 - np.geomspace(0.5, 1e-6, 60)
    stocks = [stock_for(Predicted(rule, rule, 0 * rule), level) for level in levels]
    reached, held = np.array([(np.mean(came <= each), each.sum()) for each in stocks]).T
    in_all = rows["came_in_all"]
    return {
        "service": service,
        "fast parts": np.mean((came <= stock)[is_fast]),
        "fast, units in service": np.mean((rows["came_on_sold"].to_numpy() <= stock)[is_fast]),
        "rule's service": np.mean(came <= plain),
        "rule's, fast parts": np.mean((came <= plain)[is_fast]),
        "stock / rule's": stock.sum() / plain.sum(),
        "at equal service": stock.sum() / np.interp(service, reached, held, right=np.nan),
        "demand's bias": rows["lead_time_demand"].sum() / rows["came_on_sold"].sum() - 1,
        "last-time buy's service": (in_all <= rows["last_time_buy"]).mean(),
        "its demand's bias": rows["remaining_demand"].sum() / in_all.sum() - 1,
        "bought / used": rows["last_time_buy"].sum() / in_all.sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", default=list(WORLDS))
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--plans", type=int, default=PLANS_A_YEAR, help="how many lead times to replay")
    given = parser.parse_args()
    for name in given.worlds:
        rows = pl.concat(replayed(lifetimes(WORLDS[name], seed), given.plans) for seed in range(given.seeds))
        print(name, *(f"\n  {title:26}{figure:7.3f}" for title, figure in scores(rows).items()), flush=True)


if __name__ == "__main__":
    main()
