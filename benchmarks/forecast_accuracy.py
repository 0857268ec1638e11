"""The reserve and the monthly forecast against what simulated fleets go on to claim.

python -m benchmarks.forecast_accuracy [--fleets N] [SCENARIO ...]
"""

import argparse
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from benchmarks.outlook_fleets import STANDARD, counted
from claimcurve.errors import NotEstimableError
from claimcurve.simulation.truth import ProductTruth, simulate
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.forecast.projection import Method, forecast
from claimcurve.stats.forecast.reserve import reserve
from claimcurve.stats.model.fleet_fit import fit_fleet

CONFIDENCE = 0.95
METHOD = Method(horizon=1096, min_claims=20, max_modes=100, fit=lambda exposure: fit_fleet(exposure, 20).model)
_YOUNG = replace(STANDARD, selling_days=548)
SCENARIOS = {
    "mature": STANDARD,
    "young": _YOUNG,
    "young-claim-readings": replace(_YOUNG, read_share=0),
    "six-months": replace(STANDARD, selling_days=183),
    "small": replace(STANDARD, units=1000),
    "small-young": replace(_YOUNG, units=2000),
    "lemons": replace(STANDARD, units=10_000, frailty=4),
    "bad-batch": replace(STANDARD, modes=tuple(replace(mode, bad_month=date(2023, 6, 1)) for mode in STANDARD.modes)),
    "counted": STANDARD,
    "counted-young": _YOUNG,
}


@dataclass(frozen=True)
class Outcome:
    error: float  # of the reserve, relative to what was later paid
    half_width: float  # of its interval, relative likewise
    covered: bool
    months_covered: float  # the share of the first twelve months' counts, by mode and in all, within their bounds


def outcome(truth: ProductTruth, seed: int, *, as_counts: bool = False) -> Outcome:
    product = simulate(truth, seed)
    outlook = forecast(Exposure(counted(product.fleet()) if as_counts else product.fleet()), METHOD)
    found = reserve(outlook, CONFIDENCE)
    later = product.claims.take(~product.known)
    paid = later.cost.sum()

    month = product.calendar.months(product.report_day[~product.known].astype(np.int64)) - outlook.months[0]
    row = np.array([outlook.modes.index(mode.name) if mode.name in outlook.modes else -2 for mode in truth.modes])
    came = np.zeros((len(outlook.modes) + 1, 12))
    np.add.at(came, (row[later.mode[month < 12]], month[month < 12]), 1)
    came[-1] = came.sum(axis=0)
    lower, upper = outlook.claims[:, :12].bounds(CONFIDENCE)
    return Outcome(
        error=found.amount / paid - 1,
        half_width=(found.upper - found.lower) / 2 / paid,
        covered=found.lower <= paid <= found.upper,
        months_covered=((lower <= came) & (came <= upper)).mean(),
    )


def table_row(scenario: str, fleets: int) -> str:
    outcomes = []
    for seed in range(fleets):
        try:
            outcomes.append(outcome(SCENARIOS[scenario], seed, as_counts=scenario.startswith("counted")))
        except NotEstimableError:
            continue
    if not outcomes:
        return f"| {scenario} | {fleets} | | | | | |"
    errors = np.array([each.error for each in outcomes])
    return (
        f"| {scenario} | {fleets - len(outcomes)} | {np.abs(errors).mean():.1%} | {errors.mean():+.1%} "
        f"| ±{np.median([each.half_width for each in outcomes]):.1%} "
        f"| {np.mean([each.covered for each in outcomes]):.1%} "
        f"| {np.mean([each.months_covered for each in outcomes]):.1%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS), metavar="|".join(SCENARIOS))
    parser.add_argument("--fleets", type=int, default=200)
    arguments = parser.parse_args()
    print("| scenario | skipped | mean absolute error | bias | interval | reserve covered | months covered |")
    print("|---|---|---|---|---|---|---|")
    for scenario in arguments.scenarios:
        print(table_row(scenario, arguments.fleets), flush=True)


if __name__ == "__main__":
    main()
