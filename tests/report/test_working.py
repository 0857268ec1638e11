"""What people do in the report."""

import struct
from xml.etree import ElementTree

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
    with Reader(browser, reported("full").report, address="#product=van&section=all") as reader:
        yield reader.drawn()
        assert reader.faults == []


def is_at(reader, selector):
    """Whether that is what the reader sees, and where the next Tab starts from."""
    place = reader.drawn().page.locator(selector)
    assert place.is_visible() and 0 <= place.bounding_box()["y"] < 400
    assert len(reader.page.locator(".view:visible").all()) == 1
    return place.evaluate("place => place === document.activeElement")


def test_the_view_is_in_the_address(browser, reported):
    with Reader(browser, reported("full").report, address="#product=van&mode=gearbox&section=forecast") as reader:
        page = reader.drawn().page
        assert is_at(reader, "#forecast") and page.title().startswith("van") and page.input_value("#mode") == "gearbox"
        assert "for gearbox" in reader.figure("Claims per unit by age").text_content()
        reader.choose(HOSTILE_PRODUCT).go("Part life")
        page.reload()
        assert is_at(reader, "#life") and page.title().startswith(HOSTILE_PRODUCT)
        page.evaluate("location.hash = 'set-aside'")
        assert is_at(reader, "#set-aside")
        page.reload()
        assert reader.drawn().go("Forecast").page.title().startswith(HOSTILE_PRODUCT)
        for _ in range(4):
            page.go_back()
            reader.drawn()
        assert page.is_visible("#forecast") and page.input_value("#mode") == "gearbox"
        assert reader.faults == []


@pytest.mark.parametrize("address", ["product=gone", "product=van&mode=gone"])
def test_nothing_stands_in_for_what_the_page_lacks(browser, reported, address):
    with Reader(browser, reported("full").report, address=f"#{address}&section=offers") as reader:
        told = reader.drawn().page.locator("#charts > [role=status]")
        assert "gone" in told.inner_text() and told.bounding_box()["y"] < 400 and not reader.texts("#charts figure")
        reader.choose(HOSTILE_PRODUCT)
        assert reader.page.is_visible("#offers figure")


def test_what_the_reader_has_set_outlasts_a_reload_and_a_new_mode(browser, reported):
    with Reader(browser, reported("full").report, address="#product=van&section=claims") as reader:
        page = reader.drawn().page
        page.fill(".reading input", "401")
        page.get_by_role("link", name="What if").press("Enter")
        assert is_at(reader, "#what-if")
        page.keyboard.press("Tab")
        page.keyboard.press("End")
        answer = page.inner_text("#what-if [role=status]")
        assert "against 3 years" in answer
        page.reload()
        assert reader.drawn().page.inner_text("#what-if [role=status]") == answer
        reader.go("Claims").page.evaluate("scrollTo(0, 700)")
        page.select_option("#mode", "gearbox")
        assert reader.drawn().page.evaluate("scrollY") == 700 and page.input_value(".reading input") == "401"
        together = answer.replace("), ", "), for all modes together, ")
        assert reader.go("What if").page.inner_text("#what-if [role=status]") == together


def test_a_chart_is_saved_as_a_picture_with_its_title_and_legend(van):
    figure = van.figure("Each mode's claims by age")
    picture = ElementTree.parse(van.saved(figure, "SVG").path()).getroot()
    words = " ".join(each.text for each in picture.findall(".//{*}text"))
    assert all(each in words for each in (figure.locator("h4").inner_text(), HOSTILE_MODE, "Age (days)", "van · as of"))
    png = van.saved(figure, "PNG").path().read_bytes()
    assert png[1:4] == b"PNG" and struct.unpack(">II", png[16:24]) == (1896, 2 * int(picture.get("height")))
    assert len(png) > 50_000


def test_a_print_has_every_row_and_no_closed_fold(van):
    def shown():
        rows = van.page.locator('[data-table="Payments by month"] tbody tr').count()
        return rows, van.page.locator("details.rest:not([open])").count()

    before, months = shown(), len(van.download(van.page.locator('[data-table="Payments by month"]')))
    van.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert shown() == (months, 0) and before[0] == 12 < months and before[1]
    van.page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert van.drawn() and shown() == before


