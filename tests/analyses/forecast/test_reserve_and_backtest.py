import math
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.outlook_fleets import STANDARD
from benchmarks.worlds import with_modes
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.totals import ACROSS_PRODUCTS, across_products
from claimcurve.simulation.truth import simulate
from claimcurve.stats.constants.thresholds import ALERTS
from tests.analyses.fleets import TODAY, Claim, Results, Unit, fleet_of
from tests.results.test_track_record import warnings_on

YOUNG = simulate(replace(STANDARD, units=8000, selling_days=900), 3)


def test_a_roll_forward_worked_by_hand():
    # On 30 November there was one claim of 100, still open, in 40.5 + 4.5 unit-days, and 16 days of cover were left.
    # Now there are three, for 600, in 40.5 + 20.5 + 3.5. The one unit sold since has 37 of its 40.5 days left.
    units = [
        Unit(400, [Claim(20, cost=100, is_open=True)], limit=40),
        Unit(35, [Claim(20, cost=200), Claim(20, cost=300, is_open=True)], limit=20),
        Unit(3, limit=40),
    ]
    row = Results(fleet_of(units)).row("reserve_rollforward")
    assert (row["from_date"], row["to_date"]) == (date(2024, 11, 30), date(2024, 12, 31))
    names = ("opening", "new_sales", "paid", "closing")
    assert [row[name] for name in names] == [
        round(amount, 2) for amount in (100 + 1600 / 45, 600 * 40.5 / 64.5, 200, 400 + 600 * 37 / 64.5)
    ]


def test_the_roll_forward_adds_up_and_opens_with_the_reserve_of_its_day():
    fleet = YOUNG.fleet()
    results = Results(fleet, reserve={"rollforward_from": date(2024, 9, 30)})
    row = results.row("reserve_rollforward")
    assert row["opening"] + row["new_sales"] - row["paid"] + row["change_in_estimate"] == row["closing"]
    assert row["closing"] == results.row("warranty_reserve")["reserve"]
    assert row["closing"] == pytest.approx(sum(results.column("claim_forecast", "cost", failure_mode="(all)")))
    assert row["opening"] == pytest.approx(Results(fleet.known_at(TODAY - 92)).row("warranty_reserve")["reserve"])
    sold_since = YOUNG.start[YOUNG.claims.unit] > TODAY - 92
    assert row["new_sales"] == pytest.approx(YOUNG.claims.cost[sold_since].sum(), rel=0.2)


def test_a_roll_forward_from_before_the_first_sale_opens_at_zero():
    fleet = fleet_of([Unit(25, [Claim(5)], limit=9), Unit(0, limit=9)])
    row = Results(fleet).row("reserve_rollforward")
    assert (row["opening"], row["new_sales"], row["paid"], row["change_in_estimate"]) == pytest.approx((0, 190, 100, 0))
    assert "before as_of" in Results(fleet, reserve={"rollforward_from": "2024-12-31"}).skipped("reserve_rollforward")


def test_open_claims_of_unknown_cost_widen_the_reserve():
    def bounds(imputed):
        claims = [Claim(5, cost=cost) for cost in (50, 150) * 10] + [Claim(5, is_open=True, imputed=imputed)] * 4
        row = Results(fleet_of([Unit(50, claims, limit=9)])).row("warranty_reserve")
        return row["reserve_lower"], row["reserve"], row["reserve_upper"]

    assert bounds(imputed=False) == (400, 400, 400)
    assert bounds(imputed=True) == pytest.approx((400 - 1.96 * 2 * 51, 400, 400 + 1.96 * 2 * 51), abs=30)


def test_open_claims_are_shown_even_where_nothing_can_be_forecast():
    row = Results(fleet_of([Unit(3, [Claim(3, is_open=True)], limit=1096)])).row("warranty_reserve")
    assert (row["open_cost"], row["reserve"]) == (100, None)


def test_a_backtest_is_the_forecast_of_its_day_beside_what_came():
    fleet = YOUNG.fleet()
    rows = Results(fleet).rows("forecast_backtest")
    assert [(row["cutoff"], row["horizon_months"]) for row in rows] == [
        (date(2023, 12, 31), 12),
        (date(2024, 3, 31), 9),
        (date(2024, 6, 30), 6),
        (date(2024, 9, 30), 3),
    ]
    cutoff = TODAY - 184
    then = Results(fleet.known_at(cutoff)).column("claim_forecast", "claims", failure_mode="(all)")
    assert rows[2]["predicted"] == pytest.approx(sum(then[:6]))
    came = YOUNG.known & (YOUNG.report_day > cutoff) & (YOUNG.start[YOUNG.claims.unit] <= cutoff)
    assert rows[2]["actual"] == came.sum()
    assert rows[2]["percent_error"] == pytest.approx(100 * (rows[2]["predicted"] / came.sum() - 1))
    assert rows[2]["predicted_lower"] <= came.sum() <= rows[2]["predicted_upper"]


