import math
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.forecast_accuracy import ASSUMPTIONS
from benchmarks.outlook_fleets import STANDARD, counted
from benchmarks.worlds import WORLDS, with_modes
from claimcurve.simulation.truth import simulate
from claimcurve.stats.exposure import Exposure, Gap
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import project
from tests.analyses.fleets import AS_OF, TODAY, Claim, Results, Unit, fleet_of, random_units, slow_share_reported

RESERVE = ["warranty_reserve"]


def steady_units(count=100, age=99, **unit):
    """One claim on each day of age, so that a hundred units claim once in a hundred unit-days."""
    return [Unit(age, [Claim(day) for day in range(n % 50, age + 1, 50) if n < 50], **unit) for n in range(count)]


def test_a_forecast_worked_by_hand():
    # So few claims get a constant rate: 2 of the pump and 1 of the fan in 147 unit-days, a day of sale counting half.
    # The two young units have 31 + 31 days of cover left in January, and 24 + 9 in February.
    units = [
        Unit(400, [Claim(10, cost=60), Claim(50, "fan", cost=30, is_open=True)], limit=60),
        Unit(5, limit=60),
        Unit(300, [Claim(40, cost=120)], limit=60),
        Unit(20, limit=60),
    ]
    results, each = Results(fleet_of(units), min_claims=1, mode_hours={" PUMP ": 6}), np.array([62, 33]) / 147
    assert results.column("claim_forecast", "month", failure_mode="(all)") == [date(2025, 1, 1), date(2025, 2, 1)]
    assert results.column("claim_forecast", "claims", failure_mode="pump") == pytest.approx(2 * each)
    assert results.column("claim_forecast", "cost", failure_mode="(all)") == pytest.approx(210 * each)
    assert results.column("claim_forecast", "labour_hours") == pytest.approx([*12 * each, None, None, *12 * each])
    assert "33% of the claims" in results.caveats("claim_forecast")
    row = results.row("warranty_reserve")
    assert (row["open_cost"], row["future_claims"], row["reserve"]) == pytest.approx(
        (30, 285 / 147, round(30 + 210 * 95 / 147, 2))
    )
    assert row["unreported_claims"] is None
    assert "no report dates" in results.row("warnings")["message"]
    assert 30 <= row["reserve_lower"] < 60
    assert row["reserve_upper"] > 500


@pytest.mark.parametrize("seed", range(3))
def test_the_forecast_matches_a_loop_over_units_and_days(seed):
    units = [replace(unit, end=math.inf) for unit in random_units(seed, 80)]
    reported, gap = slow_share_reported(units), Gap(TODAY - 21, TODAY - 11, 0.25)
    model = History(Exposure(fleet_of(units), [gap]), ASSUMPTIONS).fit()
    rates = sum(model.claim_rates(mode) for mode in model.modes)

    by_month, in_hand, unreported = Counter(), 0, 0
    for row, unit in enumerate(units):
        ages = np.arange(unit.entry, int(unit.limit) + 1)
        for day, rate in zip(ages - unit.age, rates[model.table.cells_of(np.full(len(ages), row), ages)], strict=True):
            claims = rate * (gap.share if gap.first <= TODAY + day <= gap.last else 1)
            in_hand += claims * reported(-day)
            unreported += claims * (1 - reported(-day)) * (day <= 0)
            for report in range(max(day, 1), day + 41):
                share = reported(report - day) - reported(report - day - 1)
                by_month[(AS_OF + timedelta(report)).replace(day=1)] += claims * share

    outlook = project(model)
    assert in_hand == pytest.approx(sum(len(unit.claims) for unit in units), rel=0.01)
    assert outlook.unreported == pytest.approx(unreported)
    assert outlook.claims.mean[-1, -1] == pytest.approx(by_month.total())
    # Within a month of failure, the model spreads the units evenly over its days.
    months = outlook.months.astype("datetime64[M]").tolist()
    assert outlook.claims.mean[-1, :-1] == pytest.approx(
        [by_month[month] for month in months], abs=0.04 * by_month.total()
    )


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
    results = Results(fleet_of(steady_units(**unit)), only=RESERVE, reserve={"horizon": 50})
    assert results.row("warranty_reserve")["future_claims"] == pytest.approx(days, rel=0.1)
    assert any("set as_of" in message for message in results.column("warnings", "message")) == (days == 0)


def test_a_unit_that_ends_next_week_stops_then():
    def claims(ending):
        units = [replace(unit, end=106 if n >= 100 - ending else math.inf) for n, unit in enumerate(steady_units())]
        return Results(fleet_of(units), only=RESERVE, reserve={"horizon": 50}).row("warranty_reserve")["future_claims"]

    assert claims(10) / claims(0) == pytest.approx((90 * 50 + 10 * 7) / 5000, rel=2e-3)


