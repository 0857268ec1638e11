"""Replays an investigation's advice on the failures that its fleet went on to have, and checks its verdicts on fixes.

python -m benchmarks.campaigns [--fleets N] [WORLD ...]
"""

import argparse
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

import claimcurve
from claimcurve.simulation.truth import ModeTruth, ProductTruth, SimulatedProduct, simulate
from claimcurve.simulation.writing import as_uploads

FIRST_BUILD, FIX, REMOVES, TAKE_UP = date(2022, 10, 1), date(2024, 1, 1), 0.9, 0.8
COSTS = (0.5, 0.8, 1.25, 2.0)  # of a campaign, in units of the true cost at which it breaks even
_HOSE = ModeTruth("hose", 1.0, 4000, mean_cost=500, built_from=FIRST_BUILD, design_change=(FIX, 0.1))
_VAN = ProductTruth((ModeTruth("trim", 0.8, 4000), _HOSE), units=8000, read_share=0, claim_read_share=0)


def _with_hose(truth: ProductTruth = _VAN, **changes: Any) -> ProductTruth:
    return replace(truth, modes=(truth.modes[0], replace(_HOSE, **changes)))


_BY_USE = replace(_VAN, usage_limit=60_000, read_share=0.3, claim_read_share=1)
CAMPAIGNS = {
    "steady": _VAN,
    "wearing-out": _with_hose(shape=2.0, scale=1500),
    "infant": _with_hose(shape=0.6, scale=15_000),
    "by-use": _with_hose(_BY_USE, shape=1.5, scale=2200, usage_weight=1),
    "few-claims": replace(_VAN, units=1000),
    "lemons": replace(_VAN, frailty=4),
    "levels-off": _with_hose(shape=1.5, scale=500, susceptible=0.15),
}
_FIELD = {"built_from": None, "design_change": None}
FIXES = {  # each with the key that states it, and the share of the rate that it leaves
    "design-change": (_with_hose(design_change=(FIX, 0.3)), "built_from", 0.3),
    "design-change-useless": (_with_hose(design_change=None), "built_from", 1.0),
    "field-fix": (_with_hose(**_FIELD, field_fix=(FIX, 0.5)), "fixed_from", 0.5),
    "field-fix-useless": (_with_hose(replace(_VAN, frailty=4), **_FIELD), "fixed_from", 1.0),
    "field-fix-seasons": (_with_hose(**_FIELD, season=0.5), "fixed_from", 1.0),
}


def followed(product: SimulatedProduct, entries: list[dict[str, Any]], **more: Any) -> dict[str, pl.DataFrame]:
    truth, tables = product.truth, as_uploads([product])
    limits = {"age_limit": truth.age_limit} | ({"usage_limit": truth.usage_limit} if truth.read_share else {})
    stated = [{"name": str(n), "claims": "failure_mode = 'hose'"} | entry for n, entry in enumerate(entries)]
    settings = {"as_of": truth.as_of, "warranty": limits, "investigations": stated} | more
    given = {name: rows for name, rows in tables.items() if rows.height}
    with claimcurve.analyse(**given, settings=settings, only="investigations", strict=True) as results:
        return {name: results[name] for name in ("investigations", "campaign_choices")}


def still_to_come(product: SimulatedProduct) -> pl.DataFrame:
    """By month of build, of the faulty builds: the units that a campaign would call, and their hoses' later cost."""
    claims, as_of = product.claims, product.calendar.as_of
    is_later = (claims.mode == 1) & (product.start[claims.unit] + claims.age > as_of)
    built = pl.Series(product.built.astype("datetime64[D]"))
    units = pl.DataFrame(
        {
            "production_month": built.dt.month_start(),
            "units": product.start + product.truth.age_limit > as_of,
            "cost": np.bincount(claims.unit[is_later], claims.cost[is_later], len(built)),
        }
    )
    return units.filter(built.is_between(FIRST_BUILD, FIX, "left")).group_by("production_month").sum()


def replayed(truth: ProductTruth, seed: int) -> list[dict[str, float]]:
    """For each cost of a campaign, what was said, and what each course then cost."""
    product = simulate(truth, seed)
    months = still_to_come(product)
    on_fail, costs = months["cost"].sum(), np.array(COSTS) * REMOVES * months["cost"].sum() / months["units"].sum()
    entry = {
        "units": f"production_date >= '{FIRST_BUILD}'",
        "built_from": FIX,
        "take_up": TAKE_UP,
        "fix_removes": REMOVES,
    }
    tables, rows = followed(product, [entry | {"campaign_cost": float(cost)} for cost in costs]), []
    for said, cost in zip(tables["investigations"].to_dicts(), costs, strict=True):
        paying = tables["campaign_choices"].filter(investigation=said["investigation"], pays=True)["production_month"]
        saving = (TAKE_UP * (REMOVES * months["cost"] - cost * months["units"])).to_numpy()
        is_called = months["production_month"].is_in(paying.implode()).to_numpy() | (said["advice"] == "campaign")
        rows.append(
            {
                "error": said["cost_fix_on_fail"] / on_fail - 1,
                "inside": said["cost_fix_on_fail_lower"] <= on_fail <= said["cost_fix_on_fail_upper"],
                "advised": saving @ is_called / on_fail,
                "stated": said["saving"] / on_fail,
                "always": saving.sum() / on_fail,
                "hindsight": saving.clip(0).sum() / on_fail,
            }
        )
    return rows


def verdict(world: str, seed: int) -> dict[str, Any]:
    truth, key, _ = FIXES[world]
    units = {"units": f"production_date >= '{FIRST_BUILD}'"} if key == "built_from" else {}
    return followed(simulate(truth, seed), [{key: FIX} | units])["investigations"].row(0, named=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", default=[*CAMPAIGNS, *FIXES], metavar="WORLD")
    parser.add_argument("--fleets", type=int, default=20)
    given = parser.parse_args()
    for name in given.worlds:
        if name in CAMPAIGNS:
            rows = pl.DataFrame([row for seed in range(given.fleets) for row in replayed(CAMPAIGNS[name], seed)])
            means = rows.with_columns(absolute=pl.col("error").abs()).mean().row(0, named=True)
            print(f"{name}: " + ", ".join(f"{what} {value:+.1%}" for what, value in means.items()), flush=True)
        else:
            rows, left = pl.DataFrame([verdict(name, seed) for seed in range(given.fleets)]), FIXES[name][2]
            inside = ((rows["fix_ratio_lower"] <= left) & (rows["fix_ratio_upper"].fill_null(np.inf) >= left)).sum()
            verdicts = dict(rows["verdict"].value_counts().sort("verdict").rows())
            print(f"{name}: {rows['fix_ratio'].mean():.2f} for {left}, inside {inside} times, {verdicts}", flush=True)


if __name__ == "__main__":
    main()
