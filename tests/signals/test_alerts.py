"""Text alerts, interactions and shared parts, through whole analyses of fleets whose wording drifts."""

import json
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

import claimcurve
from benchmarks.note_fleets import AS_OF, CATCH_ALL, DEFECT, World, known_on
from claimcurve.stats.constants.signals import TOPICS

pytestmark = pytest.mark.slow
HIDDEN = World(defect=CATCH_ALL)
SHARED = World(products=3, units=2500)


def analysed(world, tables):
    settings = world.settings | {"as_of": AS_OF}
    return claimcurve.analyse(**known_on(tables, AS_OF), settings=settings, only="alerts", strict=True)


def assert_is_the_defect(results, tables):
    [alert] = results["alerts"].to_dicts()
    own, truth = results["alert_claims"], tables["claims"].filter(truth=DEFECT)
    shared = own["claim_id"].is_in(truth["claim_id"].implode()).sum()
    assert alert["kind"] == "text" and shared >= 0.9 * own.height and shared >= 0.8 * truth.height
    assert (alert["observed"], alert["cost_spent"]) == pytest.approx((own.height, float(own["cost"].sum())))
    assert len({*json.loads(alert["typical_notes"])} & {*own["description"]}) == 3
    return alert


@pytest.mark.parametrize(
    "world",
    [HIDDEN, World(defect="part 0"), replace(HIDDEN, is_coded=False), replace(HIDDEN, has_units=False)],
    ids=["catch-all", "another code", "no codes", "no units"],
)
def test_a_defect_in_five_wordings_is_one_alert_beside_new_forms_and_stock_phrases(world):
    with analysed(world, tables := world.tables(6)) as results:
        alert = assert_is_the_defect(results, tables)
        if world.has_units:
            assert (alert["axis"], alert["period"]) == ("production", date(2024, 1, 1))
            assert (
                results.slice(alert["units_condition"], alert["claims_condition"])["claims"].height == alert["observed"]
            )


def test_a_sample_of_many_notes_finds_it_with_all_of_its_claims(monkeypatch):
    for module in ("text.corpus", "pipeline.signals.text_alerts"):
        monkeypatch.setattr(f"claimcurve.{module}.TOPICS", TOPICS._replace(most_read=2000))
    with analysed(HIDDEN, tables := HIDDEN.tables(8)) as results:
        assert_is_the_defect(results, tables)
        assert "were searched" in results["analysis_status"].filter(analysis="text alerts")["reason"].item()


def test_a_defect_that_its_own_code_raises_is_not_raised_again():
    world = World(defect=DEFECT)
    with analysed(world, world.tables(6)) as results:
        assert results["alerts"].select("failure_mode", "kind").rows() == [(DEFECT, "production_shift")]


@pytest.mark.parametrize("world", [SHARED, World(is_coded=False), replace(SHARED, has_units=False)])
def test_drifting_wording_raises_nothing(world):
    with analysed(world, world.tables(1)) as results:
        assert results["alerts"].is_empty()
        assert results["alert_scans"].filter(kind="text")["comparisons"].item() > 10_000


def thinned(tables, mode, is_bad, ratio):
    """With the mode `ratio` times rarer on the units that are not bad."""
    bad = pl.col("unit_id").is_in(tables["units"].filter(is_bad)["unit_id"].implode())
    by_chance = pl.Series(np.random.default_rng(0).random(tables["claims"].height) < 1 / ratio)
    return tables | {"claims": tables["claims"].filter((pl.col("truth") != mode) | bad | by_chance)}


def test_a_corner_of_a_shared_part_is_one_alert_in_place_of_its_two_groups():
    tables = thinned(SHARED.tables(2), "part 0", (pl.col("market") == "AU") & (pl.col("supplier") == "Bolt"), 5)
    with analysed(SHARED, tables) as results:
        [alert] = results["alerts"].to_dicts()
        assert (alert["kind"], alert["product"], alert["attribute"], alert["value"]) == (
            *("interaction", "(all)", "market & supplier", "AU & Bolt"),
        )
        assert alert["ratio_lower"] < 5 < alert["ratio_upper"] and len(json.loads(alert["products"])) == 3
        assert results["alert_claims"].height == alert["observed"]
        own = results.slice(product=["van0", "van1"])
        assert own["alerts"]["alert_id"].to_list() == [alert["alert_id"]]
        assert own["alert_claims"].height == own["alerts"]["observed"].item() < alert["observed"]


def test_a_bad_month_that_no_product_shows_alone_is_found_in_all_together():
    world, month = World(products=6, units=1500), date(2022, 6, 1)
    tables = thinned(world.tables(3), "part 1", pl.col("production_date").dt.month_start() == month, 8)
    with analysed(world, tables) as results:
        alerts = results["alerts"]
        assert alerts.select("failure_mode", "kind", "period").unique().rows() == [
            ("part 1", "production_month", month)
        ]
        assert "(all)" in alerts["product"]
        assert (
            results["alert_claims"].height == alerts["observed"].sum() == results["alert_claims"]["claim_id"].n_unique()
        )
