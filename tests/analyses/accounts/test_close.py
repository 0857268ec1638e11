"""A quarter's close on a simulated fleet whose later payments are known."""

from dataclasses import replace
from datetime import date

import duckdb
import numpy as np
import openpyxl
import polars as pl
import pytest

import claimcurve
from benchmarks.worlds import CONTRACT, ONE_MODE
from claimcurve.errors import UsageError
from claimcurve.results.differences import differences
from claimcurve.results.export import export_close_pack, export_results
from claimcurve.results.summary import summarise
from claimcurve.settings.loading import settings_from
from claimcurve.simulation.truth import simulate
from claimcurve.simulation.writing import as_lines, as_uploads
from tests.bench import TableBench

pytestmark = pytest.mark.slow

TRUTH = replace(CONTRACT, modes=(replace(CONTRACT.modes[0], recovered_share=0.3), *CONTRACT.modes[1:]))
SETTINGS = {
    "as_of": date(2024, 12, 31),
    "currency": "EUR",
    "warranty": {
        "age_limit": TRUTH.age_limit,
        "usage_limit": TRUTH.usage_limit,
        "modes": {mode.name: {"age_limit": mode.age_limit} for mode in TRUTH.modes if mode.age_limit},
    },
    "reserve": {"inflation": "fitted", "discount_rate": 0.04, "booked": [{"date": date(2024, 9, 30), "amount": 5e6}]},
    "planned_sales": [{"month": f"2025-{month:02}", "units": 1000} for month in range(1, 13)],
}
SMALL = {"as_of": date(2024, 12, 31), "warranty": {"age_limit": 1096}}


@pytest.fixture(scope="module")
def product():
    return simulate(TRUTH, 3)


@pytest.fixture(scope="module")
def closed(product):
    tables = as_uploads([product])
    tables["claims"] = as_lines(tables["claims"], [TRUTH], 0)
    with claimcurve.analyse(**tables, settings=SETTINGS, strict=True) as results:
        yield results


def test_the_reserve_is_what_is_later_paid(product, closed):
    row, paid = closed["warranty_reserve"].row(0, named=True), product.claims.cost[product.is_owed].sum()
    assert row["reserve"] == pytest.approx(paid, rel=0.05)
    assert row["reserve_lower"] < paid < row["reserve_upper"]
    assert row["inflation"] == pytest.approx(0.06, abs=0.015)
    assert row["open_cost"] == pytest.approx(product.claims.cost[product.is_owed & product.known].sum(), rel=0.01)
    assert 0.93 * row["reserve"] < row["present_value"] < 0.98 * row["reserve"]
    assert closed["payment_forecast"]["payment"].sum() == pytest.approx(row["reserve"])
    assert "EUR" in closed.summary()["Reserve"][0]


def test_payments_come_when_they_were_forecast(product, closed):
    paid_on = product.report_day + product.claims.wait - product.calendar.as_of
    for end, days in ((date(2025, 3, 31), 90), (date(2025, 12, 31), 365)):
        forecast = closed["payment_forecast"].filter(pl.col("month") < end)["payment"].sum()
        assert forecast == pytest.approx(product.claims.cost[(paid_on > 0) & (paid_on <= days)].sum(), rel=0.06)


def test_each_mode_is_fitted_on_its_own_cover(closed):
    fitted = dict(closed.sql("select failure_mode, beta from power_law_fits where method = 'mle'").rows())
    short = TRUTH.modes[1]
    assert fitted[short.name] == pytest.approx(short.shape, rel=0.05)
    ends = dict(closed.sql("select failure_mode, max(age) from mcf_by_age where at_risk > 0 group by 1").rows())
    assert [ends[mode.name] for mode in TRUTH.modes[:3]] == [1460, 365, 1096]


def test_the_roll_forward_opens_as_booked_and_its_causes_tie(product, closed):
    moved, causes = closed["reserve_rollforward"].row(0, named=True), dict(closed["reserve_changes"][:, 1:].rows())
    paid_on = product.report_day + product.claims.wait - product.calendar.as_of
    assert moved["opening"] == 5e6
    assert moved["paid"] == pytest.approx(product.claims.cost[(paid_on > -92) & (paid_on <= 0)].sum())
    assert sum(causes.values()) == pytest.approx(moved["change_in_estimate"], abs=0.001)
    assert all(abs(causes[name]) < 0.06 * moved["closing"] for name in ("experience", "frequency", "severity"))
    assert abs(causes["other"]) < 0.01 * moved["closing"]


