"""From uploads to the published tables."""

import shutil

import pytest

from tests.bench import TableBench
from tests.paths import SHARED, needs_shared

pytestmark = pytest.mark.slow


def test_a_nevada_chart_priced_by_mode_costs(tmp_path):
    # One in a hundred comes back in each month of age. The shipments have 0, 1 and 2 of their 3 months to come.
    bench = TableBench(tmp_path, '[warranty]\nage_limit = "3 months"\n[mode_costs]\n"(unknown)" = 50')
    bench.refresh(
        chart="""ship_month,quantity,2024-02,2024-03,2024-04
                 2024-01,100000,1000,1000,1000
                 2024-02,200000,,2000,2000
                 2024-03,300000,,,3000"""
    )
    by_month = bench.ask("select month::text, claims from claim_forecast where failure_mode = '(all)' order by 1")
    assert by_month == [("2024-05-01", pytest.approx(5000, rel=0.01)), ("2024-06-01", pytest.approx(3000, rel=0.01))]
    ((lower, reserve, upper),) = bench.ask(
        "select reserve_lower, reserve, reserve_upper from warranty_reserve where product = '(all)'"
    )
    assert reserve == pytest.approx(8000 * 50, rel=0.01)
    assert 0.9 * reserve < lower < reserve < upper < 1.1 * reserve


def test_the_total_reserve_warns_of_a_product_too_young_for_one(tmp_path):
    bench = TableBench(tmp_path, "as_of = 2024-06-30\n[warranty]\nage_limit = 60")
    bench.refresh(
        units="unit_id,product,in_service_date\nA,old,2024-01-01\nB,old,2024-06-29\nC,new,2024-06-29",
        claims="unit_id,failure_date,cost\nA,2024-01-20,80",
    )
    assert bench.ask("select product, reserve, products_left_out from warranty_reserve order by 1") == [
        ("(all)", round(80 * 59 / 62, 2), 1),
        ("old", round(80 * 59 / 62, 2), None),
    ]
    assert "lacks 1 of 2 products (new)" in bench.warnings()


@needs_shared
def test_the_real_clusters_are_backtested_and_their_outbreaks_found(tmp_path):
    bench = TableBench(tmp_path, "")
    for file in (SHARED / "data" / "lanl-cluster" / "inbox").iterdir():
        shutil.copyfile(file, bench.workspace.inbox / file.name)
    bench.refresh()
    ((tests, error, within),) = bench.ask(
        "select count(*), avg(abs(relative_error)), count_if(within_bounds) from forecast_backtest"
    )
    assert tests == 12
    assert error < 0.3
    assert within >= 8
    alerts = bench.ask("select product, failure_mode, period::text, observed from alerts")
    assert ("cluster-19", "Interconnect Switch", "2004-11-01", 20) in alerts
    assert len(alerts) < 10
