"""The first failure: by hand, against SciPy, and against a known truth."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.worlds import ONE_MODE, with_modes
from claimcurve.simulation.truth import ModeTruth, simulate
from claimcurve.stats.life import first_failures
from tests.analyses.fleets import Claim, Results, Unit, fleet_of, random_units


def life(fleet):
    return Results(fleet, only=["first_failure_fits"])


def fit(results, distribution):
    row = results.row("first_failure_fits", failure_mode="(all)", distribution=distribution)
    return row | json.loads(row["parameters"])


def test_the_curve_worked_by_hand_with_a_repeat_and_a_late_entry():
    units = [Unit(9, [Claim(2), Claim(3)]), Unit(9, [Claim(6)]), Unit(4), Unit(9), Unit(9, entry=5)]
    shares = life(fleet_of(units, step=None)).column("first_failure_curve", "share_failed", failure_mode="(all)")
    assert shares == pytest.approx([1 / 4, 1 - 3 / 4 * 2 / 3])


def test_failures_that_are_taken_a_few_at_a_time_give_the_same_curves(monkeypatch):
    fleet = fleet_of(random_units(0, 200))
    at_once = life(fleet).column("first_failure_curve", "share_failed")
    monkeypatch.setattr(first_failures, "_FAILURES_AT_ONCE", 7)
    assert at_once and life(fleet).column("first_failure_curve", "share_failed") == pytest.approx(at_once)


def test_inspected_lives_agree_with_scipy():
    lives = 50 * np.random.default_rng(0).weibull(2, 300)
    found = np.ceil(lives / 10) * 10
    fleet = fleet_of([Unit(min(age, 60), [Claim(age)] * int(age <= 60)) for age in found], step=None)
    results = life(replace(fleet, claims=replace(fleet.claims, after=fleet.claims.age - 10)))
    failed = found[found <= 60]
    data = stats.CensoredData(interval=np.column_stack([failed - 10, failed]), right=[60] * (300 - len(failed)))
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert (fit(results, "weibull")["shape"], fit(results, "weibull")["scale"]) == pytest.approx(
        (shape, scale), rel=1e-3
    )
    shares = results.column("first_failure_curve", "share_failed", failure_mode="(all)")
    assert shares == pytest.approx([np.mean(found <= age) for age in range(10, 70, 10)])


@pytest.mark.parametrize("world", [{"mean_delay": 90}, {"usage_limit": 40_000}])
def test_b10_allows_for_late_claims_and_for_the_usage_limit(world):
    truth = replace(ONE_MODE, units=6000, frailty=0, **world)
    rows = [fit(life(simulate(truth, seed).fleet()), "weibull") for seed in range(20)]
    b10 = 2200 * (-np.log(0.9)) ** (1 / 1.5)
    assert np.mean([row["b10"] for row in rows]) == pytest.approx(b10, rel=0.025)
    assert sum(row["b10_lower"] < b10 < row["b10_upper"] for row in rows) >= 16
    assert all(row["median_extrapolated"] and not row["b10_extrapolated"] for row in rows)


def test_a_limited_population_has_no_b10():
    truth = with_modes(replace(ONE_MODE, frailty=0), susceptible=0.06, scale=300)
    row = fit(life(simulate(truth, 0).fleet()), "limited_failure_population")
    assert row["is_best"] and row["b10"] is None and row["share"] == pytest.approx(0.06, rel=0.07)


@pytest.mark.parametrize("seed", [2, 3])
def test_a_fit_on_a_ridge_has_no_bounds(seed):
    """With a dozen early failures, any share that can fail fits as well as any other."""
    truth = with_modes(replace(ONE_MODE, frailty=0, units=2000), shape=1.2, scale=40_000)
    results = life(simulate(truth, seed).fleet())
    limited, weibull = fit(results, "limited_failure_population"), fit(results, "weibull")
    assert limited["b10"] and (limited["b10_lower"], limited["b10_upper"]) == (None, None)
    assert weibull["b10_lower"] < weibull["b10"] < weibull["b10_upper"]


def test_modes_that_are_fitted_together_come_out_as_each_does_alone():
    modes = (ModeTruth("late", 4, 1800), ModeTruth("early", 0.5, 90_000), ModeTruth("few", 1, 2_000_000))
    fleet = simulate(replace(ONE_MODE, modes=modes, units=2000, mean_delay=60), 0).fleet()
    together = life(fleet)
    assert not together.rows("first_failure_fits", failure_mode="few")
    for name in ("late", "early"):
        # With the delays of all claims, and this mode as the only one that is shown.
        alone = life(fleet.pooled(np.array(fleet.modes) == name, "(other)"))
        for table, column in (("first_failure_curve", "at_risk"), ("first_failure_fits", "aic")):
            expected = alone.column(table, column, failure_mode=name)
            assert expected and together.column(table, column, failure_mode=name) == pytest.approx(expected, rel=1e-6)
