"""How often sound fleets raise an alert, and how often a bad production month is found.

python -m benchmarks.alert_accuracy [--fleets N] [SCENARIO ...]
"""

import argparse
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from benchmarks.outlook_fleets import STANDARD, counted, sold_on_one_day
from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, simulate
from claimcurve.stats.fleet import Fleet

# On as_of, no unit of these months has been in service for over six months.
BAD_MONTHS = (date(2024, 7, 1), date(2024, 8, 1), date(2024, 9, 1))
ENOUGH_CLAIMS = 30
SOUND = {
    "mature": STANDARD,
    "young": replace(STANDARD, selling_days=548),
    "small": replace(STANDARD, units=2000),
    "lemons": replace(STANDARD, units=20_000, frailty=4),
    "many-modes": replace(
        STANDARD, units=5000, modes=tuple(ModeTruth(f"mode {rank}", 1.0, 8000.0 * rank, 0.5) for rank in range(1, 101))
    ),
    "counted": STANDARD,
    "sold-together": STANDARD,
}


def alerts_of(fleet: Fleet) -> list[dict[str, Any]]:
    return (
        ProductRun.of(Product("product", fleet, ProductSettings(), "days"), ["alerts"]).run_all()["alerts"].to_pylist()
    )


def sound_fleet(scenario: str, seed: int) -> Fleet:
    if scenario == "sold-together":
        return sold_on_one_day(simulate(SOUND[scenario], seed), days_ago=200 + 37 * seed % 900).fleet()
    fleet = simulate(SOUND[scenario], seed).fleet()
    return counted(fleet) if scenario == "counted" else fleet


def false_alarms(scenario: str, fleets: int) -> int:
    """The number of sound fleets that raise any alert."""
    return sum(bool(alerts_of(sound_fleet(scenario, seed))) for seed in range(fleets))


def bad_batches(fleets: int) -> list[tuple[int, bool]]:
    """For fleets with one mode tripled in one month: that month's claims of the mode, and whether it was alerted."""
    results = []
    for seed in range(fleets):
        place = seed % 2  # the two modes that have claims so early in life
        month = BAD_MONTHS[seed % len(BAD_MONTHS)]
        modes = list(STANDARD.modes)
        modes[place] = replace(modes[place], bad_month=month)
        fleet = simulate(replace(STANDARD, modes=tuple(modes)), seed).fleet()
        built = fleet.units.production_month[fleet.claims.unit].astype("datetime64[M]")
        claims = int(((built == np.datetime64(month, "M")) & (fleet.claims.mode == place)).sum())
        raised = {(alert["kind"], alert["failure_mode"], alert["period"]) for alert in alerts_of(fleet)}
        results.append((claims, ("production_month", modes[place].name, month) in raised))
    return results


def main() -> None:
    scenarios = ["bad-batch", *SOUND]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=scenarios, metavar="|".join(scenarios))
    parser.add_argument("--fleets", type=int, default=1000)
    arguments = parser.parse_args()
    for scenario in arguments.scenarios:
        if scenario in SOUND:
            raised = false_alarms(scenario, arguments.fleets)
            print(f"sound, {scenario}: {raised} of {arguments.fleets} fleets raise an alert", flush=True)
            continue
        results = bad_batches(arguments.fleets)
        for fewest, most in ((ENOUGH_CLAIMS, np.inf), (ENOUGH_CLAIMS, ENOUGH_CLAIMS + 9)):
            found = [alerted for claims, alerted in results if fewest <= claims <= most]
            print(f"bad batch with {fewest} to {most} claims: {sum(found)} of {len(found)} found", flush=True)


if __name__ == "__main__":
    main()
