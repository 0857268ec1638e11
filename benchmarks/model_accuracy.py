"""The fitted rates, time scales and costs against the truth of simulated fleets, and the effect of grouping.

python -m benchmarks.model_accuracy [--fleets N] [SCENARIO ...]
"""

import argparse
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.model_fleets import LONGER, STANDARD, fit_all, true_cost, with_more_modes
from claimcurve.policies.pricer import claims_under
from claimcurve.policies.unit.sources import unit_of
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.intensity.fits import best_of
from claimcurve.stats.labels import ALL
from claimcurve.stats.model.fleet_fit import fit_intensities
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP
from claimcurve.stats.usage.fleet_usage import fit_usage

SCENARIOS = {
    "standard": STANDARD,
    "small": replace(STANDARD, units=2000),
    "young": replace(STANDARD, selling_days=548),
    "lemons": replace(STANDARD, units=10_000, frailty=4),
    "files-only": replace(STANDARD, claim_read_share=0),
    "claims-only": replace(STANDARD, read_share=0),
    "no-usage": replace(STANDARD, units=10_000, usage_limit=math.inf, read_share=0, claim_read_share=0),
    "bathtub": replace(
        STANDARD, modes=(ModeTruth("early", 0.45, 9000), ModeTruth("wear", 3, 1050, 0.5)), usage_limit=math.inf
    ),
    "many-modes": with_more_modes(replace(STANDARD, units=5000), 40, 0.5),
}
FINEST = 480  # rate cells, three times the most that a refresh uses


def outcome(truth: ProductTruth, seed: int) -> dict[str, list[float]]:
    """Each figure's relative error or, for an interval or a verdict, whether it is right."""
    tables = {name: rows.to_pylist() for name, rows in fit_all(truth, simulate(truth, seed).fleet()).items()}
    modes = {mode.name: mode for mode in truth.modes}
    found: dict[str, list[float]] = defaultdict(list)

    def judge(label: str, row: dict, column: str, true: float) -> None:
        found[f"{label}: error"].append(row[column] / true - 1)
        found[f"{label}: half width"].append(math.log(row[f"{column}_upper"] / row[column]))
        found[f"{label}: covered"].append(_holds(row, column, true))

    for row in tables.get("usage_rate_fits", [])[:1]:
        judge("median rate", row, "median_rate", truth.median_rate)
    for row in tables["expected_cost"]:
        label, stretch = ("current", 1.0) if row["is_current"] else ("longer", LONGER)
        if row["failure_mode"] == ALL:
            judge(f"{label} cost", row, "cost_per_unit", sum(true_cost(truth, each, stretch) for each in truth.modes))
        elif mode := modes.get(row["failure_mode"]):
            found[f"{label} cost by mode: covered"].append(
                _holds(row, "cost_per_unit", true_cost(truth, mode, stretch))
            )
    for row in tables.get("time_scale_fits", []):
        if row["method"] == "likelihood" and (mode := modes.get(row["failure_mode"])):
            verdict = {0: "age", 0.5: "both", 1: "usage"}[mode.usage_weight]  # type: ignore[index]
            found["verdict: right"].append(row["driven_by"] == verdict)
            found["verdict: undetermined"].append(row["driven_by"] == "undetermined")
            found["usage weight: covered"].append(_holds(row, "usage_weight", mode.usage_weight))
    found["analyses: failed"] = [row["status"] == "failed" for row in tables["analysis_status"]]
    return found


def _holds(row: dict, column: str, true: float) -> bool:
    lower, upper = row[f"{column}_lower"], row[f"{column}_upper"]
    return (lower is None or lower <= true) and (upper is None or true <= upper)


def report(name: str, fleets: int) -> None:
    pooled: dict[str, list[float]] = defaultdict(list)
    for seed in range(fleets):
        for figure, values in outcome(SCENARIOS[name], seed).items():
            pooled[figure] += values
    print(f"{name}, {fleets} fleets")
    for figure, values in pooled.items():
        spread = f", s.d. {np.std(values):.2%}" if figure.endswith("error") else ""
        print(f"  {figure:32} {np.mean(values):7.2%}{spread}", flush=True)


def grouping_shift(truth: ProductTruth, seed: int) -> float:
    """The largest change, in standard errors, when the cells are made far finer."""
    exposure = Exposure(simulate(truth, seed).fleet())
    usual, fine = (fit_intensities(fit_usage(exposure, fineness=cells), 20) for cells in (None, FINEST))
    shifts = []
    for fits, finer in zip(usual.fits, fine.fits, strict=True):
        best = best_of(fits)
        error = np.linalg.norm(best.errors, axis=1)
        shifts += list((finer[best.form].point - best.point)[error > 0] / error[error > 0])
    rates, finer_rates = (_parameters(fit.usage.rates.fits[0].distribution) for fit in (usual, fine))
    errors = [(_parameters(nudged) - rates) / FINITE_DIFFERENCE_STEP for nudged, _ in usual.usage.rates.errors]
    shifts += list((finer_rates - rates) / np.linalg.norm(errors, axis=0))
    for stretch in (1, LONGER):
        units = [
            unit_of(fit.model, Contract(Limits(stretch * truth.age_limit, stretch * truth.usage_limit)))
            for fit in (usual, fine)
        ]
        for name in units[0].names:
            of_mode = (unit.of_mode(name) for unit in units)
            claims, closer = (claims_under(users, users.ends()) for users in of_mode)
            shifts += list((closer.value - claims.value) / np.linalg.norm(claims.errors))
    return float(np.abs(shifts).max())


def _parameters(distribution: Distribution) -> np.ndarray:
    return np.array(list(distribution.parameters.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=400)
    parser.add_argument("scenarios", nargs="*", default=[*SCENARIOS, "grouping"])
    arguments = parser.parse_args()
    for name in arguments.scenarios:
        if name != "grouping":
            report(name, arguments.fleets)
            continue
        for units in (2000, 50_000, 1_000_000):
            worst = max(grouping_shift(replace(STANDARD, units=units), seed) for seed in range(3))
            print(f"grouping, {units:,} units: at most {worst:.3f} standard errors", flush=True)


if __name__ == "__main__":
    main()
