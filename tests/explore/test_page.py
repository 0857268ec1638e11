"""The live page in Chromium, against the real server."""

import polars as pl
import pytest

from tests.bench import refresh_locally
from tests.explore.conftest import HOSTILE
from tests.paths import ROOT
from tests.report.browsing import PHONE, Reader


@pytest.fixture
def reader(browser, served):
    with Reader(browser, served[2]) as opened:
        yield opened.drawn()
        assert [fault for fault in opened.faults if "status of 40" not in fault] == []


def add_filter(reader, column, value):
    reader.page.get_by_label("Add a filter").select_option(label=column)
    reader.page.locator(".choices label", has_text=value).first.click()
    reader.page.get_by_role("button", name="Apply").click()
    return reader.drawn()


def click_mark(reader, chart, place=0):
    mark = reader.figure(chart).locator(".mark-rect.role-mark path").nth(place)
    mark.scroll_into_view_if_needed()
    mark.click(force=True)
    return reader.drawn()


def test_a_slice_is_set_against_the_rest_and_split_by_build_month(reader, results):
    for column, value in (("market", "ES"), ("part or failure mode", "pump"), ("build year", "2023")):
        add_filter(reader, column, value)
    asked = {"units": "market = 'ES' AND build_year = 2023", "claims": "part = 'pump'"}
    [row] = results.rates(at=12, against="rest", **asked).to_dicts()
    title = reader.figure("The slice against the rest").locator("h4").inner_text()
    assert f"By 12 months, {row['claims_per_1000']:.0f} (" in title
    assert "{ratio:.2f}× ({ratio_lower:.2f}× to {ratio_upper:.2f}×)".format(**row) in title
    assert reader.page.get_by_label("Split by").input_value() == "product"

    drawn = reader.download(reader.figure("Claims by build month"))
    expected = {
        (str(month), str(at)): rate
        for month, at, rate in results.rates("build_month", [3, 6, 12], **asked)[:, [0, 1, 5]].rows()
    }
    assert len(drawn) > 30 and "market = 'ES'" in drawn[0]["slice"]
    for each in drawn:
        assert float(each["claims_per_1000"]) == pytest.approx(
            expected[each["production_month"], each["months_in_service"]]
        )

    reader.page.reload()
    assert reader.drawn().figure("The slice against the rest").locator("h4").inner_text() == title
    reader.page.go_back()
    assert len(reader.drawn().texts(".chips li")) == 2 and "token" not in reader.page.url


def test_clicks_lead_from_a_system_to_a_part_and_to_all_its_claims(reader, results):
    click_mark(reader, "Rates by the split")
    assert reader.texts(".chips li") == ["system: hydraulics×"]
    reader.figure("Curves by the split").get_by_role("button", name="valve").click()
    click_mark(reader.drawn(), "Rates by the split")
    assert reader.texts(".chips li")[1:] == ["subsystem: valve×", "part or failure mode: valve×"]
    claims, listed = results["claims"].filter(failure_mode="valve"), reader.page.locator("#listed-claims")
    listed.get_by_label("Order").select_option("costliest")
    listed.get_by_text(f"{claims['cost'].max():.2f}").first.wait_for()
    listed.get_by_role("button", name="Next").click()
    listed.get_by_text(f"Rows 26 to 50 of {len(claims)}").wait_for()
    assert "when it is cold" in listed.locator("td.notes").first.inner_text()
    assert {row["x_note"] for row in reader.download(listed)} == set("'" + claims["x_note"])


def test_a_products_sections_follow_the_filters_and_narrow_them(reader, results):
    add_filter(reader, "order", "img").go("Cohorts")
    own = results.slice(f"x_order = '{HOSTILE.replace(chr(39), chr(39) * 2)}'", product="van")
    assert "{units:,} units · {claims:,} claims".format(**own["products"].row(0, named=True)) in reader.page.inner_text(
        ".product-head"
    )
    cells = reader.download(reader.figure("Cohort heat map"))
    assert sum(float(row["claims_per_1000"]) for row in cells) == pytest.approx(
        own["cohort_rates"].filter(failure_mode="(all)")["claims_per_1000"].sum(), rel=1e-4
    )
    reader.figure("Groups compared").get_by_role("button", name="ES").click()
    click_mark(reader.drawn(), "Cohort heat map", 20)
    assert [chip.split(":")[0] for chip in reader.texts(".chips li")] == ["order", "market", "build month"]
    reader.page.go_back()
    reserve = own.slice("market = 'ES'")["warranty_reserve"]["reserve"][0]
    assert f"{reserve:,.0f} EUR" in reader.drawn().go("Close").page.inner_text("#close .lead")
    assert "the filters do not apply" in reader.go("Summary").page.inner_text("#filters")
    assert reader.page.locator("img").count() == 0 and "fault in claimcurve" not in reader.page.text_content("main")


def test_a_slice_with_nothing_in_it_or_a_broken_address_shows_no_figure(reader):
    add_filter(add_filter(reader, "build year", "2022"), "sale year", "2024")
    assert "no unit in service" in reader.page.inner_text("#ask") and not reader.texts("#ask figure")
    assert "no unit in service" in reader.go("Claims").page.inner_text("#charts")
    reader.page.evaluate("location.hash = 'filters=[{\"column\":&section=ask'")
    assert "cannot be read" in reader.drawn().page.inner_text("#ask")
    reader.page.get_by_role("button", name="Clear all filters").click()
    assert "The whole fleet" in reader.drawn().page.inner_text("#ask")


def test_it_is_accessible_on_a_phone(browser, served):
    with Reader(browser, served[2], PHONE) as reader:
        page = add_filter(reader.drawn(), "market", "DE").page
        page.get_by_label("Add a filter").select_option(label="cost")
        page.wait_for_selector(".editor")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.evaluate((ROOT / "node_modules/axe-core/axe.min.js").read_text())
        faults = page.evaluate("axe.run({ runOnly: ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa'] })")["violations"]
        assert {fault["id"]: fault["nodes"][0]["html"] for fault in faults} == {}


def test_it_follows_a_refresh_with_the_pasted_segment(reader, served, results):
    root, units = served[0], results["units"].filter(pl.col("x_market") == "DE").height
    assert f"{units} units in service" in add_filter(reader, "market", "DE").page.inner_text("#ask")
    with (root / "claimcurve.toml").open("a") as settings:
        settings.write(reader.page.inner_text("#saving pre"))
    (root / "inbox/more.csv").write_text("unit_id,product,in_service_date,market\nnew,van,2024-06-01,DE\n")
    refresh_locally(root, report=False)
    reader.page.get_by_text(f"{units + 1} units in service").first.wait_for()
    assert f"{units + 1} units in service" in reader.drawn().go("Segments").page.inner_text("#segments")