def test_a_list_that_is_cut_says_so(browser, reported, results, tmp_path, monkeypatch):
    monkeypatch.setattr("claimcurve.report.page.MOST_BYTES", 0)
    monkeypatch.setattr("claimcurve.report.listings._FEWEST_ROWS", 20)
    with Reader(browser, results.report(tmp_path / "cut.html"), address="#product=van&section=all") as reader:
        reader.page.evaluate("() => { window.vegaEmbed = () => new Promise(() => {}); }")
        aside, count = reader.page.locator("#aside-rows"), len(results["set_aside_rows"])
        aside.get_by_label("Filter").fill("no such row")
        assert "one of the others may" in aside.inner_text()
        aside.get_by_label("Filter").fill("")
        assert reader.saved(aside, "CSV").suggested_filename == f"rows-set-aside-20-of-{count}-rows.csv"
        evidence = reader.page.locator(".evidence", has_text="June 2023")
        evidence.get_by_text("Its claims").click()
        claims = results.sql(evidence.locator(".sql pre").text_content())
        rows = reader.download(evidence)
        assert {row["cut_to"] for row in rows} == {f"20 of {len(claims)} claims"}
        assert float(rows[0]["cost"]) == float(claims["cost"].max())


def test_the_cohorts_say_who_is_cleared_and_the_parts_their_lives_and_covers(browser, demo):
    with claimcurve.load(demo.root) as results, Reader(browser, demo.report, address="#section=cohorts") as reader:
        _, plants, suppliers = reader.drawn().figure("Groups compared").all_inner_texts()
        [bolt] = results["risk_factors"].filter(product="city", failure_mode="water pump", value="Bolt")["rate_ratio"]
        assert "West is cleared for water pump" in plants and "instead is supplier Bolt" in plants
        assert f"Bolt is not cleared for water pump: with all else equal it has {bolt:.2f}×" in suppliers
        assert "Acme (reference)" in suppliers
        fits = results["time_scale_fits"].filter(product="city", failure_mode="gearbox", method="likelihood")
        assert f"{fits['b10_usage'].item():,.0f} (" in reader.go("Part life").page.inner_text(
            '[data-table="Life in km"]'
        )
        assert "Own cover: battery, 5 years or 60,000 km." in reader.choose("volt").page.inner_text(".product-head")
        [row] = results["segment_rates"].filter(product="(all)", segment="Spain", months_in_service=12).to_dicts()
        title = reader.go("Segments").texts("#segments figure h4")[1]
        assert f"By 12 months, {row['claims_per_1000']:.0f} (" in title and f"{row['ratio']:.2f}×" in title
        assert reader.faults == []


def test_an_alert_leads_to_its_claims(browser, reported, results):
    with Reader(browser, reported("full").report) as reader:
        reader.drawn().page.get_by_role("link", name="units built in June 2023").click()
        evidence = reader.page.locator(".evidence", has_text="June 2023")
        assert is_at(reader, "#" + reader.page.url.rpartition("=")[2])
        assert reader.page.input_value("#mode") == HOSTILE_MODE
        claims = results.sql(evidence.locator(".sql pre").text_content())
        assert len(claims) == results.sql("select observed from alerts where period = '2023-06-01'").item()
        rows = reader.download(evidence)
        assert {row["claim_id"] for row in rows} == set(claims["claim_id"]) and "cut_to" not in rows[0]
        assert {row["failure_mode"] for row in rows} == {HOSTILE_MODE}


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
    with Reader(browser, reported("full").report, viewport, "#product=van&section=all", has_touch=True) as reader:
        page = reader.drawn().page
        for name in ("Payments", "Cohort heat map"):
            plot = reader.figure(name).locator(".plot")
            plot.scroll_into_view_if_needed()
            page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            plot.tap()
            assert page.is_visible("#tooltip")
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
        cut = "all => all.filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.ariaLabel)"
        assert viewport is LAPTOP or page.eval_on_selector_all(".scroller, nav", cut) == []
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
    with (
        claimcurve.load(reported("ranked").root) as results,
        Reader(browser, reported("ranked").report, address="#stock") as reader,
    ):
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
    with (
        claimcurve.load(demo.root) as results,
        Reader(browser, demo.report, address="#product=hauler&section=all") as reader,
    ):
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
