"""What people do in the report."""

import pytest

import claimcurve
from claimcurve.errors import UsageError
from tests.bench import Bench
from tests.paths import ROOT
from tests.report.browsing import LAPTOP, PHONE, Reader
from tests.report.workspaces import HOSTILE_MODE, HOSTILE_PRODUCT


@pytest.fixture(scope="module")
def results(reported):
    with claimcurve.load(reported("full").root) as loaded:
        yield loaded


@pytest.fixture(scope="module")
def van(browser, reported):
    with Reader(browser, reported("full").report, address="#product=van") as reader:
        yield reader.drawn()
        assert reader.faults == []


def is_at(reader, selector):
    reader.page.wait_for_function(
        "selector => Math.abs(document.querySelector(selector)?.getBoundingClientRect().top - 100) < 30",
        arg=selector,
        timeout=20_000,
    )
    return True


def test_the_view_is_in_the_address(browser, reported):
    with Reader(browser, reported("full").report, address="#product=van&mode=gearbox&section=forecast") as reader:
        page = reader.drawn().page
        assert is_at(reader, "#forecast") and page.title().startswith("van") and page.input_value("#mode") == "gearbox"
        assert "for gearbox" in reader.figure("Claims per unit by age").inner_text()
        reader.choose(HOSTILE_PRODUCT)
        page.get_by_role("link", name="Part life").click()
        page.reload()
        assert is_at(reader.drawn(), "#life") and page.title().startswith(HOSTILE_PRODUCT)
        page.go_back()
        page.go_back()
        page.wait_for_function("document.title.startsWith('van')")
        assert is_at(reader.drawn(), "#forecast") and page.input_value("#mode") == "gearbox"
        assert page.locator("#product select").count() == 2
        page.goto(reported("full").report.as_uri() + "#product=gone")
        assert "no charts of the product gone" in page.inner_text("#charts > [role=status]")
        assert reader.faults == []


def test_an_alert_leads_to_its_claims(browser, reported, results):
    with Reader(browser, reported("full").report) as reader:
        reader.drawn().page.get_by_role("link", name="units built in June 2023").click()
        evidence = reader.page.locator(".evidence", has_text="June 2023")
        assert is_at(reader, "#" + reader.page.url.rpartition("=")[2])
        assert reader.page.input_value("#mode") == HOSTILE_MODE
        claims = results.sql(evidence.locator("pre").text_content())
        assert len(claims) == results.sql("select observed from alerts where period = '2023-06-01'").item()
        assert {row["claim_id"] for row in reader.download(evidence)} <= set(claims["claim_id"])


def test_every_chart_and_table_can_be_taken_away(van, results):
    for place in van.page.locator("figure, .result:visible, .finding:has(table)").all():
        rows = van.download(place)
        assert rows and not {"undefined", "NaN", "[object Object]"} & {cell for row in rows for cell in row.values()}
    payments = van.download(van.page.locator('[data-table="Payments by month"]'))
    reserve = results.sql("select reserve from warranty_reserve where product = 'van'").item()
    assert sum(float(row["payment"]) for row in payments) == pytest.approx(reserve, abs=0.5)


def test_the_cost_forecast_adds_up_once(van, results):
    figure = van.figure("Forecast of cost")
    whole = results.sql("select sum(cost) from claim_forecast where product = 'van' and failure_mode = '(all)'").item()
    assert results.sql(figure.locator("pre").text_content())["cost"].sum() == pytest.approx(whole)
    assert sum(float(row["cost"]) for row in van.download(figure)) == pytest.approx(whole, rel=1e-4)
    assert "EUR" in figure.inner_text() and "Usage (km)" in van.figure("Failures by age and usage").text_content()


def test_a_curve_is_read_off_at_any_age(van, results):
    van.page.fill(".reading input", "401")
    row = results.sql(
        "select mcf, mcf_lower, mcf_upper from mcf_by_age where product = 'van' and failure_mode = 'gearbox' "
        "and age = 401"
    )
    assert "{:.5g} ({:.5g} to {:.5g})".format(*row.row(0)) in van.page.inner_text(".reading")


@pytest.mark.parametrize("name", ["Claims per unit by age", "Backtest"])
def test_a_chart_answers_the_keyboard(van, name):
    van.figure(name).locator(".plot").focus()
    shown = []
    for key in ("Home", "ArrowRight", "End"):
        van.page.keyboard.press(key)
        shown.append(van.page.inner_text("#tooltip"))
    assert len(set(shown)) == 3 and van.page.is_visible("#tooltip")


