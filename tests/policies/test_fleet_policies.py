"""The policies of a fitted fleet: by hand, against the stated model's formulas, and replayed."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.replay import WORLDS, replay
from benchmarks.worlds import ONE_MODE, with_modes
from claimcurve.errors import NotEstimableError
from claimcurve.policies.fleet.contracts import contract_costs, given_claims
from claimcurve.policies.fleet.pro_rata import fit_demand, fleet_cycle
from claimcurve.policies.fleet.regions import SHAPES, Regions
from claimcurve.policies.fleet.servicing import FleetServicing
from claimcurve.policies.fleet.unit import units_of
from claimcurve.policies.pro_rata import Repair, sales_cycle
from claimcurve.policies.servicing import Corner, Servicing, Window
from claimcurve.simulation.truth import simulate
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from tests.analyses.fleets import Results
from tests.policies.scenarios import named

WEAR = Intensity("linear_scale", {"shape": 3, "a0": 4, "a1": 1})
STEADY = Intensity("age_only", {"shape": 1, "a0": 2})
RATES = named("lognormal", median=1, sigma=0.4)


def units(intensity, limits=(3, 4), rates=RATES, frailty=0.0, modes=None):
    model = ProductModel(rates, (ModeModel("pump", intensity, 100),), oldest_age=3, frailty=frailty)
    return units_of(model, Contract(Limits(*limits), modes or {}))


def test_servicing_agrees_with_the_stated_models_integrals():
    fleet, stated = FleetServicing(units(WEAR)[0], 250, (None,)), Servicing([WEAR], RATES, Corner(3, 4), 250, 100)
    cost, replacements = fleet.with_windows(np.array([1, 1.2]), np.array([2.2, 3]))
    exact = stated.with_window(Window(Corner(1, 1.2), Corner(2.2, 3)))
    assert (cost, replacements) == pytest.approx((exact.cost, exact.replacements), rel=0.01)
    assert fleet.always_replace().cost == pytest.approx(stated.always_replace().cost, rel=0.01)


@pytest.mark.parametrize("degree", [0, 0.5, 1])
def test_the_sales_cycle_agrees_with_the_renewal_equation(degree):
    [unit, *_] = units(Intensity("age_only", {"shape": 2, "a0": 2}), (3, np.inf), None)
    found = fleet_cycle(unit, unit.so_far[0], 2, 10, Repair(1, degree))
    exact = sales_cycle(named("weibull", shape=2, scale=2), 2, 10, Repair(1, degree))
    figures = [(each.expected_failures, each.length, float(each.share_paid(0.5))) for each in (found, exact)]
    assert figures[0] == pytest.approx(figures[1], rel=0.015)


def test_a_contract_worked_by_hand():
    # Half a claim a year; a unit that had 3 where 1.5 were expected is 1.6 times as frail as most.
    [unit, *_] = units(STEADY, (3, np.inf), None, frailty=1.0)
    costs, seen = contract_costs(unit, np.array([3.0, 2]), np.array([2.0]), 0)
    assert costs.ravel() == pytest.approx([100, 50])
    assert given_claims(unit, seen, np.array([3.0]))[0].ravel()[0] == pytest.approx(1.6)


def test_the_shapes_worked_by_hand_with_a_modes_own_cover():
    def cost(shape, **contract):
        regions = Regions(units(STEADY, (3, 2), named("fixed", value=2), **contract))
        return regions.cost(SHAPES[shape](np.array(3.0), 2 / regions.unit.rates)).value

    assert [cost(shape) for shape in SHAPES] == pytest.approx([50, 150, 75, 37.5])
    assert cost("strip", modes={"pump": Limits(0.5, np.nan)}) == pytest.approx(25)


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
@pytest.mark.parametrize("world", ["frail", "imperfect-repair", "infant"])
def test_the_advice_costs_what_it_says_when_it_is_replayed(world):
    found = replay(WORLDS[world], 0)
    contract = found.pop("contract")
    assert contract.lower < contract.replayed < contract.upper
    assert [each.stated for each in found.values()] == pytest.approx(
        [each.replayed for each in found.values()], rel=0.05
    )
    assert min(each.saving for each in found.values()) >= 0 < max(each.saving for each in found.values())