def test_nothing_after_a_cut_off_reaches_its_prediction():
    fleet, cutoff = YOUNG.fleet(), TODAY - 92
    claims, readings = fleet.claims, fleet.readings
    later = YOUNG.report_day[YOUNG.known] > cutoff
    read_later = fleet.units.start[readings.unit] + readings.age > cutoff
    units = fleet.units
    leaves = (units.exit > 100) & ~np.isin(np.arange(len(units.exit)), claims.unit[later])
    # Later claims become fifty each of the commonest mode, later readings treble, and most units leave in December.
    changed = replace(
        fleet,
        modes=("new", *fleet.modes),
        claims=replace(
            claims,
            mode=np.where(later, 0, claims.mode + 1),
            weight=np.where(later, 50.0, 1.0),
            usage=claims.usage * np.where(later, 3, 1),
        ),
        readings=replace(readings, usage=readings.usage * np.where(read_later, 3, 1)),
        units=replace(units, end_age=np.where(leaves, TODAY - 1 - units.start, np.inf), exit=units.exit - leaves),
    )
    fix = [{"name": "fix", "from": "2024-11-01"}]
    before = Results(fleet, max_modes=3, only=["forecast_backtest"]).rows("forecast_backtest")
    after = Results(changed, max_modes=3, only=["forecast_backtest"], changes=fix).rows("forecast_backtest")
    for name in ("predicted", "predicted_lower", "predicted_upper", "rule_predicted"):
        assert [row[name] for row in after] == pytest.approx([row[name] for row in before], rel=1e-6)
    assert after[-1]["actual"] == 50 * before[-1]["actual"]


def test_the_planners_rule_worked_by_hand():
    # By 30 September: two claims in the last 365 days of two units, of which one is still in service, for 92 days.
    units = [Unit(900, [Claim(100), Claim(600), Claim(700), Claim(850)]), Unit(900, end=700)]
    row = Results(fleet_of(units)).row("forecast_backtest", horizon_months=3)
    assert row["rule_predicted"] == pytest.approx(2 / (365 + 257) * 92)
    assert row["rule_percent_error"] == pytest.approx(100 * (row["rule_predicted"] - 1))


@pytest.mark.parametrize("factor", [1, 3])
def test_a_poor_record_is_said(factor):
    surged = with_modes(replace(STANDARD, units=8000), field_fix=(date(2024, 9, 1), factor))
    results = Results(simulate(surged, 0).fleet(), only=["forecast_backtest"])
    assert len(warnings_on(results.tables["forecast_backtest"])) == (factor > 1)


def test_a_fleet_too_young_to_look_back_on_says_so():
    results = Results(fleet_of([Unit(25, [Claim(5)], limit=9)]))
    assert "No forecast could have been made 3 months ago" in results.skipped("forecast_backtest")


def finished(*products):
    """`across_products` of the products' findings, as lists of rows."""
    tables = {}
    for name in ACROSS_PRODUCTS:
        empty = Findings("none")
        empty.add(name, product=[])
        tables[name] = pa.concat_tables([each.tables()[name] for each in (empty, *products) if name in each.tables()])
    return {name: table.to_pylist() for name, table in across_products(tables, 0.95).items()}


def reserved(name, **columns):
    findings = Findings(name)
    findings.record("warranty_reserve", "(all)", "ok" if columns else "skipped")
    if columns:
        findings.add("warranty_reserve", **columns)
    return findings


def test_the_total_reserve_adds_amounts_and_adds_errors_in_squares():
    tables = finished(
        reserved("A", reserve=100, reserve_lower=70, reserve_upper=150, future_claims=1),
        reserved("B", reserve=900, reserve_lower=860, reserve_upper=1020, future_claims=2),
    )
    total = tables["warranty_reserve"][-1]
    names = ("product", "reserve", "reserve_lower", "reserve_upper", "future_claims", "unreported_claims")
    assert [total[name] for name in names] == ["(all)", 1000, 950, 1130, 3, None]
    assert (total["products_left_out"], tables["warnings"]) == (0, [])


def test_the_total_names_the_products_that_it_lacks():
    priced = reserved("A", reserve=100, reserve_lower=70, reserve_upper=150)
    tables = finished(priced, reserved("new"), reserved("costless", reserve=math.nan, future_claims=5))
    assert tables["warranty_reserve"][-1]["products_left_out"] == 2
    assert "lacks 2 of 3 products (costless, new)" in tables["warnings"][0]["message"]
    assert tables["analysis_status"][-1]["reason"] == tables["warnings"][0]["message"]
    assert finished(reserved("costless", future_claims=5))["warranty_reserve"][-1]["reserve"] is None
    assert finished()["warranty_reserve"] == []


def test_the_alert_level_is_shared_by_all_products():
    small, large = Findings("small"), Findings("large")
    small.add("alert_scans", comparisons=50, threshold=1e-3 / ALERTS.repeated_testing)
    small.add("alerts", p_value=[5e-4 / ALERTS.repeated_testing, 4e-5 / ALERTS.repeated_testing])
    large.add("alert_scans", comparisons=950, threshold=0.05 / 950 / ALERTS.repeated_testing)
    assert len(finished(small)["alerts"]) == 2
    tables = finished(small, large)
    assert [alert["p_value"] for alert in tables["alerts"]] == [4e-5 / ALERTS.repeated_testing]
    assert [scan["threshold"] for scan in tables["alert_scans"]] == pytest.approx([5e-5 / ALERTS.repeated_testing] * 2)
