"""How often sound fleets raise an alert in a year of refreshes, and how long it takes to find a doubled rate.

python -m benchmarks.alert_accuracy [--fleets N] [SCENARIO ...]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from benchmarks.outlook_fleets import STANDARD, counted, sold_on_one_day
from benchmarks.worlds import with_modes
from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun, has_failure
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.stats.fleet import Fleet

# No usage limit or readings: they would triple the time, and add nothing that the scans look at.
PLAIN = replace(STANDARD, units=40_000, usage_limit=np.inf, read_share=0, claim_read_share=0)
SEASONAL = with_modes(replace(PLAIN, lots=400, has_suppliers=True), season=0.5)
SOUND = {
    "seasons": SEASONAL,
    "young": replace(SEASONAL, selling_days=730),
    "small": replace(SEASONAL, units=2000, lots=60),
    "lemons": replace(SEASONAL, units=20_000, frailty=4),
    "usage": with_modes(replace(STANDARD, units=20_000), season=0.5),
    "many-modes": replace(
        PLAIN, units=5000, modes=tuple(ModeTruth(f"mode {n}", 1.0, 8000.0 * n) for n in range(1, 41))
    ),
    "counted": with_modes(PLAIN, season=0.5),
    "sold-together": PLAIN,
}
_ONSET = date(2024, 1, 1)
DOUBLED = {"calendar_shift": {"field_fix": (_ONSET, 2.0)}, "production_shift": {"design_change": (_ONSET, 2.0)}}


def alerts_of(fleet: Fleet, **settings: Any) -> list[dict[str, Any]]:
    stated = ProductSettings(**{"compare_by": list(fleet.attributes), **settings})
    tables = ProductRun.of(Product("product", fleet, stated, "days"), ["alerts"]).run_all()
    assert not has_failure(tables)
    return tables["alerts"].to_pylist() if "alerts" in tables else []


def with_fault(truth: ProductTruth, place: int, **fault: Any) -> ProductTruth:
    return replace(truth, modes=tuple(replace(m, **fault) if at == place else m for at, m in enumerate(truth.modes)))


def refreshes(fleet: Fleet, days_apart: int) -> Iterator[tuple[int, Fleet]]:
    """Through the last year: the days since it began, and what was known then."""
    assert fleet.calendar
    for day in range(365 % days_apart + days_apart, 366, days_apart):
        yield day, fleet.known_at(fleet.calendar.as_of - 365 + day)


def raises_an_alert(scenario: str, seed: int, days_apart: int) -> bool:
    product = simulate(SOUND[scenario], seed)
    fleet = (sold_on_one_day(product, 500 + 37 * seed % 600) if scenario == "sold-together" else product).fleet()
    return any(
        alerts_of(counted(known) if scenario == "counted" else known) for _, known in refreshes(fleet, days_apart)
    )


def months_to_find(kind: str, seed: int, days_apart: int) -> float:
    fleet = simulate(with_fault(SEASONAL, 1, **DOUBLED[kind]), seed).fleet()
    days = (
        day for day, known in refreshes(fleet, days_apart) if any(a["failure_mode"] == "seal" for a in alerts_of(known))
    )
    return next(days, np.inf) / 30.4375


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=[*SOUND, *DOUBLED], metavar="SCENARIO")
    parser.add_argument("--fleets", type=int, default=40)
    parser.add_argument("--days-apart", type=int, default=30, help="between refreshes")
    arguments = parser.parse_args()
    seeds, apart = range(arguments.fleets), arguments.days_apart
    for scenario in arguments.scenarios:
        if scenario in SOUND:
            raised = sum(raises_an_alert(scenario, seed, apart) for seed in seeds)
            print(f"sound, {scenario}: {raised} of {len(seeds)} fleets raise an alert in a year", flush=True)
        else:
            months = [months_to_find(scenario, seed, apart) for seed in seeds]
            middle, most = np.quantile(months, [0.5, 0.9], method="higher")
            print(
                f"{scenario}: half are found within {middle:.0f} months, and nine in ten within {most:.0f}", flush=True
            )


if __name__ == "__main__":
    main()