def test_heavy_users_leave_cover_and_an_extension_keeps_them_in():
    # Rates are uniform on (0, 10), so at age t a share 100 / t is under the limit of 1000; 3000 is never reached.
    def claims(extended):
        units = [Unit(99, [Claim(9 + 40 * n)] * (n < 3), limit=300, usage_limit=1000) for n in range(100)]
        units[:extended] = [replace(unit, usage_limit=3000) for unit in units[:extended]]
        results = Results(fleet_of(units), only=RESERVE, usage_rate={"distribution": "uniform", "low": 0, "high": 10})
        return results.row("warranty_reserve")["future_claims"]

    plain = 3 / 99.5 * sum(100 / age for age in range(100, 301))
    assert claims(0) == pytest.approx(plain, rel=5e-3)
    assert claims(25) == pytest.approx(0.75 * plain + 0.25 * 201 * 3 / 99.5, rel=1e-2)


def test_extrapolating_by_age_under_a_usage_limit_warns_and_widens():
    young = simulate(WORLDS["young"].truth, 0)
    results = Results(counted(young.fleet()), only=RESERVE)
    row = results.row("warranty_reserve")
    assert any("by age alone" in message for message in results.column("warnings", "message"))
    assert row["reserve_lower"] < young.claims.cost[~young.known].sum() < row["reserve_upper"]


def test_counted_data_give_about_the_forecast_of_the_same_units_listed():
    fleet = simulate(replace(STANDARD, units=3000), 0).fleet()
    listed, counts = (
        Results(each, only=RESERVE).row("warranty_reserve")["reserve"] for each in (fleet, counted(fleet))
    )
    assert counts == pytest.approx(listed, rel=0.06)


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
        (date(2025, 1, 1), pytest.approx(20 + 50, rel=0.1), None),
        (date(2025, 2, 1), pytest.approx(100, rel=0.1), None),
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
    assert results.column("claim_forecast", "claims", failure_mode="(all)") == pytest.approx([20 + 20], rel=0.15)
    assert "blank" in results.caveats("warranty_reserve")


def test_delays_longer_than_the_records_warn_and_widen():
    product = simulate(replace(STANDARD, selling_days=90, age_limit=30, mean_delay=90), 0)
    results = Results(product.fleet())
    assert "longer delays may be hidden" in results.caveats("warranty_reserve")
    row = results.row("warranty_reserve")
    assert row["reserve_lower"] < product.claims.cost[~product.known].sum() < row["reserve_upper"] < 8 * row["reserve"]


def test_rare_modes_are_pooled_with_their_hours():
    claims = [Claim(5)] * 20 + [Claim(5, "fan")] * 3 + [Claim(5, "belt")]
    fleet = fleet_of([Unit(50, claims, limit=9), Unit(0, limit=9)])
    results = Results(fleet, mode_hours={"pump": 1, "fan": 2, "belt": 10})
    hours = {row["failure_mode"]: row["labour_hours"] for row in results.rows("claim_forecast")}
    pump, rare, _ = results.column("claim_forecast", "claims")
    assert hours == pytest.approx({"pump": pump, "(rare)": 4 * rare, "(all)": pump + 4 * rare})


@pytest.mark.parametrize(
    ("fleet", "reason"),
    [
        (fleet_of([Unit(10, [Claim(3)], limit=1096)] * 3), "too few or too young"),
        (fleet_of([Unit(50, [Claim(age) for age in range(44, 51)], limit=1096)] * 900), "too few or too young"),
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


def test_a_surge_that_lasts_is_carried_on():
    product = simulate(with_modes(replace(STANDARD, units=20_000), field_fix=(date(2024, 6, 1), 1.6)), 0)
    row, paid = (
        Results(product.fleet(), only=RESERVE).row("warranty_reserve"),
        product.claims.cost[~product.known].sum(),
    )
    assert row["reserve"] == pytest.approx(paid, rel=0.12)
    assert 0.6 * paid < row["reserve_lower"] < paid < row["reserve_upper"] < 1.5 * paid


def test_a_last_month_whose_claims_are_not_all_in_is_no_cure():
    product = simulate(replace(WORLDS["one-mode"].truth, mean_delay=20), 0)
    fleet = product.fleet()
    results = Results(replace(fleet, claims=replace(fleet.claims, delay=fleet.claims.delay * np.nan)), only=RESERVE)
    assert "taken to be incomplete" in results.caveats("warranty_reserve")
    later = (product.start[product.claims.unit] + product.claims.age > TODAY).sum()
    assert results.row("warranty_reserve")["future_claims"] == pytest.approx(later, rel=0.06)