def test_recoveries_hours_and_the_budget(product, closed):
    is_ahead = product.is_owed & (product.claims.mode == 0)
    [(to_recover,)] = closed.sql("select to_recover from recovery_forecast where failure_mode = '(all)'").rows()
    assert to_recover == pytest.approx(0.3 * 0.7 * product.claims.cost[is_ahead].sum(), rel=0.12)
    [(hours, cost)] = closed.sql("select sum(labour_hours), sum(cost) from claim_forecast").rows()
    assert hours == pytest.approx(cost * 0.3 / 90, rel=0.2)
    budget = closed["warranty_budget"]
    fresh = simulate(replace(TRUTH, units=100_000, selling_days=1), 9)
    assert budget["accrual_per_unit"][0] == pytest.approx(fresh.claims.cost.sum() / 100_000, rel=0.06)
    assert budget["payments_on_planned"].is_sorted() and budget["accrual"].sum() > budget["payments_on_planned"].sum()


def test_extended_cover_is_kept_apart():
    product = simulate(replace(ONE_MODE, units=20_000), 0)
    tables = as_uploads([product])
    has_extension = np.arange(20_000) % 4 == 0
    tables["units"] = tables["units"].with_columns(age_limit=pl.Series(np.where(has_extension, 1096, 730)))
    settings = SMALL | {"warranty": {"age_limit": 730}}
    with claimcurve.analyse(**tables, settings=settings, only=["liabilities", "warranty_reserve"]) as results:
        found = dict(results.sql("select liability, reserve from liabilities").rows())
        assert found["base"] + found["extended"] == pytest.approx(results["warranty_reserve"]["reserve"][0])
    claims = product.claims.take(product.is_owed)
    assert found["base"] == pytest.approx(claims.cost[claims.age <= 730].sum(), rel=0.08)
    assert found["extended"] == pytest.approx(
        claims.cost[(claims.age > 730) & has_extension[claims.unit]].sum(), rel=0.12
    )


def test_a_slip_a_trend_and_a_second_product_are_all_allowed_for():
    truths = [replace(ONE_MODE, name=name, units=8000, inflation=0.1) for name in "ab"]
    tables = as_uploads([simulate(truth, seed) for seed, truth in enumerate(truths)])
    tables["claims"][40, "cost"] = 90_000
    with claimcurve.analyse(**tables, settings=SMALL, only="warranty_reserve") as results:
        said = " ".join(results["warnings"]["message"])
        a, b, total = results.sql("select reserve_upper - reserve from warranty_reserve order by product = '(all)'")[
            :, 0
        ]
    assert "costs 90,000.00" in said and "to the reserve" in said and "reserve.inflation" in said
    assert np.hypot(a, b) < total < a + b


@pytest.mark.parametrize("day_of_b", [None, date(2024, 6, 30)])
def test_a_total_movement_needs_one_opening_day(day_of_b, tmp_path):
    tables = as_uploads([simulate(replace(ONE_MODE, name=name, units=1500), seed) for seed, name in enumerate("ab")])
    days = {"a": date(2024, 9, 30), "b": day_of_b}
    booked = [{"product": name, "date": day, "amount": 1000} for name, day in days.items() if day]
    settings = SMALL | {"reserve": {"booked": booked}}
    with claimcurve.analyse(**tables, settings=settings, only=["reserve_rollforward", "warranty_reserve"]) as results:
        moved, said = results["reserve_rollforward"], " ".join(results.summary().get("Warnings", []))
        page = " ".join(results.report(tmp_path / "report.html").read_text("utf-8").split())
    assert moved["from_date"].to_list() == [days["a"], day_of_b or days["a"]]
    assert moved["opening_is_booked"].to_list() == [True, bool(day_of_b)]
    how = 'Reserve on 30 September 2024, <span class="quiet">as booked for 1 product and else estimated today</span>'
    total = f'{how}</td><td class="number">{moved["opening"].sum():,.0f}<'
    if day_of_b:
        assert "open on different days, from 2024-06-30 to 2024-09-30, so they have no total" in said
        assert "1 product from 30 June 2024" in page and "Reserve on" not in page and "since 30" not in page
    else:
        assert total in page and "since 30 September 2024" in page and "no total" not in said + page


def test_units_that_only_a_claim_dates_are_not_the_whole_fleet():
    product = simulate(replace(ONE_MODE, units=20_000), 0)
    tables = as_uploads([product])
    claims = tables["claims"].join(tables["units"].select("unit_id", sale_date="in_service_date"), "unit_id")
    units = tables["units"].with_columns(pl.when(pl.int_range(pl.len()) % 3 == 0).then("in_service_date"))
    with claimcurve.analyse(units, claims, settings=SMALL, only="warranty_reserve") as results:
        assert results["products"]["units_in_service"][0] == pytest.approx(20_000, rel=0.02)
        assert results["warranty_reserve"]["reserve"][0] == pytest.approx(
            product.claims.cost[product.is_owed].sum(), rel=0.08
        )
        assert set(results["units"]["sale_source"].drop_nulls()) == {"units", "claim", "assumed"}


