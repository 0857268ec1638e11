import math
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.forecast_accuracy import SCENARIOS, outcome
from benchmarks.outlook_fleets import STANDARD, counted
from claimcurve.simulation.truth import simulate
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from tests.outlook.fleets import AS_OF, Claim, Results, Unit, fleet_of, random_units, slow_share_reported

ONE_IN_A_HUNDRED = Intensity("age_only", {"shape": 1, "a0": 100})


def steady_units(count=100, age=99, **unit):
    """One claim on each day of age, so a hundred units claim at ONE_IN_A_HUNDRED."""
    return [Unit(age, [Claim(day) for day in range(n, age + 1, count)], **unit) for n in range(count)]


def stated(intensity=ONE_IN_A_HUNDRED, usage_rate=None):
    return ProductModel(usage_rate, (ModeModel("pump", intensity),), oldest_age=99)


def test_a_forecast_worked_by_hand():
    # Two old units show pump claims at ages 10 (of 3 at risk) and 40 (of 2), and a fan claim at age 50 (of 2).
    # The unit aged 20 meets 40 and 50 in January; the one aged 5 meets 10 in January, and 40 and 50 in February.
    units = [
        Unit(400, [Claim(10, cost=60), Claim(50, "fan", cost=30, is_open=True)], limit=60),
        Unit(5, limit=60),
        Unit(300, [Claim(40, cost=120)], limit=60),
        Unit(20, limit=60),
    ]
    results = Results(fleet_of(units), min_claims=1, mode_hours={" PUMP ": 6})
    assert results.column("claim_forecast", "month", failure_mode="(all)") == [date(2025, 1, 1), date(2025, 2, 1)]
    assert results.column("claim_forecast", "claims", failure_mode="pump") == pytest.approx([5 / 6, 1 / 2])
    assert results.column("claim_forecast", "cost", failure_mode="(all)") == pytest.approx([75 + 15, 45 + 15])
    assert results.column("claim_forecast", "labour_hours") == pytest.approx([5, 3, None, None, 5, 3])
    assert "33% of the claims" in results.caveats("claim_forecast")
    row = results.row("warranty_reserve")
    assert (row["open_cost"], row["future_claims"], row["reserve"]) == pytest.approx((30, 7 / 3, 180))
    assert row["unreported_claims"] is None
    assert "no report dates" in results.row("warnings")["message"]
    assert 30 <= row["reserve_lower"] < 60
    assert row["reserve_upper"] > 500


@pytest.mark.parametrize("seed", range(3))
def test_the_forecast_matches_a_loop_over_units_and_days(seed):
    units = random_units(seed, 80)
    reported = slow_share_reported(units)
    gap = {"from": date(2024, 12, 10), "to": date(2024, 12, 20), "share": 0.25}

    def recorded(day):
        return gap["share"] if gap["from"] <= AS_OF + timedelta(day) <= gap["to"] else 1

    by_month, unreported = Counter(), 0
    for age in range(71):
        days = [age - unit.age for unit in units if unit.entry <= age <= min(unit.limit, unit.end)]
        claims = sum(claim.age == age for unit in units for claim in unit.claims)
        rate = claims / sum(recorded(day) * reported(-day) for day in days)
        for day in days:
            unreported += rate * recorded(day) * (1 - reported(-day)) * (day <= 0)
            for report in range(max(day, 1), day + 41):
                share = reported(report - day) - reported(report - day - 1)
                by_month[(AS_OF + timedelta(report)).replace(day=1)] += rate * recorded(day) * share

    results = Results(fleet_of(units), recording_gaps=[gap])
    for row in results.rows("claim_forecast", failure_mode="(all)"):
        assert row["claims"] == pytest.approx(by_month[row["month"]])
    row = results.row("warranty_reserve")
    assert (row["unreported_claims"], row["reserve"]) == pytest.approx((unreported, 100 * by_month.total()))


