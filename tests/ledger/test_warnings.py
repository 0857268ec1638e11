import json
from datetime import date, timedelta

import pytest

from claimcurve.errors import UsageError


def claims_from(first, days):
    return "unit_id,failure_date\n" + "".join(f"A,{first + timedelta(day)}\n" for day in range(days))


def set_suite(bench, *expectations):
    bench.workspace.suites.mkdir(exist_ok=True)
    entries = [{"type": kind, "kwargs": arguments} for kind, arguments in expectations]
    (bench.workspace.suites / "claims.json").write_text(json.dumps({"name": "own", "expectations": entries}))


def test_a_steady_feed_raises_neither_warning(bench):
    bench.refresh(claims=claims_from(date(2024, 1, 3), 178))
    assert "thin out" not in bench.warnings()
    assert "observed_from" not in bench.warnings()


def test_a_stale_feed(bench):
    bench.refresh(claims=claims_from(date(2024, 1, 3), 90))
    assert "Claims thin out after 2024-04-01" in bench.warnings()


def test_a_mistyped_year_that_moves_as_of(bench):
    bench.set("")
    bench.refresh(claims=claims_from(date(2024, 1, 3), 90) + "A,2025-02-01")
    assert "Claims thin out after 2024-04-01" in bench.warnings()


def test_claims_that_start_long_after_sales(bench):
    bench.refresh(claims=claims_from(date(2024, 5, 1), 61))
    assert "set observed_from" in bench.warnings()


def test_ids_that_miss_by_zeros_or_case(bench):
    bench.refresh(more="unit_id,in_service_date\n00870,2024-01-01", claims="unit_id,failure_date\n870,2024-02-01")
    assert "leading zeros or letter case, such as 870 for 00870" in bench.warnings()


def test_settings_that_name_what_the_data_lack(bench):
    bench.set('compare_by = ["plnt"]\n[mode_costs]\npunp = 1\n[products.vann.warranty]\nage_limit = 5')
    units = "unit_id,product,plant,in_service_date\nV,van,Graz,2024-01-01"
    bench.refresh(vans=units, claims="unit_id,failure_date,failure_mode\nV,2024-02-01,pump")
    for nearest in ("plant", "pump", "van"):
        assert f"Did you mean {nearest}?" in bench.warnings()


def test_the_workspaces_suite_sets_rows_aside_and_is_applied_again_when_it_changes(bench):
    set_suite(
        bench,
        ("expect_column_values_to_be_between", {"column": "cost", "max_value": 100}),
        ("expect_column_values_to_be_in_set", {"column": "dealer", "value_set": ["x"]}),
        ("expect_column_values_to_be_between", {"column": "failure_date", "min_value": "2024-02-01"}),
        ("expect_column_mean_to_be_between", {"column": "cost", "max_value": 1}),
        ("expect_column_values_to_not_be_null", {"column": "colour"}),
    )
    rows = "A,2024-02-01,5,x\nA,2024-02-02,500,x\nA,2024-02-03,5,y\nA,2024-01-03,5,x"
    bench.refresh(claims="unit_id,failure_date,cost,dealer\n" + rows)
    assert bench.reasons() == [("claims.csv", row, "failed_expectation") for row in (3, 4, 5)]
    checks = bench.ask("select success, failing_rows from data_checks where suite = 'workspace'")
    assert checks == [(False, 1)] * 3 + [(False, None)] * 2
    assert "is not met" in bench.warnings() and "no file has its column" in bench.warnings()
    set_suite(bench)
    bench.refresh()
    assert bench.reasons() == []


def test_an_unknown_expectation_is_named(bench):
    set_suite(bench, ("expect_wonders", {"column": "cost"}))
    with pytest.raises(UsageError, match=r"claims\.json: expectation 1 .*expect_wonders"):
        bench.refresh(claims="unit_id,failure_date\nA,2024-02-01")
