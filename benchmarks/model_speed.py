"""CPU time and peak memory of all the model fits, beside the time to simulate the same fleet.

python -m benchmarks.model_speed
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace

from threadpoolctl import threadpool_limits

from benchmarks.model_fleets import STANDARD, fit_all, with_more_modes
from claimcurve.simulation.truth import ProductTruth, simulate

_MILLION = with_more_modes(replace(STANDARD, units=1_000_000), 5, 1.1)
PRODUCTS = {
    "10,000 units, 3 modes": replace(STANDARD, units=10_000),
    "5,000 units, 100 modes": with_more_modes(replace(STANDARD, units=5000), 100, 2.0),
    "1,000,000 units, 5 modes": _MILLION,
    "the same, no readings on claims": replace(_MILLION, claim_read_share=0),
}


def least_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def measure(truth: ProductTruth) -> str:
    product = simulate(truth, 0)
    fitting = least_seconds(lambda: fit_all(truth, product.fleet()))
    simulating = least_seconds(lambda: simulate(truth, 0))
    fleet = product.fleet()
    tracemalloc.start()
    modes = len(set(fit_all(truth, fleet)["intensity_fits"]["failure_mode"].to_pylist())) - 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (
        f"{len(fleet.claims.age):>9,} claims, {modes:>3} modes fitted: {fitting:5.2f} s "
        f"({1000 * fitting / modes:5.1f} ms a mode, {fitting / simulating:4.1f} × simulating it), {peak / 1e6:4.0f} MB"
    )


def main() -> None:
    for name, truth in PRODUCTS.items():
        print(f"{name:32} {measure(truth)}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):  # as in a refresh
        main()