@pytest.mark.parametrize(
    ("unit", "days"),
    [
        ({}, 50),  # to the horizon
        ({"limit": 300}, 201),  # a limit is followed past the horizon
        ({"end": 98}, 0),
        ({"end": 99}, 50),  # an end on as_of ends only the records
        ({"end": 104}, 50),  # and so does one just after it that most units share
        ({"end": 139}, 40),
    ],
)
def test_each_unit_is_followed_to_the_end_of_its_cover(unit, days):
    units = steady_units(**unit)
    units[-1].claims = []
    results = Results(fleet_of(units), model=stated(), reserve={"horizon": 50})
    assert results.row("warranty_reserve")["future_claims"] == pytest.approx(days)
    assert any("set as_of" in message for message in results.column("warnings", "message")) == (days == 0)


def test_one_unit_that_ends_next_week_stops_then():
    units = steady_units()
    units[0].end = 106
    results = Results(fleet_of(units), model=stated(), reserve={"horizon": 50})
    assert results.row("warranty_reserve")["future_claims"] == pytest.approx((99 * 50 + 7) / 100)


def test_heavy_users_leave_cover_and_an_extension_keeps_them_in():
    # Rates are uniform on (0, 10), so at age t a share 100 / t is under the limit of 1000; 3000 is never reached.
    model = stated(usage_rate=Distribution("uniform", {"low": 0, "high": 10}))
    plain = sum(100 / age for age in range(100, 301))
    units = steady_units(limit=300, usage_limit=1000)
    row = Results(fleet_of(units), model=model).row("warranty_reserve")
    assert (row["future_claims"], row["extrapolated_claims"]) == pytest.approx((plain, plain), rel=2e-3)
    for unit in units[:25]:
        unit.usage_limit = 3000
    row = Results(fleet_of(units), model=model).row("warranty_reserve")
    assert row["future_claims"] == pytest.approx(0.75 * plain + 0.25 * 201, rel=1e-2)


def test_a_model_that_clearly_misses_the_oldest_ages_is_moved_to_their_level():
    sales = Unit(99, [Claim(age, weight=1000, cost=1e5) for age in range(100)], weight=50_000, limit=199)
    row = Results(fleet_of([sales], identified=False), model=stated()).row("warranty_reserve")
    assert row["future_claims"] == pytest.approx(100_000, rel=0.01)
    assert row["reserve_lower"] < 100 * 50_000  # the model's own answer stays possible


def test_extrapolating_by_age_under_a_usage_limit_warns_and_widens():
    young = simulate(SCENARIOS["young"], 0)
    results = Results(counted(young.fleet()))
    row = results.row("warranty_reserve")
    assert any("by age alone" in message for message in results.column("warnings", "message"))
    assert row["reserve_lower"] < young.claims.cost[~young.known].sum() < row["reserve_upper"]


def test_counted_data_give_the_forecast_of_the_same_units_listed():
    fleet = simulate(replace(STANDARD, units=3000), 0).fleet()
    listed, counts = (Results(each).column("claim_forecast", "cost") for each in (fleet, counted(fleet)))
    assert counts == pytest.approx(listed)


def test_a_nevada_chart_is_forecast_by_month():
    # Months 1 and 2 of age return 40 / 4e6 and 60 / 3e6. The last two shipments have 2 and 1 of them to come.
    chart = [
        Unit(2, [Claim(1, weight=30, cost=math.nan), Claim(2, weight=60, cost=math.nan)], weight=3e6, limit=2),
        Unit(1, [Claim(1, weight=10, cost=math.nan)], weight=1e6, limit=2),
        Unit(0, weight=5e6, limit=2),
    ]
    results = Results(fleet_of(chart, step="M", identified=False), age_unit="months")
    rows = results.rows("claim_forecast", failure_mode="(all)")
    assert [(row["month"], row["claims"], row["cost"]) for row in rows] == [
        (date(2025, 1, 1), pytest.approx(20 + 50), None),
        (date(2025, 2, 1), pytest.approx(100), None),
    ]
    assert results.row("warranty_reserve")["reserve"] is None
    assert "no costs" in results.skipped("reserve_rollforward")


