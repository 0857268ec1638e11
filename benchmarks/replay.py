"""Applies each recommendation to fresh units, failure by failure, and sets their cost beside the stated one.

python -m benchmarks.replay [--fleets N] [--first SEED] [WORLD ...]
"""

import argparse
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun, has_failure
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.stats.numerics.arrays import Floats

UNITS = 100_000
_TRIM = ModeTruth("trim", shape=0.5, scale=1500, mean_cost=120)
_DRIVE = ModeTruth("drive", shape=3.0, scale=800, usage_weight=0.6, mean_cost=900)
UNLIKE = ProductTruth((_TRIM, _DRIVE), units=20_000, usage_limit=60_000, frailty=0)
WORLDS = {
    "unlike-modes": UNLIKE,
    "frail": replace(UNLIKE, frailty=1.0),
    "imperfect-repair": replace(UNLIKE, modes=(_TRIM, replace(_DRIVE, scale=600, repair_degree=0.4))),
    "design-change": replace(
        UNLIKE, modes=(_TRIM, replace(_DRIVE, design_change=(date(2022, 7, 1), 0.5))), frailty=0.3
    ),
    "infant": replace(
        UNLIKE, modes=(replace(_TRIM, shape=0.4, mean_cost=600), replace(_DRIVE, scale=2500)), frailty=0.5
    ),
    "nothing-to-gain": replace(UNLIKE, modes=(replace(_TRIM, shape=1.0), replace(_DRIVE, shape=1.1, scale=3000))),
}
SHOP = {"unit_cost": 1000, "setup_cost": 1, "cost_per_time": 0.2, "shop_failure_cost": 10}
POLICY = {
    "servicing": {"replace_cost": 1100, "modes": {"drive": {"replace_cost": 1200}}},
    "burn_in": SHOP,
    "contracts": {"terms": [180], "deductible": 50, "adverse_selection": 0},
    "pro_rata": {
        "production_cost": 1000,
        "free_period": 365,
        "demand": {"scale": 1e12, "price_elasticity": 3, "period_elasticity": 0.3, "period_offset": 30},
    },
}


@dataclass
class Fleet:
    """Units built now. Each mode of each has the time of its next failure."""

    truth: ProductTruth
    rate: Floats
    random: np.random.Generator

    def __post_init__(self) -> None:
        size = len(self.rate)
        self.born, self.frailty = np.zeros(size), np.ones(size)
        self.due = np.zeros((size, len(self.truth.modes)))
        self.renew(np.arange(size), np.zeros(size))

    def renew(self, units: Any, now: Floats) -> None:
        spread = self.truth.frailty
        self.born[units], self.frailty[units] = now, self.random.gamma(1 / spread, spread, len(now)) if spread else 1
        for mode in range(len(self.truth.modes)):
            self.repair(units, mode, now)

    def repair(self, units: Any, place: int, now: Floats) -> None:
        mode = self.truth.modes[place]
        scale = mode.scale / (1 - mode.usage_weight + mode.usage_weight * self.rate[units] / self.truth.median_rate)
        level = self.frailty[units] * (mode.design_change[1] if mode.design_change else 1)
        age = (now - self.born[units]) * (1 if mode.repair_degree is None else mode.repair_degree) / scale
        later = (age**mode.shape + self.random.exponential(size=len(now)) / np.maximum(level, 1e-12)) ** (
            1 / mode.shape
        )
        self.due[units, place] = now + scale * (later - age)

    def run(
        self, until: Floats, window: tuple[Floats, Floats] | None = None, deductible: float = 0
    ) -> tuple[Floats, Floats]:
        """Each unit's cost and failures up to these times. The first failure in a window gets a new unit."""
        cost, failures = np.zeros((2, len(self.rate)))
        may_replace = np.full(len(cost), window is not None)
        units = np.arange(len(cost))
        while len(units := units[self.due[units].min(axis=1) <= until[units]]):
            now, mode = self.due[units].min(axis=1), self.due[units].argmin(axis=1)
            failures[units] += 1
            is_new = may_replace[units] & (window is not None and (now > window[0][units]) & (now <= window[1][units]))
            may_replace[units[is_new]] = False
            cost[units[is_new]] += POLICY["servicing"]["replace_cost"]
            self.renew(units[is_new], now[is_new])
            for place, truth in enumerate(self.truth.modes):
                own, sigma = ~is_new & (mode == place), self.truth.cost_sigma
                price = truth.mean_cost * self.random.lognormal(-(sigma**2) / 2, sigma, own.sum())
                cost[units[own]] += np.maximum(price - deductible, 0)
                self.repair(units[own], place, now[own])
        return cost, failures


def run_part(fleet: Fleet, until: Floats, row: dict[str, Any]) -> float:
    """One mode's mean cost under a row of `policy_part_servicing`. A new part keeps its unit's frailty."""
    place = [mode.name for mode in fleet.truth.modes].index(row["failure_mode"])
    first, second = (np.minimum(row[f"age_{n}"] or np.inf, (row[f"usage_{n}"] or np.inf) / fleet.rate) for n in "12")
    opens, closes = {"A": (first, second), "B": (second, until)}.get(row["strategy"], (0 * until, until))
    left = np.full(len(until), {"always_repair": 0.0, "always_replace": np.inf}.get(row["strategy"], 1.0))
    cost, units = 0.0, np.arange(len(until))
    while len(units := units[fleet.due[units, place] <= until[units]]):
        now = fleet.due[units, place]
        is_new = (left[units] > 0) & (now > opens[units]) & (now <= closes[units])
        left[units] -= is_new
        fleet.born[units[is_new]] = now[is_new]
        cost += np.where(is_new, row["replace_cost"], fleet.truth.modes[place].mean_cost).sum()
        fleet.repair(units, place, now)
    return cost / len(until)


