import polars as pl
import pytest
import vl_convert

import claimcurve
from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.report.notebook import CHARTS
from tests.paths import ROOT
from tests.report.workspaces import HOSTILE_MODE


@pytest.fixture(scope="module")
def results(reported):
    with claimcurve.load(reported("full").root) as loaded:
        yield loaded


@pytest.mark.parametrize("name", CHARTS)
def test_a_chart_draws_published_rows(results, name):
    chart, described = results.plot(name), CHARTS[name]
    rows = pl.DataFrame(chart.data)
    assert (
        len(rows) > 5
        and rows.join(results[described.table].filter(product="van"), rows.columns, "anti", nulls_equal=True).is_empty()
    )
    picture = vl_convert.vegalite_to_svg(chart.to_dict())
    assert described.title.replace("'", "") in picture.replace("&#39;", "").replace("'", "") and "role-mark" in picture
    assert f"`{name}`" in (ROOT / "docs/api.md").read_text("utf-8")


def test_a_chart_is_of_the_mode_and_the_slice_that_are_asked_for(results):
    own = results.slice("plant = 'West'")
    chart = own.plot("mcf", "van", HOSTILE_MODE)
    curve = own["mcf_by_age"].filter(product="van", failure_mode=HOSTILE_MODE)
    assert chart.data["mcf"][-1] == curve["mcf"][-1] and "plant = 'West'" in chart.title.subtitle


def test_a_wrong_name_gets_the_nearest(results):
    for arguments, says in {
        ("forcast",): "'forecast'",
        ("mcf", "vn"): "'van'",
        ("mcf", "van", "gear"): "'gearbox'",
    }.items():
        with pytest.raises(UsageError, match=f"Did you mean {says}"):
            results.plot(*arguments)
    with pytest.warns(UserWarning, match="No claim"), pytest.raises(NotEstimableError, match="nothing to draw"):
        results.slice(claims="false").plot("life")
