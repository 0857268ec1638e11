"""A program written against the first release. Run with that release, it prints first-release/numbers.json."""

import json
from dataclasses import replace
from datetime import date

import numpy as np


def numbers():
    from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
    from claimcurve.stats import alerts, mcf, usage
    from claimcurve.stats.cohorts import Cohorts
    from claimcurve.stats.exposure import Exposure
    from claimcurve.stats.fleet_fit import fit_fleet
    from claimcurve.stats.forecast import Method, forecast
    from claimcurve.stats.reserve import reserve

    fleet = simulate(ProductTruth((ModeTruth("gear", 2, 1500),), units=1000), 0).fleet()
    method = Method(horizon=1096, min_claims=20, max_modes=100, fit=lambda exposure: fit_fleet(exposure, 20).model)
    found = {
        "reserve": reserve(outlook=forecast(exposure=Exposure(fleet), method=method), confidence=0.9).amount,
        "mcf": mcf.mcf(mcf.Events.of(fleet, fleet.by_age)).mean[-1],
        "median rate": usage.fit_usage(Exposure(fleet)).median_rate,
        "tail": alerts.negative_binomial_tail(np.array([0.0, 3, 40]), np.array([1.0, 2, 20]), np.array([1.5, 2, 1.1])),
    }
    modes = (
        ModeTruth("gear", 1.5, 600, bad_month=date(2024, 3, 1)),
        ModeTruth("board", 0.7, 900, event=(date(2024, 9, 1), date(2024, 9, 30), 3.0)),
    )
    steady = simulate(ProductTruth(modes, units=3000, selling_days=400), 1).fleet()
    limits = np.where(np.arange(3000) % 2, 9000.0, np.inf)
    batch = simulate(ProductTruth(modes, units=3000, selling_days=20, as_of=date(2024, 4, 10)), 2)
    fleets = {
        "steady sales": steady,
        "two usage limits": replace(steady, units=replace(steady.units, usage_limit=limits)),
        "counted claims": replace(steady, identified=False),
        "sold together": replace(batch, truth=replace(batch.truth, as_of=date(2024, 12, 31))).fleet(),
    }
    for name, fleet in fleets.items():
        scans = {
            "production": alerts.scan_production_months(Cohorts.of(Exposure(fleet)), fleet),
            "calendar": alerts.scan_calendar_months(Exposure(fleet), fleet),
        }
        found |= {f"{name}: {kind} {part}": each for kind, scan in scans.items() for part, each in vars(scan).items()}
    return {name: np.ravel(values).astype(float).tolist() for name, values in found.items()}


if __name__ == "__main__":
    print(
        "{", ",\n".join(f" {json.dumps(name)}: {json.dumps(each)}" for name, each in numbers().items()), "}", sep="\n"
    )
