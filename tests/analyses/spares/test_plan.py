"""Spares from a workspace's files and settings."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import claimcurve
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.spares import demand
from claimcurve.analyses.spares.plan import spares_plan
from claimcurve.errors import UsageError
from claimcurve.settings.loading import settings_from
from claimcurve.stats.spares import demand as estimating

SETTINGS = {"as_of": "2024-12-31", "warranty": {"age_limit": 730}}
MARKETS = ["DE", "DE", "de ", "US", "US", None, "(all)", "DE"]


def frames():
    """Two products share a pump, and a third has no claim yet."""
    names = [f"U{at}" for at in range(48)]
    products = ["van"] * 24 + ["bus"] * 16 + ["new"] * 8
    units = pl.DataFrame({"unit_id": names, "product": products, "Sales Market": MARKETS * 6})
    modes = ["pump", "pump", "lamp", "pump"] * 3 + ["pump", "door"] * 4
    days = [f"2024-{1 + at * 5 % 12:02}-20" for at in range(20)]
    claims = pl.DataFrame({"unit_id": names[:40:2], "failure_date": days, "failure_mode": modes})
    return {"units": units.with_columns(in_service_date=pl.lit("2024-01-01")), "claims": claims}


def analysed(tables=None, **settings):
    return claimcurve.analyse(
        **tables or frames(), settings=SETTINGS | settings, only=["spares_plan", "warranty_reserve"]
    )


def reason(results, analysis="spares_forecast"):
    return results["analysis_status"].filter(analysis=analysis).sort("product")["reason"][-1]


def test_the_plan_by_hand():
    # In each product 50 are expected, Poisson, with an error of 10. With a correlation of 0.5 the errors add to √300.
    findings = [Findings(product) for product in "ab"]
    for each in findings:
        figures = {"demand": 50, "extrapolated": [0, 40], "process_sd": 50**0.5, "parameter_sd": [0, 10]}
        each.add("spares_demand", failure_mode="pump", region="DE", span=["lead_time", "support"], **figures)
    rows = pl.concat(pl.DataFrame(each.tables()["spares_demand"]) for each in findings)
    [plan] = spares_plan(rows.to_arrow(), 0.95, 0.95).to_pylist()
    # The 95% points of a Poisson count of 100, and of a negative binomial with a variance of 100 + 100² (e^0.03 - 1).
    assert (plan["lead_time_demand"], plan["stock"], plan["last_time_buy"]) == (100, 117, 135)
    assert (plan["lead_time_extrapolated_share"], plan["remaining_extrapolated_share"]) == (0, 0.8)


def test_one_plan_for_all_products_in_regions_as_people_type_them():
    own_cover = {"age_limit": 730, "modes": {"lamp": {"age_limit": 1000}}}
    with analysed(spares={"region": "sales market"}, warranty=own_cover) as results:
        plan, forecast = results["spares_plan"], results["spares_forecast"]
        assert sorted(plan.filter(failure_mode="pump")["region"]) == ['"(all)"', "(all)", "(unknown)", "DE", "US"]
        assert set(plan["failure_mode"]) == {"pump", "lamp", "door"}
        pump = plan.filter(failure_mode="pump")
        central, regional = pump.filter(region="(all)"), pump.filter(pl.col("region") != "(all)")
        assert central["remaining_demand"].item() == pytest.approx(regional["remaining_demand"].sum())
        assert central["remaining_demand"].item() < central["last_time_buy"].item() < regional["last_time_buy"].sum()
        last = forecast.filter(pl.col("in_warranty") > 0).group_by("failure_mode").agg(pl.max("month").cast(str))
        assert {"pump": "2025-12-01", "lamp": "2026-09-01"}.items() <= dict(last.iter_rows()).items()
        checks = results["data_checks"].filter(pl.col("expects").str.contains("spares"))
        assert checks["success"].to_list() == [True] * 4
        assert "lacks the demand of 1 of 3 products (new)" in " ".join(results["warnings"]["message"])


def test_with_no_spares_section_each_part_is_forecast_in_warranty():
    with analysed() as results:
        forecast = results["spares_forecast"]
        assert set(forecast["region"]) == {"(unspecified)"} and forecast["out_of_warranty"].is_null().all()
        assert forecast.filter(failure_mode="door")["in_warranty"].sum() > 0
        assert results["spares_plan"].is_empty() and "Add a [spares] section" in reason(results, "spares_plan")


def test_what_is_not_stocked_is_forecast_but_not_planned():
    tables = frames() | {"parts": pl.DataFrame({"part": ["old lamp", "lamp"], "replaced_by": ["lamp", None]})}
    with analysed(tables, spares={}) as results:
        forecast, plan = results["spares_forecast"], results["spares_plan"]
    with analysed(tables, spares={"not_stocked": ["Old Lamp", " DOOR", "pumq"]}) as results:
        assert_frame_equal(results["spares_forecast"], forecast)
        assert_frame_equal(results["spares_plan"], plan.filter(failure_mode="pump"))
        checks = results["data_checks"].filter(pl.col("expects").str.contains("spares"))
        assert checks["success"].to_list() == [True] * 4
        [stray] = results["warnings"].filter(pl.col("message").str.contains("not_stocked"))["message"]
        assert 'spares.not_stocked names the mode "pumq"' in stray
    with analysed(spares={"not_stocked": ["pump", "lamp", "door"]}) as results:
        assert results["spares_plan"].is_empty() and results["analysis_status"].filter(status="failed").is_empty()


def test_a_region_that_is_no_column_is_named():
    with analysed(spares={"region": "sales markt"}) as results:
        assert set(results["spares_plan"]["region"]) == {"(unknown)", "(all)"}
        assert 'spares.region names the column "sales markt"' in " ".join(results["warnings"]["message"])


def test_counted_claims_are_spread_as_the_units_are():
    units = pl.DataFrame({"in_service_date": "2024-01-01", "quantity": [300, 100], "market": ["DE", "US"]})
    days = [f"2024-{month:02}-15" for month in range(1, 13)]
    claims = pl.DataFrame({"in_service_date": "2024-01-01", "failure_date": days, "quantity": 5})
    with analysed({"units": units, "claims": claims}, spares={"region": "market"}) as results:
        every, de, us = results["spares_plan"].sort("region")["lead_time_demand"]
        assert (de / every, us / every) == pytest.approx((0.75, 0.25)) and "Counted claims" in reason(results)


@pytest.mark.parametrize(
    ("module", "limit", "said"),
    [(demand, "MOST_REGIONS", "a column with 4 values"), (estimating, "MOST_CELLS", "2 parts in 4 regions over")],
)
def test_past_a_limit_it_says_so(monkeypatch, module, limit, said):
    monkeypatch.setattr(module, limit, 3)
    with analysed(spares={"region": "sales market"}) as results:
        assert results["spares_forecast"].is_empty() and said in reason(results)


@pytest.mark.parametrize(
    ("document", "said"),
    [
        ({"spares": {"service_level": 95}}, "write 0.95 for 95%"),
        ({"spares": {"service_level": 1}}, "below 1"),
        ({"spares": {"lead_time": "0 days"}}, "spares.lead_time: should be above 0"),
        ({"spares": {}, "products": {"van": {"spares": {"lead_time": 30}}}}, "products share one plan"),
        ({"spares": {}, "products": {"van": {"spares": {"not_stocked": "lamp"}}}}, "products share one plan"),
        ({"products": {"van": {"spares": {"support": 900}}}}, r"needs a \[spares\] section"),
    ],
)
def test_a_wrong_setting_is_named(document, said):
    with pytest.raises(UsageError, match=said):
        settings_from(document, "claimcurve.toml")