def fresh(truth: ProductTruth, seed: int, rate: float | None = None) -> tuple[Fleet, Floats]:
    """A fleet, and the end of each unit's cover."""
    random = np.random.default_rng([seed, 16])
    rates = truth.median_rate * random.lognormal(0, truth.rate_sigma, UNITS) if rate is None else np.full(UNITS, rate)
    return Fleet(truth, rates, random), np.minimum(truth.age_limit + 0.5, truth.usage_limit / rates)


def advice_for(truth: ProductTruth, seed: int) -> dict[str, list[dict[str, Any]]]:
    settings = ProductSettings(warranty={"age_limit": truth.age_limit, "usage_limit": truth.usage_limit}, policy=POLICY)
    wanted = [
        "policy_servicing",
        "policy_part_servicing",
        "policy_burn_in",
        "policy_equal_risk",
        "policy_pro_rata",
        "contract_prices",
        "warranty_shapes",
    ]
    tables = ProductRun.of(Product("product", simulate(truth, seed).fleet(), settings, "days"), wanted).run_all()
    assert not has_failure(tables)
    return {name: table.to_pylist() for name, table in tables.items()}


@dataclass(frozen=True)
class Replayed:
    stated: float
    lower: float
    upper: float
    replayed: float
    saving: float = 0.0  # replayed, where a change is advised

    @classmethod
    def of(cls, row: dict[str, Any], name: str, replayed: float, saving: float = 0.0, less: float = 0) -> "Replayed":
        return cls(*(row[name + side] - less for side in ("", "_lower", "_upper")), replayed, saving)


def replay(truth: ProductTruth, seed: int) -> dict[str, Replayed]:
    advice, found = advice_for(truth, seed), {}
    fleet, end = fresh(truth, seed)
    today, claims = fleet.run(end)
    fleet.run(np.full(UNITS, truth.age_limit))
    [row] = [r for r in advice["contract_prices"] if r["usage_rate"] is None and r["claims_so_far"] in (None, 1)][-1:]
    is_alike = (claims == 1) | (row["claims_so_far"] is None)
    found["contract"] = Replayed.of(
        row, "expected_cost", fleet.run(np.full(UNITS, truth.age_limit + 180), deductible=50)[0][is_alike].mean()
    )

    [row] = [r for r in advice["policy_servicing"] if r["is_best"]]
    cost = today.mean()
    if row["layout"]:
        fleet, end = fresh(truth, seed)
        first, second = (np.minimum(row[f"age_{n}"] or 0, (row[f"usage_{n}"] or 0) / fleet.rate) for n in "12")
        cost = fleet.run(end, (first, second) if row["strategy"] == "A" else (second, end))[0].mean()
    found["servicing"] = Replayed.of(row, "cost_per_unit", cost, today.mean() - cost)

    repairing, row = (
        next(r for r in advice["policy_part_servicing"] if r[name] == so)
        for name, so in (("strategy", "always_repair"), ("is_best", True))
    )
    without, cost = (run_part(*fresh(truth, seed), each) for each in (repairing, row))
    found["a part"] = Replayed.of(row, "cost_per_unit", cost, without - cost)

    [row], (fleet, end) = [r for r in advice["policy_burn_in"] if r["repairable"]], fresh(truth, seed)
    time = row["burn_in_time"]
    cost = (
        SHOP["setup_cost"]
        + SHOP["cost_per_time"] * time
        + SHOP["shop_failure_cost"] * fleet.run(0 * end + time)[1].mean()
    )
    cost += fleet.run(end + time)[0].mean()
    found["burn-in"] = Replayed.of(
        row, "total_cost", cost, row["worthwhile"] * (today.mean() - cost), SHOP["unit_cost"]
    )

    row = advice["policy_equal_risk"][-2]
    found["equal risk"] = Replayed.of(
        row, "risk", np.mean(fresh(truth, seed, row["usage_rate"])[0].due.min(axis=1) <= row["age_limit"])
    )

    [row], (fleet, end) = [r for r in advice["warranty_shapes"] if r["shape"] == "time_scale"], fresh(truth, seed)
    end = 1 / (1 / (row["age_limit"] or np.inf) + fleet.rate / (row["usage_limit"] or np.inf))
    found["time scale"] = Replayed.of(row, "cost_per_unit", fleet.run(end)[0].mean())

    [row], (fleet, end) = advice["policy_pro_rata"], fresh(truth, seed)
    found["pro-rata"] = Replayed.of(row, "unit_cost", fleet.run(np.minimum(end, 365))[0].mean(), less=1000)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", default=list(WORLDS), metavar="WORLD")
    parser.add_argument("--fleets", type=int, default=20)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    print(
        "| world | policy | mean absolute error | bias | inside the bounds | replayed saving "
        "|\n|---|---|--:|--:|--:|--:|"
    )
    for world in arguments.worlds:
        by_policy = defaultdict(list)
        for seed in range(arguments.first, arguments.first + arguments.fleets):
            for policy, outcome in replay(WORLDS[world], seed).items():
                by_policy[policy].append(list(vars(outcome).values()))
        for policy, outcomes in by_policy.items():
            stated, lower, upper, replayed, saving = np.transpose(outcomes)
            error, inside = stated / replayed - 1, np.mean((lower <= replayed) & (replayed <= upper))
            saved = f"{saving.mean():.0f}" if policy in ("servicing", "a part", "burn-in") else ""
            print(
                f"| `{world}` | {policy} | {np.abs(error).mean():.1%} | {error.mean():+.1%} | {inside:.0%} | {saved} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
