"""Extracts that overlap, corrections that are taken back, and files that lack days or serial numbers."""

import zipfile

import numpy as np
import polars as pl
import pytest

import claimcurve
from tests.bench import TableBench
from tests.readers.support import workbook

CLAIMS = "claim_id,unit_id,failure_date,cost,status\n"
JANUARY, FEBRUARY = CLAIMS + "1,A,2024-01-20,100,pending", CLAIMS + "1,A,2024-01-20,120,paid\n2,A,2024-02-20,5,paid"


@pytest.fixture
def empty(tmp_path):
    return TableBench(tmp_path / "fleet", "")


def test_a_correction_can_be_taken_back_but_a_copy_under_a_new_name_changes_nothing(bench):
    bench.set('as_of = 2024-06-30\n[[files]]\nmatch = "*"\nappend = true')
    first, slip = (CLAIMS + f"1,A,2024-02-01,{cost},paid" for cost in (100, 9999))
    bench.refresh(claims=first)
    bench.refresh(claims=slip, copy=first)
    assert bench.ask("select cost from claims") == [(9999,)]
    bench.refresh(claims=first)
    assert bench.ask("select cost from claims") == [(100,)]


def test_a_monthly_update_is_no_disagreement_and_an_archive_counts_as_its_files_do(bench):
    loose = "unit_id,failure_date,cost\nB,2024-03-01,7\n"
    with zipfile.ZipFile(bench.workspace.inbox / "all.zip", "w") as archive:
        for name, text in {"jan": JANUARY, "feb": FEBRUARY, "a": loose, "b": loose + "B,2024-04-01,8"}.items():
            archive.writestr(f"{name}.csv", text + "\n")
    bench.refresh(may=CLAIMS + "3,A,2024-05-01,1,paid", june=CLAIMS + "3,A,2024-05-01,2,paid\n4,A,2024-06-01,3,paid")
    assert bench.ask("select list(cost::int order by cost) from claims") == [([2, 3, 5, 7, 8, 120],)]
    assert bench.ask("select rows_used, rows_superseded from uploads where source_file = 'all.zip'") == [(4, 2)]
    assert "disagree" not in bench.warnings()


def test_sheets_that_overlap_are_named(bench):
    sheets = {name: [row.split(",") for row in text.split()] for name, text in {"a": JANUARY, "b": FEBRUARY}.items()}
    (bench.workspace.inbox / "claims.xlsx").write_bytes(workbook(sheets))
    bench.refresh()
    assert "1 claim(s) stand on several of its sheets" in bench.warnings()


def test_returns_by_month_fill_their_last_month(empty):
    pairs = [(sold, back) for sold in (1, 2, 3) for back in range(sold, 4)]
    empty.set('[warranty]\nage_limit = "12 months"')
    empty.refresh(
        shipped="Ship Month,Quantity\n" + "".join(f"2024-0{month},500\n" for month in (1, 2, 3)),
        returned="Ship Month,Return Month,Qty\n" + "".join(f"2024-0{a},2024-0{b},8\n" for a, b in pairs),
    )
    assert empty.ask("select min(month)::text from claim_forecast where claims > 0") == [("2024-04-01",)]
    assert "last month counts as whole" in empty.warnings()


def test_an_order_stands_for_its_units_in_the_curves_and_in_a_slice(empty):
    empty.set('as_of = 2024-06-30\n[[files]]\nmatch = "*"\ncolumns = { unit_id = "order" }')
    empty.refresh(
        orders="order,sale_date,quantity\nO1,2024-01-10,6\nO2,2024-01-10,3\nO3,2024-01-10,1",
        claims="order,failure_date,quantity\nO1,2024-02-09,2\nO1,2024-03-10,1",
    )
    assert empty.ask("select units, claims from products") == [(10, 3)]
    with claimcurve.load(empty.workspace.root) as results:
        for curve in (results["mcf_by_age"], results.slice(claims="quantity > 0")["mcf_by_age"]):
            assert (curve["at_risk"].max(), curve["mcf"].max()) == (10, pytest.approx(0.3))


@pytest.mark.parametrize(
    ("setting", "built", "start"),
    [("", "", "2024-02-01"), ("observed_from = 2024-01-01", "", "2024-01-01"), ("", "2023-05-01", "2023-05-01")],
)
def test_a_fleet_with_no_dates_of_service_keeps_its_claims(empty, setting, built, start):
    empty.set(setting)
    empty.refresh(
        machines=f"machineID,model,build date\nA,press,{built}\nB,press,{built}",
        log="datetime,machineID,failure\n2024-02-01 07:00,A,belt\n2024-03-01 07:00,A,belt",
    )
    assert empty.ask("select distinct assumed_sale_date::text from units") == [(start,)]
    assert empty.ask("select max(mcf) from mcf_by_date where failure_mode = '(all)'") == [(1,)]
    assert "No unit has an in_service_date" in empty.warnings()


def test_the_warning_of_undated_units_says_what_they_do_to_the_rates(empty):
    units = "".join(f"U{n},{'2024-01-01' * (n < 10)}\n" for n in range(70))
    empty.refresh(units=f"unit_id,in_service_date\n{units}", claims="unit_id,failure_date\nU1,2024-03-01")
    assert "rates are up to 7 times too high" in empty.warnings()


def test_a_new_model_in_stock_is_not_put_into_service_by_a_claim(empty):
    units = "unit_id,product,build date,sale date\nA,old,2023-01-01,2023-02-01\nB,new,2024-01-01,"
    empty.refresh(units=units, claims="unit_id,failure_date\nB,2024-03-01")
    assert (empty.reasons(), "count as unsold" in empty.warnings()) == ([("claims.csv", 2, "before_service")], True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "written", [pl.col("day").dt.strftime("%Y-%m"), pl.col("day").dt.month_end()], ids=["month", "last"]
)
def test_failures_dated_by_month_give_the_reserve_of_those_dated_by_day(written):
    random = np.random.default_rng(0)
    sold = np.datetime64("2023-01-01") + random.integers(0, 730, 20_000)
    unit = np.repeat(np.arange(len(sold)), random.poisson(0.2, len(sold)))
    claims = pl.DataFrame({"unit_id": unit, "day": sold[unit] + random.integers(0, 730, len(unit)), "cost": 1})
    seen = claims.filter(pl.col("day").dt.year() < 2025)
    with claimcurve.analyse(
        pl.DataFrame({"unit_id": np.arange(len(sold)), "in_service_date": sold}),
        seen.select("unit_id", "cost", failure_date=written),
        settings={"warranty": {"age_limit": 729}},
        only="warranty_reserve",
    ) as results:
        assert len(results["claims"]) == len(seen)
        assert "thin out" not in " ".join(results["warnings"]["message"])
        assert results["warranty_reserve"]["reserve"][0] == pytest.approx(len(claims) - len(seen), rel=0.1)
