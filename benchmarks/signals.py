"""Whole refreshes of fleets with notes, month by month: false alerts of every kind, and the months to find a defect.

python -m benchmarks.signals [--fleets N] [--first SEED] [SCENARIO ...]
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import polars as pl

import claimcurve
from benchmarks.note_fleets import AS_OF, CATCH_ALL, DEFECT, World, known_on

SOUND = {
    "coded": World(),
    "uncoded": World(is_coded=False),
    "shared-parts": World(products=3, units=2000),
    "claims-alone": World(products=3, units=2000, has_units=False),
    "one-product-alone": World(has_units=False),
    "claims-alone-uncoded": World(products=3, units=2000, has_units=False, is_coded=False),
}
FAULTY = {
    "own-code": World(defect=DEFECT),
    "catch-all": World(defect=CATCH_ALL),
    "another-code": World(defect="part 0"),
    "no-codes": World(defect=CATCH_ALL, is_coded=False),
    "no-units": World(defect=CATCH_ALL, has_units=False),
}
_PURE = 0.8  # of an alert's claims, for it to be about the defect


def alerts_by_month(world: World, seed: int, days_apart: int) -> Iterator[tuple[float, pl.DataFrame]]:
    """Through the last year: the months since it began, and each alert with the defect's part in it."""
    tables = world.tables(seed)
    for day in range(365 % days_apart + days_apart, 366, days_apart):
        today = AS_OF - timedelta(365 - day)
        known, settings = known_on(tables, today), world.settings | {"as_of": today}
        with claimcurve.analyse(**known, settings=settings, only="alerts", strict=True) as results:
            of_defect = tables["claims"].filter(truth=DEFECT).filter(pl.col("report_date") <= today)["claim_id"]
            hits = pl.col("claim_id").is_in(of_defect.implode())
            shares = (
                results["alert_claims"].group_by("alert_id").agg(purity=hits.mean(), held=hits.sum() / len(of_defect))
            )
            yield day / 30.4375, results["alerts"].join(shares, "alert_id", "left")


def false_kinds(world: World, seed: int, days_apart: int) -> set[str]:
    return {kind for _, alerts in alerts_by_month(world, seed, days_apart) for kind in alerts["kind"]}


def months_to_find(world: World, seed: int, days_apart: int) -> float:
    """Until an alert has little but the defect's claims."""
    looks = alerts_by_month(world, seed, days_apart)
    return next((months for months, alerts in looks if (alerts["purity"] >= _PURE).any()), np.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=[*SOUND, *FAULTY], metavar="SCENARIO")
    parser.add_argument("--fleets", type=int, default=20)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--days-apart", type=int, default=30, help="between refreshes")
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.fleets)
    for name in given.scenarios:
        if name in SOUND:
            raised = [false_kinds(SOUND[name], seed, given.days_apart) for seed in seeds]
            kinds = dict(Counter(kind for each in raised for kind in each))
            print(
                f"sound, {name}: {sum(map(bool, raised))} of {len(seeds)} raise an alert in a year {kinds}", flush=True
            )
        else:
            months = [months_to_find(FAULTY[name], seed, given.days_apart) for seed in seeds]
            middle, most = np.quantile(months, [0.5, 0.9], method="higher")
            print(f"{name}: half are found within {middle:.0f} months, and nine in ten within {most:.0f}", flush=True)


if __name__ == "__main__":
    main()
