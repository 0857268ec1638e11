"""The demand for spares on fleets of arrays: against a count of unit-days, against the truth, and on any fleet."""

import math
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings

from benchmarks.spares import replayed
from benchmarks.spares_fleets import REGIONS, Maker, lifetimes
from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.settings import ProductSettings
from claimcurve.stats.spares.after_cover import AfterCover
from claimcurve.stats.spares.regions import Regions
from claimcurve.stats.spares.under_cover import UnderCover
from tests.analyses.fleets import TODAY, Claim, Unit, fleet_of
from tests.analyses.forecast.test_any_fleet import fleets

FINEST = (pl.col("failure_mode") != "(all)") & (pl.col("region") != "(all)")


def run_of(fleet, only=("spares_plan",), **spares):
    stated = ProductSettings(spares={"region": "plant"} | spares)
    unit = "months" if fleet.calendar and fleet.calendar.step == "M" else "days"
    return ProductRun.of(Product("van", fleet, stated, unit, region=fleet.attributes["plant"]), only)


def forecast_of(run):
    return pl.DataFrame(run.run_all()["spares_forecast"]).filter(FINEST)


def test_the_days_at_risk_by_month_and_region_are_those_of_a_count():
    random, support = np.random.default_rng(0), 500
    units = [
        Unit(
            age=int(random.integers(0, 600)),
            claims=[Claim(0), Claim(0)][: random.integers(3)],
            limit=float(random.choice([100, 365, math.inf])),
            end=float(random.choice([math.inf, 700 + random.integers(50)])),
            plant=str(random.choice(["A", "B", "C"])),
            built=str(random.choice(["2023-01", "2023-03"])),
        )
        for _ in range(60)
    ]
    units += [Unit(20, limit=100, end=300, plant="A"), Unit(20, limit=365, end=90, plant="B")]
    fleet, horizon = fleet_of(units), 200
    run = ProductRun.of(
        Product("van", fleet, ProductSettings(reserve={"horizon": horizon}), "days"), ["failure_models"]
    )
    run.run("failure_model")
    cover = UnderCover(run.results["failure_model"], Regions(fleet.attributes["plant"].codes, np.ones(3)), horizon)

    counted = np.zeros((2, 18, 3))
    for unit in units:
        limit = unit.age + horizon if math.isinf(unit.limit) else unit.limit
        for age in range(unit.age + 1, int(min(max(support, limit), unit.end)) + 1):
            month = np.datetime64(TODAY + age - unit.age, "D").astype("datetime64[M]") - np.datetime64("2025-01")
            counted[int(age > limit), month.astype(int), "ABC".index(unit.plant)] += 1
    after = AfterCover(cover, support)
    for base, table, days in ((cover.future, cover.table, counted[0]), (after.base, after.table, counted[1])):
        found = np.zeros_like(days)
        np.add.at(found, base.period - table.past, base.exposure[:, None] * base.regions)
        assert days.any() and found == pytest.approx(days)


def test_a_steady_rate_goes_on_after_cover_and_a_region_leaves_cover_on_its_own_day():
    # One claim in 100 days, at every age. A is covered for 30 more days and B for 365, and both need parts for 730.
    units = [
        Unit(365, [Claim(age) for age in range(at % 100, 366, 100)], limit=limit, plant=plant)
        for plant, limit, count in (("A", 395, 300), ("B", 730, 100))
        for at in range(count)
    ]
    tables = run_of(fleet_of(units), support=1095, lead_time=45).run_all()
    rows = pl.DataFrame(tables["spares_forecast"]).filter(FINEST)
    sums = rows.group_by("region").agg(pl.sum("in_warranty", "out_of_warranty")).sort("region")
    assert sums.drop("region").to_numpy() == pytest.approx(np.array([[90, 2100], [365, 365]]), rel=0.05)
    assert rows.filter(pl.col("in_warranty") > 0, region="A").height == 1
    assert rows.filter(pl.col("month").dt.year() == 2025, region="B")["out_of_warranty"].sum() == 0
    assert rows["extrapolated"].sum() == pytest.approx(sums.drop("region").to_numpy().sum())  # none has been so old
    lead_time = pl.DataFrame(tables["spares_demand"]).filter(span="lead_time", region="(all)")
    assert lead_time["demand"].item() == pytest.approx(180, rel=0.05)


@pytest.mark.parametrize(
    "differing",
    [{"regional_sd": 0, "usage_gap": 0.8}, {"regional_sd": 0.3, "usage_gap": 0, "exit_rate": 0.15}],
    ids=str,
)
def test_each_region_gets_its_failures_in_cover_and_after(differing):
    world = lifetimes(Maker(parts=1, units=12_000, claims=1, support=1826, **differing), 0)
    today = world.fleet.calendar.as_of
    rows = forecast_of(ProductRun.of(world.product(today), ["spares_forecast"]))
    sums = rows.group_by("region").agg(pl.sum("in_warranty", "out_of_warranty")).sort("region")
    assert sums["region"].to_list() == list(REGIONS)
    for name, is_counted in (("in_warranty", world.is_covered), ("out_of_warranty", ~world.is_covered)):
        [came] = world.count(is_counted & (world.failed_on > today))
        assert sums[name].sum() == pytest.approx(came.sum(), rel=0.12)
        assert (
            np.abs(sums[name].to_numpy() * came.sum() / sums[name].sum() - came) < 0.05 * came + 3 * came**0.5
        ).all()


def test_a_curve_that_asks_for_many_parts_a_unit_is_named():
    units = [
        Unit(365, [Claim(round(365 * ((at + 0.5) / 200) ** (1 / 3)))] * (at < 200) * (1 + (at % 5 == 0)), limit=365)
        for at in range(400)
    ]
    status = pl.DataFrame(run_of(fleet_of(units)).run_all()["analysis_status"]).filter(analysis="spares_forecast")
    assert "pump comes to" in status["reason"].item() and "No unit has a value in the column" in status["reason"].item()


@pytest.mark.slow
def test_the_stock_lasts_as_often_as_promised():
    rows = replayed(lifetimes(Maker(parts=32, units=5000), 0), plans=2)
    assert 0.95 <= (rows["came"] <= rows["stock"]).mean() < 0.995
    assert (rows["came_in_all"] <= rows["last_time_buy"]).mean() > 0.88


def test_on_any_fleet_the_parts_add_up_to_the_forecast_or_it_is_skipped():
    outcomes = Counter()

    @settings(max_examples=40, derandomize=True, deadline=None)
    @given(fleets())
    def check(fleet):
        fleet = replace(fleet, modes=tuple(mode.strip("()") for mode in fleet.modes))
        with warnings.catch_warnings(action="error"):
            tables = run_of(fleet, ["spares_plan", "claim_forecast"], support="2 years").run_all()
        status = dict(pl.DataFrame(tables["analysis_status"]).select("analysis", "status").iter_rows())
        assert status["spares_plan"] == status["claim_forecast"] != "failed"
        outcomes[status["spares_plan"]] += 1
        if "spares_forecast" in tables:
            rows = pl.DataFrame(tables["spares_forecast"]).filter(FINEST)
            claims = pl.DataFrame(tables["claim_forecast"]).filter(failure_mode="(all)")["claims"].sum()
            assert set(rows["failure_mode"]) == set(fleet.modes) and rows["out_of_warranty"].min() >= 0
            if fleet.calendar.step == "D" and np.isnan(fleet.claims.delay).all():
                assert rows["in_warranty"].sum() == pytest.approx(claims)

    check()
    assert outcomes["ok"] >= 5
