"""The report in a real browser, with the network off."""

import re

import pytest

from claimcurve.report import library, payloads
from claimcurve.report.page import write_report
from claimcurve.results.reading import answering, reading
from tests.report.browsing import PHONE, Reader
from tests.report.workspaces import HOSTILE_MODE, HOSTILE_PRODUCT


def value(workspace, sql):
    with reading(workspace.database) as connection:
        return connection.execute(sql).fetchone()[0]


def assert_all_drawn(reader):
    marks = reader.page.eval_on_selector_all("figure", "all => all.map(f => f.querySelectorAll('.role-mark *').length)")
    assert 0 not in marks
    assert re.findall(r".*(?:NaN|undefined|Infinity|null|\[object| None).*", reader.page.inner_text("main")) == []
    assert reader.faults == []


@pytest.fixture(scope="module")
def full(browser, reported):
    with Reader(browser, reported("full").report) as reader:
        yield reader.drawn()


def test_every_chart_is_drawn_for_each_product(full):
    full.choose(HOSTILE_PRODUCT)
    assert_all_drawn(full)
    assert "policy.burn_in" in " ".join(full.texts(".skipped"))
    full.choose("van")
    assert_all_drawn(full)
    assert full.texts("#charts .skipped") == []
    assert len(full.texts("figure h4")) >= 35


def test_the_sql_under_each_finding_and_chart_runs(full, reported):
    full.choose(HOSTILE_PRODUCT)
    queries = full.texts(".sql pre")
    queries += full.choose("van").texts("figure .sql pre")
    assert len(queries) > 60
    for sql in queries:
        for statement in filter(str.strip, sql.split(";\n")):
            with answering(reported("full").database, statement) as (_, rows):
                assert next(rows, None), statement


def test_the_summary_gives_the_published_figures(full, reported):
    workspace, summary = reported("full"), full.page.inner_text("#findings")
    assert f"{value(workspace, 'select max(reserve) from warranty_reserve'):,.0f}" in summary
    assert "units built in June 2023" in summary
    assert "notes.csv" in summary
    assert "1,234.50" in full.page.inner_text("#data")


def test_a_tooltip_gives_the_published_value(full, reported):
    plot = full.choose("van").figure("Claims per unit by age").locator(".plot")
    plot.scroll_into_view_if_needed()
    # Scrolling hides the tooltip, and the browser tells of it only at the next frame.
    full.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    plot.hover()
    assert full.page.is_visible("#tooltip")
    heading, *rest = full.page.inner_text("#tooltip").splitlines()
    row = f"from mcf_by_age where product = 'van' and failure_mode = '(all)' and age = {heading.split()[0]}"
    at_risk, mcf, lower, upper = value(reported("full"), f"select [at_risk, mcf, mcf_lower, mcf_upper] {row}")
    assert heading.endswith(f" days · {at_risk:,.0f} at risk")
    assert f"{mcf:.3g} ({lower:.3g} to {upper:.3g})" in rest


def test_names_stay_text(full):
    full.choose(HOSTILE_PRODUCT)
    assert full.texts("#charts h2") == [HOSTILE_PRODUCT]
    assert HOSTILE_MODE in full.choose("van").texts(".legend li")
    assert full.page.locator("img, u").count() == 0
    assert "x" not in full.texts("b")


def test_a_mode_has_one_colour(full):
    colours = full.choose("van").page.eval_on_selector_all(
        ".legend li, .mode",
        """all => all.filter(each => each.textContent === 'gearbox').map(({ firstChild: key }) =>
            key.matches('svg') ? getComputedStyle(key.firstChild).stroke : getComputedStyle(key).backgroundColor)""",
    )
    assert len(colours) > 5
    assert len(set(colours)) == 1


def test_it_fits_a_phone_and_prints(browser, reported):
    with Reader(browser, reported("full").report, viewport=PHONE) as reader:
        assert reader.drawn().page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        assert reader.page.pdf().count(b"/Type /Page\n") > 3
        assert_all_drawn(reader.drawn())


@pytest.mark.parametrize("name", ["counted", "nevada", "sparse"])
def test_other_layouts_and_thin_data_are_drawn_or_explained(browser, reported, name):
    with Reader(browser, reported(name).report) as reader:
        for product in reader.drawn().texts("#chosen option"):
            assert_all_drawn(reader.choose(product))
            assert reader.texts("#charts .skipped")


def test_with_nothing_loaded_it_says_why(browser, reported):
    with Reader(browser, reported("unloaded").report) as reader:
        assert "No file could be loaded" in reader.page.inner_text("main")
        assert reader.faults == []


def test_products_that_do_not_fit_are_named_as_left_out(reported, tmp_path, monkeypatch):
    workspace = reported("sparse")
    monkeypatch.setattr(payloads, "MOST_BYTES", 5000)
    write_report(workspace.database, tmp_path / "report.html", [], workspace.cache)
    assert "To keep this file small" in (tmp_path / "report.html").read_text("utf-8")
    assert "To keep this file small" not in workspace.report.read_text("utf-8")


def test_a_damaged_chart_library_is_bundled_again(tmp_path, monkeypatch):
    script = library.chart_library(tmp_path)
    damaged = tmp_path / "bundle"
    damaged.write_bytes(library._bundle_in(tmp_path).read_bytes()[:-9])
    monkeypatch.setattr(library, "_bundle_in", lambda _: damaged)
    assert library.chart_library(tmp_path) == script