def test_the_rows_set_aside_are_paged_and_filtered(van):
    rows = van.page.locator("#aside-rows")
    rows.get_by_label("Reason").select_option("unknown_unit")
    rows.get_by_role("button", name="Next").click()
    assert "Rows 13 to 24 of 30" in rows.inner_text()
    last = van.download(rows)[-1]
    assert last["raw"].startswith("'=X")
    rows.get_by_label("Filter").fill(last["raw"][1:].split(" | ")[0])
    assert rows.locator("tbody tr td:nth-child(2)").all_text_contents() == [last["source_row"]]


def test_the_limits_can_be_moved(van, results):
    for slider in van.page.locator("#what-if input").all():
        slider.fill("0")
    cost, lower = results.sql(
        "select cost_per_unit, cost_per_unit_lower from cost_by_limits where product = 'van' order by 1"
    ).row(0)
    answer = van.drawn().page.inner_text("#what-if [role=status]")
    assert f"{cost:.3g} EUR" in answer and f"{lower:.3g} to" in answer


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE], ids=["desk", "phone"])
def test_it_is_accessible_and_answers_a_touch(browser, reported, viewport):
    with Reader(browser, reported("full").report, viewport, "#product=van", has_touch=True) as reader:
        page = reader.drawn().page
        for name in ("Payments", "Cohort heat map"):
            plot = reader.figure(name).locator(".plot")
            plot.scroll_into_view_if_needed()
            page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            plot.tap()
            assert page.is_visible("#tooltip")
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
        page.evaluate((ROOT / "node_modules/axe-core/axe.min.js").read_text())
        faults = page.evaluate("axe.run({ runOnly: ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa'] })")["violations"]
        assert {fault["id"]: fault["nodes"][0]["html"] for fault in faults} == {}


def test_the_first_screen_says_what_changed(tmp_path):
    bench = Bench(tmp_path)
    bench.refresh(units="unit_id,in_service_date\nA,2024-01-01")
    assert "no earlier results" in bench.workspace.report.read_text("utf-8")
    bench.refresh(claims="unit_id,failure_date\nA,2024-02-01")
    assert "claims.csv is new" in bench.workspace.report.read_text("utf-8")


def test_one_products_report(results, tmp_path):
    assert results.report(tmp_path / "van.html", "van").read_text("utf-8").count('id="product-') == 1
    with pytest.raises(UsageError, match="no product"):
        results.report(tmp_path / "van.html", "bus")


def test_the_plan_of_stock_is_the_databases(browser, reported):
    with claimcurve.load(reported("ranked").root) as results, Reader(browser, reported("ranked").report) as reader:
        plan, section = results["spares_plan"], reader.page.locator("#stock")
        central = plan.filter(region="(all)")["stock"].sum()
        assert (
            f"{plan['stock'].sum() - central:,.0f} pieces in the regions, or {central:,.0f} in" in section.inner_text()
        )
        rows = {(row.pop("failure_mode"), row.pop("region")): row for row in reader.download(section)}
        assert len(rows) == len(plan) > 12 and {row.pop("currency") for row in rows.values()} == {"EUR"}
        for row in plan.iter_rows(named=True):
            shown = rows[row.pop("failure_mode"), row.pop("region")]
            assert {name: float(cell) for name, cell in shown.items()} == pytest.approx(row, rel=1e-4)

        section.get_by_label("Part").first.fill(" GEAR")
        section.get_by_label("Region").select_option("FR")
        [row] = plan.filter(failure_mode="gearbox", region="FR").iter_rows(named=True)
        part, region, demand, stock, _, _, last_time_buy, _ = reader.texts("#stock tbody td")
        assert (part, region, stock) == ("gearbox", "FR", f"{row['stock']:,.0f}")
        assert (
            demand.startswith(f"{row['lead_time_demand']:,.0f} (") and last_time_buy == f"{row['last_time_buy']:,.0f}"
        )
        assert len(reader.download(section)) == 1 and reader.faults == []


def test_the_move_and_the_past_estimates_are_the_databases(browser, demo):
    with claimcurve.load(demo.root) as results, Reader(browser, demo.report, address="#product=hauler") as reader:
        reader.drawn()
        move, closes = (reader.page.inner_text(part).replace("−", "-") for part in ("#move", "#closes"))
        for amount in results["disclosure"].filter(product="(all)")["amount"]:
            assert f"{abs(amount):,.0f}" in move
        for row in results["close_record"].filter(product="(all)").iter_rows(named=True):
            assert f"{row['paid']:,.0f}" in closes and f"{row['development']:+,.0f}" in closes
        assert "2024-Q3" in move and reader.page.locator("#runoff svg").count() > 0
        rows = reader.download(reader.figure("Run-off of past closes"))
        published = results["close_runoff"].filter(product="hauler")
        assert sum(float(row["paid"] or 0) for row in rows) == pytest.approx(published["paid"].sum(), rel=1e-4)
        assert {row["currency"] for row in rows} == {"EUR"} and reader.faults == []
