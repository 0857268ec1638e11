import pytest
from polars.testing import assert_frame_equal

import claimcurve
from claimcurve.errors import UsageError
from claimcurve.settings.loading import settings_from
from tests.slices.fleets import SETTINGS, frames

SEGMENTS = [
    {"name": "typo", "units": "markt = 'ES'"},
    {"name": "Spain's pumps", "units": "market = 'ES'", "claims": "part = 'pump'"},
    {"name": "nowhere", "units": "market = 'FR'"},
    {"name": "dear on buses", "claims": "cost > 500", "product": "bus"},
    {"name": "a file", "units": "unit_id IN (FROM read_csv('units.csv'))"},
]


@pytest.mark.slow
def test_each_segment_has_the_rates_that_are_asked_for_by_hand_and_a_bad_one_stops_none():
    with claimcurve.analyse(**frames(2, 100), settings=SETTINGS | {"segments": SEGMENTS}, only="units") as results:
        saved = results["segment_rates"].filter(product="(all)")
        assert set(saved["segment"]) == {"Spain's pumps", "dear on buses"} and not results.degraded
        asked = results.rates(at=range(1, 17), units="market = 'ES'", claims="part = 'pump'", against="rest")
        assert_frame_equal(saved.filter(segment="Spain's pumps").drop("segment", "product"), asked)
        buses = results.slice(segment="dear on buses")
        assert results["segments"].filter(segment="dear on buses")["units", "claims"].row(0) == (
            34,
            len(buses["claims"]),
        )
        warned = " ".join(results["warnings"]["message"])
        assert all(each in warned for each in ("Did you mean market?", '"nowhere" has no rates', "disabled"))


@pytest.mark.parametrize(
    ("segments", "says"),
    [([{"name": "all"}], "should have a condition"), (SEGMENTS[:1] * 2, "two segments are named")],
)
def test_a_segment_needs_a_condition_and_a_name_of_its_own(segments, says):
    with pytest.raises(UsageError, match=says):
        settings_from({"segments": segments}, "settings")
