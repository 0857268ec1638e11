"""The policies of fitted fleets, against the truth that made them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.replay import WORLDS, replay
from benchmarks.worlds import ONE_MODE, with_modes
from claimcurve.errors import NotEstimableError
from claimcurve.policies.demand import fit_demand
from claimcurve.simulation.truth import simulate
from tests.analyses.fleets import Results


def test_demand_is_fitted_with_bounds_or_refused():
    random, inside = np.random.default_rng(0), 0
    price, period = random.uniform(80, 120, 20), random.choice([0.0, 90, 180], 20)
    for _ in range(100):
        fit = fit_demand(price, period, 1e9 * price**-3 * (period + 30) ** 0.4 * random.lognormal(0, 0.1, 20), 30, {})
        inside += abs(fit.demand.price_elasticity - 3) < 2.11 * np.linalg.norm(fit.errors[:, 1])
    assert 90 <= inside < 100
    with pytest.raises(NotEstimableError, match="period never varied"):
        fit_demand(price, 0 * period, price**-3, 30, {})
    assert fit_demand(
        price, 0 * period, price**-3, 30, {"period_elasticity": 0}
    ).demand.price_elasticity == pytest.approx(3)


@pytest.mark.parametrize(("degree", "frailty"), [(1, 1.5), (0.3, 0), (0.3, 1), (0, 1)])
def test_the_degree_of_repair_is_told_from_frailty(degree, frailty):
    truth = with_modes(
        replace(ONE_MODE, units=1500, frailty=frailty, read_share=0, claim_read_share=0),
        shape=2.5,
        scale=600,
        repair_degree=degree,
    )
    rows = [
        Results(simulate(truth, seed).fleet(), only=["repair_fits"]).row(
            "repair_fits", failure_mode="(all)", model="kijima_1"
        )
        for seed in range(10)
    ]
    assert sum(row["repair_degree_lower"] <= degree <= row["repair_degree_upper"] for row in rows) >= 8
    assert np.median([row["repair_degree"] for row in rows]) == pytest.approx(degree, abs=0.1)
    assert np.mean([row["frailty"] for row in rows]) == pytest.approx(frailty, abs=0.15)


def test_heavy_users_do_not_pass_for_frail_or_well_repaired():
    truth = replace(WORLDS["imperfect-repair"], units=6000)
    results = Results(simulate(truth, 3).fleet(), only=["repair_fits"])
    row = results.row("repair_fits", failure_mode="drive", model="kijima_1")
    assert [row[name] for name in ("repair_degree", "shape", "scale")] == pytest.approx([0.4, 3, 600], rel=0.08)
    assert row["frailty"] < 0.1


def test_one_warranty_has_one_cost_and_prorated_servicing_has_bounds():
    shop = {"unit_cost": 0, "setup_cost": 1, "cost_per_time": 1, "shop_failure_cost": 1}
    prorated = {"prorated": {"factor": 1, "costs": [900, 1200, 1500]}, "regions": [[365, 20_000], [730, 40_000]]}
    policy = {"burn_in": shop, "servicing": {"replace_cost": 600, **prorated}}
    fleet = simulate(replace(WORLDS["frail"], units=3000), 0).fleet()
    tables = ["expected_cost", "cost_by_limits", "recommendations"]
    results = Results(fleet, only=tables, warranty={"age_limit": 1096, "usage_limit": 60_000}, policy=policy)
    today, cell = results.row("expected_cost", failure_mode="(all)"), {"age_limit": 1096, "usage_limit": 60_000}
    for side in ("", "_lower", "_upper"):
        found = results.row("cost_by_limits", **cell)[f"cost_per_unit{side}"]
        assert found == pytest.approx(today[f"cost_per_unit_latest{side}"], rel=1e-9)
    without = results.row("policy_burn_in", repairable=True)["cost_without_burn_in"]
    assert without == pytest.approx(today["cost_per_unit_latest"], rel=1e-9)
    row = results.row("policy_servicing", strategy="A", layout="stated")
    assert 0.8 * row["cost_per_unit"] < row["cost_per_unit_lower"] < row["cost_per_unit"] < row["cost_per_unit_upper"]
    advice = results.row("recommendations", decision="servicing")
    sold = fleet.units.weight @ (fleet.units.start > fleet.calendar.as_of - 366)  # a leap year
    assert advice["saving_per_year"] == pytest.approx(sold * advice["saving_per_unit"]) != 0


def test_a_typed_cost_that_the_claims_contradict_is_named_and_a_history_gives_the_demand():
    history = [
        {"price": p, "period": t, "sales": 1e12 * p**-3 * (t + 30) ** 0.3 * n}
        for p, t, n in ((1500, 0, 1), (1600, 90, 1.02), (1700, 0, 0.99), (1500, 180, 1), (1800, 90, 1.01))
    ]
    policy = {
        "servicing": {"replace_cost": 900, "repair_cost": 700},
        "pro_rata": {"production_cost": 1000, "history": history, "demand": {"period_offset": 30}},
    }
    fleet = simulate(replace(ONE_MODE, units=3000), 0).fleet()
    results = Results(fleet, only=["policy_servicing", "policy_pro_rata"], warranty={"age_limit": 1096}, policy=policy)
    assert any(
        "repair_cost is 700, but a claim costs 20" in text or "costs 19" in text
        for text in results.column("warnings", "message")
    )
    assert results.row("demand_fits", parameter="price_elasticity")["estimate"] == pytest.approx(3, abs=0.2)
    offer = results.row("policy_pro_rata")
    assert offer["profit_per_period"] == pytest.approx(offer["profit_rate"] * offer["cycle_length"])


@pytest.mark.slow
@pytest.mark.parametrize("world", ["frail", "imperfect-repair", "infant", "design-change"])
def test_the_advice_costs_what_it_says_when_it_is_replayed(world):
    found = replay(WORLDS[world], 0)
    contract = found.pop("contract")
    assert contract.lower < contract.replayed < contract.upper
    assert contract.stated == pytest.approx(contract.replayed, rel=0.1)
    assert [each.stated for each in found.values()] == pytest.approx(
        [each.replayed for each in found.values()], rel=0.05
    )
    assert min(each.saving for each in found.values()) >= 0 < max(each.saving for each in found.values())
