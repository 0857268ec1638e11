"""The report in a real browser, with the network off."""

import re
import shutil
from datetime import datetime, timedelta

import duckdb
import pytest

from claimcurve.db.reading import answering, reading, streamed, users_query
from claimcurve.report import library, payloads
from claimcurve.report.page import write_report
from claimcurve.schema import TABLES
from tests.report.browsing import EVERYTHING, PHONE, Reader
from tests.report.workspaces import HOSTILE_MODE, HOSTILE_PRODUCT


def value(workspace, sql):
    with reading(workspace.database) as connection:
        return connection.execute(sql).fetchone()[0]


def assert_all_drawn(reader):
    marks = reader.page.eval_on_selector_all("figure", "all => all.map(f => f.querySelectorAll('.role-mark *').length)")
    assert 0 not in marks
    assert re.findall(r".*(?:NaN|undefined|Infinity|null|\[object| None).*", reader.page.inner_text("main")) == []
    ticks = reader.page.eval_on_selector_all(
        ".role-axis-label",
        """all => all.map(axis => [
            axis.closest('figure').dataset.chart,
            [...axis.querySelectorAll('text:not([opacity="0"])')].map(label => label.textContent).filter(Boolean)
        ])""",
    )
    assert [each for each in ticks if len(each[1]) < 2 and not re.search("[a-z]{4}| or ", "".join(each[1]))] == []
    assert reader.faults == []


@pytest.fixture(scope="module")
def full(browser, reported):
    with Reader(browser, reported("full").report, address=EVERYTHING) as reader:
        yield reader.drawn()


def test_every_chart_is_drawn_for_each_product(full):
    full.choose(HOSTILE_PRODUCT)
    assert_all_drawn(full)
    assert "policy.burn_in" in " ".join(full.texts(".skipped"))
    full.choose("van")
    assert_all_drawn(full)
    [skipped] = full.texts("#charts .skipped")
    assert skipped.startswith("Not drawn: Run-off of past closes. No close before as_of")
    assert len(full.texts("figure h4")) >= 35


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
    assert f"{mcf:.5g} ({lower:.5g} to {upper:.5g})" in rest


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
    with Reader(browser, reported("full").report, PHONE, EVERYTHING) as reader:
        assert reader.drawn().page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        assert reader.page.pdf().count(b"/Type /Page\n") > 3
        assert_all_drawn(reader.drawn())


@pytest.mark.parametrize("name", ["counted", "nevada", "sparse"])
def test_other_layouts_and_thin_data_are_drawn_or_explained(browser, reported, name):
    with Reader(browser, reported(name).report, address=EVERYTHING) as reader:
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


@pytest.mark.parametrize("product", [HOSTILE_PRODUCT, "van"])
def test_the_sql_under_each_chart_gives_numbers_of_that_product_alone(full, reported, product, tmp_path):
    def answers(database, queries):
        with reading(database) as connection:
            for statement in (each for sql in queries for each in sql.split(";\n") if each.strip()):
                with users_query(connection, statement):
                    yield statement, sorted(map(repr, streamed(connection, statement)[1]))

    database, queries = reported("full").database, full.choose(product).texts("figure .sql pre")
    assert len(queries) == len(full.texts("figure"))
    alone = shutil.copy(database, tmp_path / "alone.duckdb")
    with duckdb.connect(alone) as connection:
        views = {name for (name,) in connection.execute("select view_name from duckdb_views()").fetchall()}
        for table in (each for each in TABLES.values() if "product" in each.column_names and each.name not in views):
            connection.execute(f"delete from {table.name} where product != ?", [product])
    found = dict(answers(database, queries))
    assert [sql for sql, rows in found.items() if not re.search(r"\d", "".join(rows))] == []
    assert found == dict(answers(alone, queries))


def test_the_sql_under_each_finding_has_an_answer(full, reported):
    queries = set(full.texts(".sql pre")) - set(full.texts("figure .sql pre"))
    assert any("warranty_reserve" in sql for sql in queries)
    for statement in (each for sql in queries for each in sql.split(";\n") if each.strip()):
        with answering(reported("full").database, statement) as (_, rows):
            assert any(cell is not None for cell in next(rows)), statement


def test_a_damaged_chart_library_is_bundled_again(tmp_path):
    script = library.chart_library(tmp_path)
    [bundle] = tmp_path.glob("report/*.bundle")
    whole = bundle.read_bytes()
    bundle.write_bytes(whole[:-9])
    assert (library.chart_library(tmp_path), bundle.read_bytes()) == (script, whole)


def test_the_report_says_how_old_it_is(browser, small_workspace):
    with Reader(browser, small_workspace.report) as reader:
        assert reader.texts("#age:not(.stale)") == [", less than an hour ago"]
        reader.page.clock.set_fixed_time(datetime.now() + timedelta(days=9))
        reader.page.reload()
        assert reader.texts("#age.stale") == [", 9 days ago"]
