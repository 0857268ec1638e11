import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from benchmarks.outlook_fleets import STANDARD
from claimcurve.simulation.truth import simulate
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.nonparametric.comparison import compare_groups
from tests.analyses.fleets import Claim, Results, Unit, fleet_of, random_units, slow_share_reported


def slow_mcf(units, up_to, mode=None, reported=lambda day: 1.0):
    return sum(
        1 / sum(reported(other.age - claim.age) for other in units if other.entry <= claim.age <= other.exit)
        for unit in units
        for claim in unit.claims
        if claim.age <= up_to and mode in (None, claim.mode)
    )


def test_cohort_rates_worked_by_hand():
    # Month 1 ends at age 30 and month 2 at 60. January: 1/3 at age 30, then 2/2 at age 45, when one unit has left.
    results = Results(
        fleet_of(
            [
                Unit(70, [Claim(30, cost=90), Claim(45, "fan", cost=10)], built="2024-01"),
                Unit(31, [Claim(31)], built="2024-02"),
                Unit(40, built="2024-01"),
                Unit(60, [Claim(45, cost=50)], built="2024-01"),
                Unit(90, [Claim(1)]),
            ]
        )
    )
    names = ("production_month", "months_in_service", "at_risk", "claims", "claims_per_1000", "cost_per_unit")
    assert [tuple(row[name] for name in names) for row in results.rows("cohort_rates", failure_mode="(all)")] == [
        (date(2024, 1, 1), 1, 3, 1, pytest.approx(1000 / 3), pytest.approx(30)),
        (date(2024, 1, 1), 2, 2, 3, pytest.approx(4000 / 3), pytest.approx(60)),
        (date(2024, 2, 1), 1, 1, 0, 0, 0),
    ]
    assert "with no production_date" in results.caveats("cohort_rates")


@pytest.mark.parametrize("seed", range(3))
def test_cohorts_and_groups_match_a_loop_that_weighs_late_claims(seed):
    units = random_units(seed, 100)
    results, reported = Results(fleet_of(units), compare_by=["plant"]), slow_share_reported(units)
    assert len(results.rows("cohort_rates")) == 3 * 2 * 3
    for row in results.rows("cohort_rates", failure_mode="fan"):
        cohort = [unit for unit in units if unit.built == f"{row['production_month']:%Y-%m}"]
        age = math.floor(30.4375 * row["months_in_service"])
        assert row["claims_per_1000"] == pytest.approx(1000 * slow_mcf(cohort, age, "fan", reported))
        assert row["at_risk"] == sum(unit.entry <= age <= unit.exit for unit in cohort)
    assert results.column("mcf_by_group", "age", failure_mode="(all)", value="East") == [30, 60, 70]
    for row in results.rows("mcf_by_group", failure_mode="(all)"):
        own = slow_mcf([unit for unit in units if unit.plant == row["value"]], row["age"], None, reported)
        rest = slow_mcf([unit for unit in units if unit.plant != row["value"]], row["age"], None, reported)
        assert (row["mcf"], row["cost_mcf"], row["ratio_to_rest"]) == pytest.approx((own, 100 * own, own / rest))
        assert row["mcf_lower"] < row["mcf"] < row["mcf_upper"]


def test_a_nevada_chart_has_cohorts_by_shipment_month():
    chart = [
        Unit(2, [Claim(1, weight=30), Claim(2, weight=10)], weight=2000),
        Unit(1, [Claim(1, weight=5)], weight=500),
    ]
    results = Results(fleet_of(chart, step="M", identified=False), age_unit="months")
    rows = results.rows("cohort_rates", failure_mode="(all)")
    assert [(row["production_month"].month, row["claims_per_1000"]) for row in rows] == [(10, 15), (10, 20), (11, 10)]


def test_many_modes_and_groups_are_pooled_without_losing_claims():
    units = [Unit(35, [Claim(5, f"mode {n % 20}")], built="2024-01", plant=f"dealer {n}") for n in range(60)]
    results = Results(fleet_of(units), compare_by=["plant", "supplier"])
    by_mode = {row["failure_mode"]: row["claims"] for row in results.rows("cohort_rates")}
    assert (len(by_mode), by_mode["(other)"], by_mode["(all)"]) == (14, 24, 60)
    assert results.row("mcf_by_group", failure_mode="(all)", value="(other)", age=30)["at_risk"] == 10
    assert "50 largest groups" in results.caveats("mcf_by_group")
    assert "'supplier'" in results.caveats("mcf_by_group")


def test_the_group_test_worked_by_hand():
    # A holds half of the exposure and 4 of 5 claims, all on one unit: the score is 4 - 2.5 = 1.5. Around their group's
    # mean, A's units score ½(4 - 2) and ½(0 - 2), and B's ±¼: the variance is 2.125, where Poisson would say 1.25.
    units = [
        Unit(30, [Claim(age) for age in (1, 2, 2, 9)], plant="A"),
        Unit(30, [Claim(4)], plant="B"),
        Unit(30, plant="A"),
        Unit(30, plant="B"),
    ]
    row = Results(fleet_of(units), compare_by=["plant"]).row("mcf_by_group", failure_mode="(all)", value="A")
    assert (row["mcf"], row["ratio_to_rest"], row["overall_ratio"]) == (2, 4, 4)
    assert row["p_value"] == pytest.approx(2 * stats.norm.sf(1.5 / math.sqrt(2.125)))


def test_a_small_group_without_claims_is_not_found_better():
    units = [Unit(30, [Claim(5)] * (n % 50 == 0), plant="big") for n in range(2000)] + [Unit(30, plant="small")] * 40
    row = Results(fleet_of(units), compare_by=["plant"]).row("mcf_by_group", failure_mode="(all)", value="small")
    assert row["p_value"] > 0.3
    assert row["mcf_upper"] is None


def test_groups_of_an_event_list_are_read_between_its_points():
    units = [Unit(2400, [Claim(900.5)], plant="A"), Unit(1000, plant="A"), Unit(2400, [Claim(50)])]
    results = Results(fleet_of(units, step=None), compare_by=["plant"], age_unit="hours")
    rows = results.rows("mcf_by_group", failure_mode="(all)", value="A")
    assert [(row["age"], row["at_risk"], row["mcf"]) for row in rows] == [
        (730, 2, 0),
        (1461, 1, 0.5),
        (2191, 1, 0.5),
        (2400, 1, 0.5),
    ]
    assert results.column("mcf_by_group", "mcf", failure_mode="(all)", value="(unknown)") == [1] * 4


def test_the_group_test_holds_its_level_among_lemons():
    truth = replace(STANDARD, units=600, selling_days=500, frailty=3, modes=(replace(STANDARD.modes[0], scale=200),))
    p_values = []
    for seed in range(120):
        fleet = simulate(truth, seed).fleet()
        p_values.append(next(compare_groups(Exposure(fleet), fleet, fleet.attributes["plant"].codes, 3)).p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert np.mean(np.array(p_values) < 0.05) <= 0.1
