"""The time that each family of policies takes for one product, and the error of the renewal solver.

Run as `python -m benchmarks.policies`. Times are CPU seconds, the least of three runs.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import gammainc
from threadpoolctl import threadpool_limits

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.policies.families import add_policies
from claimcurve.policies.renewal import expected_failures
from claimcurve.settings import ProductSettings
from claimcurve.stats.distributions.averaging import nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.intensity.forms import Intensity, TimeScale, Variant
from claimcurve.stats.model.product_model import ModeModel, ProductModel

TARGET_SECONDS = 2.0
WARRANTY = {"age_limit": 1096, "usage_limit": 60_000}
RATES = Distribution("lognormal", {"median": 55, "sigma": 0.5})
LIFETIMES = (
    Distribution("bathtub", {"early_shape": 0.5, "early_scale": 9000, "wear_shape": 2.5, "wear_scale": 1500}),
    Distribution("gamma", {"shape": 0.8, "scale": 1500}),
)
PRO_RATA = {
    "production_cost": 2600,
    "replace_cost": 2900,
    "minimal_repair_cost": 650,
    "general_repair_cost": 800,
    "repair_degree": 0.5,
    "demand": {"scale": 3e13, "price_elasticity": 3, "period_elasticity": 0.4, "period_offset": 90},
}
BURN_IN = {
    "unit_cost": 2600,
    "setup_cost": 5,
    "cost_per_time": 1,
    "shop_failure_cost": 120,
    "field_failure_cost": 600,
    "claim_limit": 1500,
    "cover": {"distribution": "exponential", "mean": 1096},
    "repair_cost": {"distribution": "gamma", "shape": 2, "scale": 300},
}
FLAT: dict[str, Any] = {"replace_cost": 1200, "repair_cost": 1000}
PRORATED = {
    "replace_cost": 1200,
    "prorated": {"factor": 1, "costs": [1500, 2000, 2500]},
    "regions": [[365, 25_000], [730, 40_000]],
}


def modes(count: int) -> tuple[ModeModel, ...]:
    """Modes from early failure to wear-out, with about 1.5 claims a unit in all, and an error in each level."""
    shapes = np.geomspace(0.6, 4, count) if count > 1 else [2.5]
    intensities = [{"shape": shape, "a0": 900 * count ** (1 / shape), "a1": 0.6, "r0": 55} for shape in shapes]
    errors = [Variant(Intensity("power", each | {"a0": 0.99 * each["a0"]}), 1) for each in intensities]
    return tuple(
        ModeModel(str(place), Intensity("power", each), own_errors=(errors[place],))
        for place, each in enumerate(intensities)
    )


def cases() -> Iterator[tuple[str, str, ProductModel, dict[str, Any]]]:
    groups = tuple(TimeScale(0.01, 9000 * 100 ** (1 / shape), shape) for shape in np.geomspace(0.6, 4, 100))
    yield "equal_risk", "100 groups", ProductModel(RATES, time_scales=groups), {}
    for family, costs in (("pro_rata", PRO_RATA), ("burn_in", BURN_IN)):
        for lifetime in LIFETIMES:
            yield family, lifetime.name, ProductModel(lifetime=lifetime), costs
    for name, costs in (("flat", FLAT), ("prorated", PRORATED)):
        yield "servicing", f"{name}, stated", ProductModel(RATES, modes(1)), costs
        for count in (5, 100):
            yield "servicing", f"{name}, {count} fitted", ProductModel(RATES, modes(count), oldest_age=1096), costs


def seconds(family: str, model: ProductModel, costs: dict[str, Any]) -> float:
    settings = ProductSettings.model_validate({"warranty": WARRANTY, "policy": {family: costs}})
    times = []
    for _ in range(3):
        nodes_over.cache_clear()
        findings, start = Findings("benchmark"), time.process_time()
        add_policies(model, settings, "days", findings)
        times.append(time.process_time() - start)
    if f"policy_{family}" not in findings.tables():
        raise RuntimeError(f"{family} gave no answer, so its time means nothing")
    return min(times)


def worst_renewal_error(shape: float) -> float:
    """Against the exact series for a gamma life, from a hundredth of a mean life to ten thousand."""
    hazard = Distribution("gamma", {"shape": shape, "scale": 1 / shape}).cumulative_hazard
    terms = shape * np.arange(1, 50_000)
    ages = (0.01, 0.3, 1, 3, 10, 100, 10_000)
    return max(abs(expected_failures(hazard, age) / gammainc(terms, age * shape).sum() - 1) for age in ages)


def main() -> None:
    print(f"{'family':<12}{'case':<24}{'seconds':>8}{'of target':>11}")
    for family, name, model, costs in cases():
        taken = seconds(family, model, costs)
        print(f"{family:<12}{name:<24}{taken:>8.3f}{taken / TARGET_SECONDS:>11.0%}")
    print(f"\n{'gamma shape':<14}worst relative error of the renewal function")
    for shape in (0.1, 0.3, 0.8, 2, 5):
        print(f"{shape:<14}{worst_renewal_error(shape):.0e}")


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):  # as in a refresh
        main()