def test_diff_and_the_close_pack(tmp_path):
    bench = TableBench(tmp_path / "fleet", "as_of = 2024-12-31\n[warranty]\nage_limit = 1096")
    tables = as_uploads([simulate(replace(ONE_MODE, units=1500, name="=van"), 0)])
    bench.refresh(units=tables["units"].write_csv(), claims=tables["claims"][:-3].write_csv())
    database = bench.workspace.database
    with pytest.raises(UsageError, match="no earlier refresh"):
        differences(database, bench.workspace.previous, is_snapshot=True)
    exports = [tmp_path / "before.xlsx", tmp_path / "before"]
    for path in exports:
        export_results(database, path)
        assert differences(database, path) == []
    assert differences(database, pack := export_close_pack(database, tmp_path / "pack.xlsx")) == []

    tables["claims"][5, "cost"] += 1000
    bench.set("as_of = 2024-12-31\n[warranty]\nage_limit = 1096\n[reserve]\ninflation = 0.05")
    outcome = bench.refresh(claims=tables["claims"].write_csv(), plan="month,planned units\n2025-01,30\n2025-02,40")
    assert summarise(outcome)["Reserve"][1].startswith("Up ")
    found = differences(database, bench.workspace.previous, is_snapshot=True)
    assert all([each[:3] for each in differences(database, path)] == [each[:3] for each in found] for path in exports)
    in_pack = [each.words for each in found if each.kind != "rows" and each.item != "claims"]
    assert [each.words for each in differences(database, pack)] == in_pack
    said = " ".join(each.words for each in found)
    assert "3 claims new" in said and "1 claim with another cost, for +1,000.00; the largest is in row 7" in said
    assert "reserve.inflation was not set, and is 0.05" in said and "plan.csv is new" in said
    assert bench.ask("select sum(planned_units), count(*) from warranty_budget") == [(70, 12)]

    book = openpyxl.load_workbook(export_close_pack(database, tmp_path / "close.xlsx"))
    empty = {sheet.title for sheet in book if sheet.max_row == 1}
    assert empty == {"contracts", "past_estimates", "run_off", "closes", "exchange_rates"}
    assert book.sheetnames[:2] == ["contents", "disclosure"] and len(book.sheetnames) == 17
    assert book["disclosure"]["K2"].number_format == "#,##0.00"
    assert list(book["tie_out"].values)[-1] == ("difference", 0, None)
    assert book["reserve"]["A2"].data_type == "s"


def test_the_close_pack_gives_each_product_its_own_day(tmp_path):
    bench = TableBench(
        tmp_path / "fleet", "as_of = 2024-06-30\n[mode_costs]\n'(unknown)' = 10\n[warranty]\nage_limit = 90"
    )
    bench.refresh(
        units="unit_id,product,in_service_date\nA,dated,2024-01-01\nB,dated,2024-06-01",
        claims="unit_id,failure_date\nA,2024-01-20",
    )
    with duckdb.connect(bench.workspace.database) as connection:
        connection.execute("insert into products (product, as_of) values ('chart', '2024-03-31')")
        connection.execute("insert into warranty_reserve (product, reserve) values ('chart', 5)")
    book = openpyxl.load_workbook(export_close_pack(bench.workspace.database, tmp_path / "close.xlsx"))
    days = {row[0]: row[-1] and row[-1].date() for row in list(book["reserve"].values)[1:]}
    assert days == {"chart": date(2024, 3, 31), "dated": date(2024, 6, 30), "(all)": None}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reserve": {"discount_rate": 5}}, "reserve.discount_rate: .* write 0.05 for 5%"),
        ({"reserve": {"inflation": 5}}, "reserve.inflation: .* 0.05 for 5%"),
        ({"reserve": {"booked": [{"date": "2024-09-30", "amount": 1}] * 2}}, "2 amounts are booked on 2024-09-30"),
        ({"warranty": {"modes": {"a": {"age_limit": "soon"}}}}, "warranty.modes.a.age_limit: should be"),
        ({"warranty": {"modes": {"a": {"age": 1}}}}, "Did you mean age_limit"),
        ({"claims": {"types": {"goodwill": "X", "recall": "x"}}}, "both goodwill and recall"),
        ({"currency": "EUR", "currencies": {"EUR": 1.1}}, "should be 1"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(UsageError, match=message):
        settings_from(settings, "claimcurve.toml")