def test_a_chart_row_that_stops_short_is_still_in_service():
    # One return a month in a hundred. The second row has no entry for its month 2 (December), nor yet for month 3.
    chart = [
        Unit(3, [Claim(age, weight=10) for age in (1, 2, 3)], weight=1000, limit=3, end=3),
        Unit(2, [Claim(1, weight=20)], weight=2000, limit=3, end=1),
    ]
    results = Results(fleet_of(chart, step="M", identified=False), age_unit="months")
    assert results.column("claim_forecast", "claims", failure_mode="(all)") == pytest.approx([20 + 20])
    assert "blank" in results.caveats("warranty_reserve")


def test_delays_longer_than_the_records_warn_and_widen():
    product = simulate(replace(STANDARD, selling_days=90, age_limit=30, mean_delay=90), 0)
    results = Results(product.fleet())
    assert "longer delays may be hidden" in results.caveats("warranty_reserve")
    assert results.row("warranty_reserve")["reserve_upper"] > product.claims.cost[~product.known].sum()


def test_rare_modes_are_pooled_with_their_hours():
    claims = [Claim(5)] * 20 + [Claim(5, "fan")] * 3 + [Claim(5, "belt")]
    fleet = fleet_of([Unit(50, claims, limit=9), Unit(0, limit=9)])
    results = Results(fleet, mode_hours={"pump": 1, "fan": 2, "belt": 10})
    hours = {row["failure_mode"]: row["labour_hours"] for row in results.rows("claim_forecast")}
    assert hours == pytest.approx({"pump": 20, "(rare)": 16, "(all)": 36})


@pytest.mark.parametrize(
    ("fleet", "reason"),
    [
        (fleet_of([Unit(10, [Claim(3)], limit=1096)] * 3), "too few or too young"),
        (fleet_of([Unit(50, [Claim(age) for age in range(44, 51)], limit=1096)] * 900), "grows over"),
        (fleet_of([Unit(10, limit=1096)]), "no claims"),
        (fleet_of([Unit(10, [Claim(3)])], step=None), "no dates"),
        (fleet_of([Unit(10, [Claim(3)], limit=99_999)]), "reserve.horizon"),
        (fleet_of([]), "No unit"),
    ],
)
def test_no_confident_number_where_there_is_no_ground_for_one(fleet, reason):
    results = Results(fleet)
    assert reason in results.skipped("claim_forecast")
    assert reason in results.skipped("warranty_reserve")
    assert not results.rows("warranty_reserve")


def test_a_recent_surge_widens_the_bounds_and_is_named():
    modes = [replace(mode, event=(date(2024, 6, 1), date(2030, 1, 1), 1.6)) for mode in STANDARD.modes]
    product = simulate(replace(STANDARD, units=20_000, modes=tuple(modes)), 0)
    results = Results(product.fleet())
    assert any("above the curve" in message for message in results.column("warnings", "message"))
    assert results.row("warranty_reserve")["reserve_upper"] > product.claims.cost[~product.known].sum()


def test_batches_that_differ_widen_the_bounds():
    product = simulate(SCENARIOS["bad-batch"], 0)
    results = [Results(each.fleet()) for each in (product, simulate(STANDARD, 0))]
    assert ["different quarters" in each.caveats("warranty_reserve") for each in results] == [True, False]
    uneven, even = (each.row("warranty_reserve") for each in results)
    assert uneven["reserve_upper"] / uneven["reserve"] - 1 > 1.5 * (even["reserve_upper"] / even["reserve"] - 1)
    assert uneven["reserve_lower"] < product.claims.cost[~product.known].sum() < uneven["reserve_upper"]


@pytest.mark.parametrize(("scenario", "largest_error"), [("mature", 0.03), ("young", 0.08)])
def test_the_reserve_is_near_what_simulated_fleets_later_pay(scenario, largest_error):
    outcomes = [outcome(SCENARIOS[scenario], seed) for seed in range(20)]
    assert np.mean([abs(each.error) for each in outcomes]) <= largest_error
    assert sum(each.covered for each in outcomes) >= 17
    assert np.mean([each.half_width for each in outcomes]) < 2.5 * largest_error
    assert 0.9 <= np.mean([each.months_covered for each in outcomes]) <= 0.99
