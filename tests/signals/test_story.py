"""The demo's chafed loom, from its first note to its fix, in the report and in explore."""

import polars as pl
import pytest

import claimcurve
from claimcurve.simulation.hidden_faults import CORNER_RATIO, LOOM
from tests.bench import Bench
from tests.explore.conftest import serving
from tests.report.browsing import EVERYTHING, Reader
from tests.signals.test_notes import DESK


@pytest.fixture(scope="module")
def results(demo):
    with claimcurve.load(demo.root) as loaded:
        yield loaded


def test_the_demo_finds_what_was_planted_and_every_alert_leads_to_its_claims(results):
    alerts, [followed] = results["alerts"], results["investigations"].to_dicts()
    [text], [corner] = (alerts.filter(kind=kind).to_dicts() for kind in ("text", "interaction"))
    assert (text["period"], text["investigation"]) == (LOOM.built_from, followed["investigation"])
    assert text["observed"] >= 0.95 * followed["claims"] and "loom" in text["value"]
    assert followed["verdict"] == "worked"
    assert followed["fix_ratio_lower"] < LOOM.design_change[1] < followed["fix_ratio_upper"]
    assert corner["value"] == "South & Bolt" and corner["ratio_lower"] < CORNER_RATIO < corner["ratio_upper"]
    counted = results["alert_claims"].group_by("alert_id").agg(pl.sum("quantity"))
    assert dict(counted.rows()) == dict(alerts["alert_id", "observed"].rows())


def test_the_report_tells_the_story(browser, demo, results):
    [followed] = results["investigations"].to_dicts()
    with Reader(browser, demo.report) as reader:
        assert "loom" not in reader.drawn().page.locator("#alerts .lines").first.inner_text()
        reader.page.get_by_role("link", name=followed["investigation"]).first.click()
        told = reader.drawn().page.locator("#faults").inner_text()
        assert followed["first_note"] in told and "The fix has worked" in told
        assert f"{followed['cost_fix_on_fail']:,.0f} EUR" in told
        drawn = reader.download(reader.figure("Claims of an investigation"))
        assert sum(float(row["claims"]) for row in drawn) == followed["claims"]
        evidence = reader.go("Causes").page.locator(".evidence", has_text="notes on")
        assert evidence.locator("blockquote").count() == 3 and reader.faults == []


def test_explore_leads_from_a_note_to_those_like_it(browser, demo, results, tmp_path):
    with serving(demo.root, tmp_path) as (_, address), Reader(browser, address, address="#faults") as reader:
        reader.drawn().page.get_by_role("link", name="More like this").first.click()
        reader.page.get_by_text("those most like").wait_for()
        nearest = results.similar(results["investigations"]["first_note"].item(), limit=25)
        assert reader.texts('#listed-claims td[data-label="claim id"]') == nearest["claim_id"].to_list()
        reader.page.get_by_label("Notes like").fill("startr clicks")
        reader.page.get_by_role("button", name="Find").click()
        reader.page.get_by_text("most like “startr clicks”").wait_for()
        assert set(reader.texts('#listed-claims td[data-label="failure mode"]')) <= {"starter", "other"}
        assert reader.faults == []


def test_claims_alone_have_a_report_and_can_be_explored(browser, tmp_path):
    bench = Bench(tmp_path / "desk")
    bench.refresh(desk=DESK.replace("cord gets hot", "<img src=x onerror=alert(1)> hot"))
    with Reader(browser, bench.workspace.report, address=EVERYTHING) as reader:
        assert reader.drawn().figure("Claims by month").locator("svg").count() and reader.faults == []
    with (
        serving(bench.workspace.root, tmp_path) as (_, address),
        Reader(browser, address, address="#like=hot") as reader,
    ):
        reader.page.get_by_text("those most like").wait_for()
        assert "<img src=x" in reader.texts("#listed-claims td.notes")[0] and reader.faults == []
