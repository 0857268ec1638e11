"""The reserve, and the price of a longer warranty, against what simulated fleets go on to claim.

python -m benchmarks.forecast_accuracy [--fleets N] [--prices | --defects] [WORLD ...]
"""

import argparse
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.outlook_fleets import counted
from benchmarks.worlds import DEFECTS, LONGER_COVER, WORLDS, World, with_defect
from claimcurve.errors import NotEstimableError
from claimcurve.policies.pricer import cost_under
from claimcurve.policies.unit.courses import courses_of
from claimcurve.policies.unit.sources import unit_of
from claimcurve.simulation.truth import SimulatedProduct, simulate
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.fitting import Assumptions
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import project
from claimcurve.stats.forecast.reserve import reserve
from claimcurve.stats.model.unit_curves import curves_alone, unit_curves

CONFIDENCE = 0.95
ASSUMPTIONS = Assumptions(horizon=1096)


@dataclass(frozen=True)
class Outcome:
    error: float  # relative to the truth
    half_width: float  # of the interval, relative likewise
    covered: bool

    @classmethod
    def of(cls, truth: float, estimate: float, lower: float, upper: float) -> "Outcome":
        return cls(estimate / truth - 1, (upper - lower) / 2 / truth, lower <= truth <= upper)


def history_of(world: World, product: SimulatedProduct, seed: int) -> History:
    fleet = counted(product.fleet()) if world.is_counted else product.fleet()
    fleet = replace(fleet, listed=world.listed)
    if world.forerunner is None:
        inflation = "fitted" if world.truth.inflation else None
        return History(Exposure(fleet), replace(ASSUMPTIONS, inflation=inflation, contract=product.contract))
    older = History(Exposure(simulate(world.forerunner, seed + 10_000).fleet()), ASSUMPTIONS)
    return History(Exposure(fleet, lent_delay=older.exposure.reported), ASSUMPTIONS, forerunner=older)


def reserve_outcome(world: World, seed: int) -> Outcome:
    product = simulate(world.truth, seed)
    found = reserve(project(history_of(world, product, seed).fit()), CONFIDENCE)
    return Outcome.of(product.claims.cost[product.is_owed].sum(), found.amount, found.lower, found.upper)


def price_outcome(world: World, seed: int) -> Outcome:
    truth = world.truth
    sold = replace(truth, age_limit=1096, usage_limit=0.6 * truth.usage_limit)
    model = history_of(world, simulate(sold, seed), seed).fit()
    priced = replace(curves_alone(model), curves=unit_curves(model, courses_of(model, None, ())))
    users = unit_of(priced, Contract(Limits(truth.age_limit, truth.usage_limit))).average().population
    cost = cost_under(users, users.ends())[0].columns("cost", CONFIDENCE)
    many = simulate(replace(truth, units=40_000 if world.listed else 200_000), seed + 10_000)
    return Outcome.of(many.claims.cost.sum() / many.truth.units, *cost.values())


def defect_outcome(world: World, seed: int) -> Outcome:
    """The claims to come of the world's last mode."""
    product, last = simulate(world.truth, seed), len(world.truth.modes) - 1
    history = history_of(world, product, seed)
    found = project(replace(history, assumptions=replace(history.assumptions, min_claims=1)).fit())
    came, name = np.sum(~product.known & (product.claims.mode == last)), world.truth.modes[last].name
    if name not in found.modes:
        return Outcome.of(came, 0, 0, 0)
    claims = found.claims[found.modes.index(name) :, -1]
    return Outcome.of(came, *(each[0] for each in (claims.mean, *claims.bounds(CONFIDENCE))))


def table_row(name: str, world: World, outcome: Callable[[World, int], Outcome], fleets: int) -> str:
    outcomes = []
    for seed in range(fleets):
        with suppress(NotEstimableError):
            outcomes.append(outcome(world, seed))
    refused = f" ({fleets - len(outcomes)} refused)" * (len(outcomes) < fleets)
    errors = np.array([each.error for each in outcomes])
    width, inside = np.median([each.half_width for each in outcomes]), np.mean([each.covered for each in outcomes])
    return (
        f"| `{name}` | {world.about}{refused} | {np.abs(errors).mean():.1%} | {errors.mean():+.1%} "
        f"| ±{width:.0%} | {inside:.0%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", metavar="WORLD")
    parser.add_argument("--fleets", type=int, default=60)
    parser.add_argument("--prices", action="store_true", help="price five years of cover from three of data")
    parser.add_argument("--defects", action="store_true", help="forecast a new defect's own claims")
    arguments = parser.parse_args()
    worlds, outcome = (LONGER_COVER, price_outcome) if arguments.prices else (WORLDS, reserve_outcome)
    if arguments.defects:
        worlds = {f"seen-{n}-shape-{b:g}": World(f"{n} claims, shape {b:g}", with_defect(n, b)) for n, b in DEFECTS}
        outcome = defect_outcome
    print("| world | in it | mean absolute error | bias | median bounds | inside |\n|---|---|--:|--:|--:|--:|")
    for name in arguments.worlds or worlds:
        print(table_row(name, worlds[name], outcome, arguments.fleets), flush=True)


if __name__ == "__main__":
    main()
