import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import claimcurve
from benchmarks.campaigns import CAMPAIGNS, FIRST_BUILD, FIX, FIXES, followed, replayed, verdict
from claimcurve.errors import UsageError
from claimcurve.simulation.truth import simulate
from claimcurve.simulation.writing import as_uploads
from tests.bench import TableBench

pytestmark = pytest.mark.slow
STEADY = CAMPAIGNS["steady"]


@pytest.fixture(scope="module")
def by_hand():
    """Three lots of 100 units, sold on one day: sound ones, faulty ones, and faulty ones that were built with a fix."""
    lots = {"sound": ("2022-01-10", 5), "faulty": ("2022-02-10", 40), "fixed": ("2022-03-10", 10)}
    units = pl.DataFrame(
        [(f"{lot}{n}", lot, built) for lot, (built, _) in lots.items() for n in range(100)],
        ["unit_id", "lot", "production_date"],
        orient="row",
    )
    failures = [
        (f"{lot}{n}", date(2023, 1, 5) + timedelta(n * 350 // count))
        for lot, (_, count) in lots.items()
        for n in range(count)
    ]
    claims = pl.DataFrame(failures, ["unit_id", "failure_date"], orient="row").with_columns(cost=200, notes="unit_id")
    stated = {"units": "lot != 'sound'", "built_from": "2022-03-01"}
    entries = [
        stated | {"name": "hose", "campaign_cost": 20, "take_up": 0.5, "fix_removes": 0.8},
        stated | {"name": "dear", "campaign_cost": 5000},
        {"name": "typo", "units": "lott = 'faulty'"},
        {"name": "timed", "claims": "failure_date > '2023-06-01'"},
        {"name": "gone", "alert": "A-123456"},
    ]
    settings = {"as_of": "2023-12-31", "warranty": {"age_limit": 730}, "investigations": entries}
    sold = units.with_columns(in_service_date=pl.lit("2023-01-01"))
    with claimcurve.analyse(sold, claims, settings=settings, only="investigations", strict=True) as results:
        yield results


def row_of(results, name):
    return results["investigations"].filter(investigation=name).row(0, named=True)


def test_the_rate_and_the_fix_by_hand(by_hand):
    row = row_of(by_hand, "hose")
    names = (
        "units",
        "claims",
        "cost_spent",
        "observed",
        "expected",
        "ratio",
        "claims_after",
        "expected_after",
        "fix_ratio",
    )
    assert [row[name] for name in names] == pytest.approx([200, 50, 10_000, 40, 5, 8, 10, 40, 0.25])
    assert (row["verdict"], row["first_claim"], row["first_note"]) == ("worked", date(2023, 1, 5), "faulty0")
    assert row["cost_at_stake"] == pytest.approx(7 / 8 * row["cost_to_come"])
    months = by_hand["investigation_months"].filter(investigation="hose")
    assert months.select("claims", "expected", "expected_without_fix").to_numpy() == pytest.approx(
        np.array([[40, 5, 40], [10, 5, 40]])
    )
    assert by_hand.slice(segment="hose")["claims"].height == 50


def test_a_campaign_by_hand(by_hand):
    row, dear = row_of(by_hand, "hose"), row_of(by_hand, "dear")
    on_fail = row["cost_fix_on_fail"]
    assert on_fail == pytest.approx(40 * 200, rel=0.3)
    assert (row["campaign_units"], row["advice"], dear["advice"], dear["saving"]) == (100, "campaign", "fix_on_fail", 0)
    assert row["cost_with_campaign"] == pytest.approx(0.5 * 20 * 100 + (1 - 0.5 * 0.8) * on_fail)
    assert (row["break_even_cost"], dear["break_even_cost"]) == pytest.approx(
        (0.8 * on_fail / 100, 0.75 * on_fail / 100)
    )
    choices = by_hand["campaign_choices"].filter(investigation="hose")
    assert choices["saving"].to_list() == pytest.approx([on_fail - row["cost_with_campaign"]] * 2)


@pytest.mark.parametrize("name, cause", [("typo", "Did you mean lot?"), ("timed", "fixed_from"), ("gone", "A-123456")])
def test_a_mistake_is_named_and_stops_no_other(by_hand, name, cause):
    assert [each for each in by_hand["warnings"]["message"] if f'"{name}"' in each and cause in each]
    assert [row_of(by_hand, name)[each] for each in ("claims", "alerts")] == [None, None]


@pytest.mark.parametrize(
    "entries, cause",
    [
        ([{"name": "a"}], "should have a condition"),
        ([{"name": "a", "product": "p", "built_from": FIX, "fixed_from": FIX}], "not both"),
        ([{"name": "a", "product": "p"}] * 2, "two investigations"),
    ],
)
def test_an_entry_that_means_nothing_is_refused(entries, cause):
    with pytest.raises(UsageError, match=cause):
        claimcurve.analyse(claims=pl.DataFrame(), settings={"investigations": entries})


@pytest.mark.parametrize("world", ["steady", "wearing-out"])
def test_following_the_advice_saves_nearly_what_hindsight_would(world):
    rows = pl.DataFrame([row for seed in range(2) for row in replayed(CAMPAIGNS[world], seed)]).mean()
    assert rows["inside"].item() == 1 and abs(rows["error"].item()) < 0.25
    assert rows["advised"].item() > 0.7 * rows["hindsight"].item() > 0 > rows["always"].item()


@pytest.mark.parametrize("world, said", [("field-fix", "worked"), ("field-fix-useless", "failed")])
def test_a_field_fix_gets_its_verdict(world, said):
    row = verdict(world, 1)
    assert row["verdict"] == said and row["fix_ratio_lower"] < FIXES[world][2] < row["fix_ratio_upper"]


def test_after_a_field_fix_on_all_units_nothing_is_taken_for_the_faults_share():
    entries = [{"fixed_from": FIX, "campaign_cost": 10} | more for more in ({}, {"fix_removes": 0.5})]
    unsaid, said = followed(simulate(FIXES["field-fix"][0], 0), entries)["investigations"].to_dicts()
    assert (unsaid["cost_at_stake"], unsaid["advice"]) == (None, None) and "fix_removes" in unsaid["note"]
    assert said["break_even_cost"] == pytest.approx(0.5 * said["cost_fix_on_fail"] / said["campaign_units"])


def test_a_young_fix_is_too_early_and_says_how_long_to_wait():
    entries = [
        {"built_from": day, "units": f"production_date >= '{FIRST_BUILD}'"} for day in ("2024-09-01", "2025-03-01")
    ]
    truth = replace(STEADY, modes=(STEADY.modes[0], replace(STEADY.modes[1], design_change=None)))
    rows = followed(simulate(truth, 0), entries)["investigations"]
    assert rows["verdict"].to_list() == ["too_early"] * 2
    soon, later = rows["months_to_know"]
    assert 4 <= soon <= 16 and later - soon in range(4, 9)


def test_a_covered_alert_keeps_its_id_and_is_no_news_until_it_is_back(tmp_path):
    truth = replace(STEADY, modes=(STEADY.modes[0], replace(STEADY.modes[1], scale=1500, design_change=None)))
    tables, bench = as_uploads([simulate(truth, 0)]), TableBench(tmp_path)
    were_sound = tables["units"].filter(pl.col("production_date").is_between(date(2023, 7, 1), date(2024, 2, 29)))
    claims = tables["claims"].filter(
        (pl.col("failure_mode") != "hose") | ~pl.col("unit_id").is_in(were_sound["unit_id"].implode())
    )
    tables["units"].write_csv(bench.workspace.inbox / "units.csv")

    def news(as_of, entry=""):
        claims.filter(pl.col("report_date") <= as_of).write_csv(bench.workspace.inbox / "claims.csv")
        bench.set(f"as_of = {as_of}\n[warranty]\nage_limit = 1096\n{entry}")
        return bench.refresh().new_alerts

    [first] = news(date(2023, 6, 30))
    entry = """[[investigations]]\nname = "hose"\nclaims = "mode = 'hose'"\nbuilt_from = 2023-07-01\n"""
    entry += f"""units = "production_date >= '{FIRST_BUILD}'"\n"""
    assert news(date(2024, 2, 29), entry) == []
    [(covered, said)] = bench.ask("select alerts, verdict from investigations")
    assert (json.loads(covered), said) == ([first["alert_id"]], "worked")
    [again] = news(date(2024, 12, 31), entry)
    assert again["is_back"]
    [(said, since, upper, at_stake)] = bench.ask(
        "select verdict, back_from, fix_ratio_upper, cost_at_stake from investigations"
    )
    assert (said, since) == ("came_back", date(2024, 3, 1)) and upper > 1 and at_stake > 0.7 * again["cost_at_stake"]
