"""Simulated fleets against their truth. `python -m benchmarks.model_accuracy` does the same at length."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import gamma, norm, uniform, weibull_min

from benchmarks.model_accuracy import SCENARIOS, grouping_shift, outcome
from benchmarks.model_fleets import STANDARD, fit_all, true_cost
from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, simulate
from tests.analyses.models.fleets import WARRANTY, Results, event_list, simulated, with_rates, with_units

LIMITED = ProductSettings(warranty=WARRANTY)
TRUE_COST = sum(true_cost(STANDARD, mode) for mode in STANDARD.modes)


def over_seeds(truth, fleets):
    pooled = defaultdict(list)
    for seed in range(fleets):
        for figure, values in outcome(truth, seed).items():
            pooled[figure] += values
    return {figure: np.mean(values) for figure, values in pooled.items()}


@pytest.mark.parametrize("scenario", ["standard", "files-only"])
def test_rates_costs_and_verdicts_are_right_on_average(scenario):
    found = over_seeds(SCENARIOS[scenario], 8)
    assert abs(found["median rate: error"]) < 0.01
    assert abs(found["current cost: error"]) < 0.02
    assert abs(found["longer cost: error"]) < 0.03
    assert found["verdict: right"] == 1


@pytest.mark.slow
def test_intervals_cover_where_units_differ_widely():
    found = over_seeds(replace(SCENARIOS["lemons"], units=4000), 80)
    covered = [share for figure, share in found.items() if figure.endswith("covered")]
    assert len(covered) == 6
    assert min(covered) >= 0.88
    assert np.mean(covered) < 0.98


@pytest.mark.parametrize("seed", [85, 138])
def test_one_small_mode_next_to_a_bound_leaves_the_total_its_interval(seed):
    truth = SCENARIOS["many-modes"]
    tables = fit_all(truth, simulate(truth, seed).fleet())
    assert any(row["is_best"] and row["at_boundary"] for row in tables["intensity_fits"].to_pylist())
    for row in tables["expected_cost"].to_pylist():
        assert 0 < row["cost_per_unit_lower"] < row["cost_per_unit"] < row["cost_per_unit_upper"], row
    found = outcome(truth, seed)
    assert found["current cost: half width"] == [pytest.approx(0.07, abs=0.02)]
    assert found["current cost: covered"] == found["longer cost: covered"] == [True]


def test_grouping_moves_no_estimate_by_a_tenth_of_its_error():
    assert grouping_shift(STANDARD, seed=1) < 0.1


def test_the_share_in_cover_is_that_of_the_true_rates():
    ages = np.array([0, 300, 700, 1096])
    with np.errstate(divide="ignore"):
        assert Results(simulated()).in_cover[ages] == pytest.approx(norm.cdf(np.log(1096 / ages) / 0.5), abs=0.01)


def test_stated_rates_stand_in_for_readings():
    stated = {"distribution": "lognormal", "median": 55, "sigma": 0.5}
    fleet = simulated(read_share=0, claim_read_share=0, modes=STANDARD.modes[:1])
    results = Results(fleet, usage_rate=stated, warranty={"age_limit": 1644, "usage_limit": 1.5 * STANDARD.usage_limit})
    assert results.in_cover[[548, 1096]] == pytest.approx(norm.cdf([np.log(2) / 0.5, 0]))
    assert results.row("usage_rate_fits")["is_stated"]
    assert "taken not to depend on usage" in results.status("expected_cost")[1]
    cost = results.row("expected_cost", failure_mode="(all)")["cost_per_unit"]
    assert cost == pytest.approx(true_cost(STANDARD, STANDARD.modes[0], 1.5), rel=0.06)


def test_a_recording_gap_is_allowed_for():
    fleet = simulated()
    day = fleet.units.start[fleet.claims.unit] + fleet.claims.age
    first, last = (fleet.calendar.step_of(each) for each in ("2023-03-01", "2023-12-31"))
    fleet = replace(fleet, claims=fleet.claims.take((day < first) | (day > last)))
    results = Results(fleet, warranty=WARRANTY, recording_gaps=[{"from": "2023-03-01", "to": "2023-12-31"}])
    assert results.row("expected_cost", failure_mode="(all)")["cost_per_unit"] == pytest.approx(TRUE_COST, rel=0.04)
    age = results.row("time_scale_fits", failure_mode="age", method="likelihood")
    assert (1000 * (1 + 54 * age["epsilon"]) / age["scale"]) ** age["shape"] == pytest.approx(0.25**1.5, rel=0.1)


@pytest.mark.parametrize("limits", [[30_000, 60_280], np.linspace(20_000, 60_280, 500)])
def test_units_with_limits_of_their_own(limits):
    fleet = simulated()
    fleet = with_units(fleet, usage_limit=np.random.default_rng(0).choice(limits, 50_000).astype(float))
    fleet = replace(fleet, claims=fleet.claims.take(fleet.claims.usage <= fleet.units.usage_limit[fleet.claims.unit]))
    cost = Results(fleet, warranty=WARRANTY).row("expected_cost", failure_mode="(all)")
    assert cost["cost_per_unit"] == pytest.approx(TRUE_COST, rel=0.05)


def test_early_failures_by_age_and_late_ones_by_usage_do_not_bias_the_rates():
    # One power of age and rate for all claims put the median 2.5% too low here, and the early mode's weight at 0.2.
    modes = (ModeTruth("early", 0.45, 9000), ModeTruth("wear", 3, 1050, usage_weight=0.6))
    results = Results(simulated(modes=modes, usage_limit=np.inf, rate_sigma=0.4, frailty=0))
    assert results.model.usage_rate.median == pytest.approx(55, rel=0.01)
    assert results.row("time_scale_fits", failure_mode="early", method="likelihood")["usage_weight"] < 0.1


def test_units_with_dozens_of_claims_and_no_reading():
    modes = tuple(replace(mode, scale=mode.scale / 12) for mode in STANDARD.modes)
    results = Results(simulated(1, units=1500, modes=modes, claim_read_share=0), warranty=WARRANTY)
    assert results.model.usage_rate.parameters == pytest.approx({"median": 55, "sigma": 0.5}, rel=0.06)
    cost = results.row("expected_cost", failure_mode="(all)")["cost_per_unit"]
    assert cost == pytest.approx(sum(true_cost(STANDARD, mode) for mode in modes), rel=0.06)


@pytest.mark.parametrize(
    ("name", "usage_rate"),
    [("gamma", gamma(2, scale=20)), ("weibull", weibull_min(3, scale=45)), ("uniform", uniform(5, 70))],
)
def test_the_true_family_is_found_though_claims_bring_the_readings(name, usage_rate):
    fleet, rates = event_list(0, units=20_000, usage_rate=usage_rate)
    read = np.arange(20_000) % 5 == 0
    read[fleet.claims.unit] = True
    found = Results(with_rates(fleet, np.where(read, rates, np.nan)), None).model.usage_rate
    assert found.name == name
    assert found.mean == pytest.approx(usage_rate.mean(), rel=0.01)
    assert rates[read].mean() > 1.03 * found.mean


def test_frailty_is_measured():
    assert Results(simulated(frailty=2)).model.frailty == pytest.approx(2, rel=0.1)


def test_a_bathtub_is_told_from_a_single_weibull():
    modes = (ModeTruth("early", 0.5, 50_000), ModeTruth("wear", 4, 1400))
    results = Results(simulated(modes=modes, usage_limit=np.inf))
    truth = {"early_shape": 0.5, "early_scale": 50_000, "wear_shape": 4, "wear_scale": 1400}
    assert results.parameters("lifetime_fits", is_best=True) == pytest.approx(truth, rel=0.2)


def test_impact_curves_follow_a_true_time_scale():
    mode = ModeTruth("wear", shape=3, scale=700, usage_weight=0.7)
    bands = Results(simulated(modes=(mode,), frailty=0, usage_limit=np.inf)).rows("impact_curves", failure_mode="wear")
    assert sum(band["units"] for band in bands) == pytest.approx(50_000)
    for band in bands:
        true_life = 700 * 0.893 / (0.3 + 0.7 * band["usage_rate"] / 55)  # Γ(4/3) = 0.893
        assert band["fitted_mean_life"] == pytest.approx(true_life, rel=0.01)
        assert band["mean_life"] == pytest.approx(true_life, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("weight", [1, 0.5])
def test_the_life_by_the_meter_is_unbiased_and_within_its_bounds(weight):
    mode = ModeTruth("wear", 2.5, 1500, usage_weight=weight)
    truth = replace(STANDARD, modes=(mode,), units=3000, frailty=0)
    b10 = truth.median_rate * mode.scale * (-np.log(0.9)) ** (1 / mode.shape)
    runs = (
        ProductRun.of(Product("p", simulate(truth, seed).fleet(), LIMITED, "days"), ["time_scale_fits"])
        for seed in range(40)
    )
    fits = [run.run_all()["time_scale_fits"].to_pylist()[0] for run in runs]
    assert np.mean([fit["b10_usage"] for fit in fits]) == pytest.approx(b10, rel=0.015)
    assert np.mean([fit["b10_usage_lower"] < b10 < fit["b10_usage_upper"] for fit in fits]) >= 0.87
    widths = [np.log(fit["b10_usage_upper"] / fit["b10_usage"]) / 1.96 for fit in fits]
    assert np.mean(widths) == pytest.approx(np.std(np.log([fit["b10_usage"] for fit in fits])), rel=0.3)
