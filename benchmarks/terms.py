"""The liabilities, the accrual and the contracts against what was later paid: `python -m benchmarks.terms [SEEDS]`."""

import sys
import time

import numpy as np

import claimcurve
from benchmarks.terms_fleets import WORLDS, World, sold

TABLES = ("liabilities", "unit_accruals", "contract_books", "contract_buyers", "contract_prices")
FIGURES = {
    "base": "reserve from liabilities where liability = 'base'",
    "extended": "reserve from liabilities where liability = 'extended'",
    "accrual": "accrual_per_unit from unit_accruals where terms = '(all)'",
    "loss ratio": "loss_ratio from contract_books where book = '(all)'",
    "fourth year": "expected_cost from contract_prices where usage_rate is null and claims_so_far is null",
    "buyers": "rate_ratio from contract_buyers",
}


def scored(world: World, seed: int) -> dict[str, tuple[float, ...]]:
    """By name, each figure, its two bounds and its truth."""
    fleet = sold(world, seed)
    loss_ratio = fleet.claims.filter(liability="extended")["cost"].sum() / fleet.tables["contracts"]["price"].sum()
    truths = (
        fleet.owed("base"),
        fleet.owed("extended"),
        fleet.base_cost_of_a_unit,
        loss_ratio,
        fleet.fourth_year,
        np.nan,
    )
    with claimcurve.analyse(**fleet.tables, settings=fleet.settings, only=TABLES, strict=True) as results:
        found = {}
        for (name, query), truth in zip(FIGURES.items(), truths, strict=True):
            column, rows = query.split(" from ")
            found[name] = (*results.sql(f"select {column}, {column}_lower, {column}_upper from {rows}").row(0), truth)
    return found


def main(seeds: int) -> None:
    print("| world | " + " | ".join(FIGURES) + " | time |\n" + "|---" * (len(FIGURES) + 2) + "|")
    first = None
    for name, world in WORLDS.items():
        started = time.process_time()
        scores = [scored(world, seed) for seed in range(seeds)]
        seconds = time.process_time() - started
        cells, first = [], first or seconds
        for figure in FIGURES:
            value, lower, upper, truth = np.array([each[figure] for each in scores]).T
            errors, held = value / truth - 1, ((lower <= truth) & (truth <= upper)).sum()
            scored_cell = f"{errors.mean():+.1%}, {np.abs(errors).mean():.1%}, {held}"
            cells.append(f"{value.mean():.2f}" if figure == "buyers" else scored_cell)
        print(f"| {name} | {' | '.join(cells)} | {seconds / first:.1f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
