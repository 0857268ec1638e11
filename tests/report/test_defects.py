"""What the page and the summary say of a new defect, and of a claim that came while one unit was in service."""

import polars as pl
import pytest

import claimcurve
from tests.report.browsing import Reader


@pytest.fixture(scope="module")
def results(reported):
    with claimcurve.load(reported("defective").root) as loaded:
        yield loaded


@pytest.fixture(scope="module")
def view(browser, reported):
    """Shows a product and a mode. Vega is left out, since only the words are read."""
    with Reader(browser, reported("defective").report) as reader:
        reader.page.evaluate("() => { window.vegaEmbed = () => new Promise(() => {}); }")

        def show(product, mode="(all)"):
            reader.page.evaluate(
                "view => { location.hash = new URLSearchParams(view); }", {"product": product, "mode": mode}
            )
            reader.page.wait_for_function(
                "([name, mode]) => document.title.startsWith(name) && document.querySelector('#mode').value === mode",
                arg=[product, mode],
            )
            return reader

        yield show
        assert reader.faults == []


def said(reader, selector):
    return " ".join(" ".join(reader.texts(selector)).split())


def title(reader, chart):
    return reader.figure(chart).locator("h4").text_content()


def test_no_title_names_a_leader_that_rests_on_one_unit(view, results):
    last = results["mcf_by_date"].filter(pl.col("failure_mode") != "(all)", product="van").sort("date", "mcf")[-1]
    assert last["failure_mode"].item() == "axle"
    van = view("van")
    assert "the leading mode is part 0," in title(van, "Each mode's claims by date")
    assert "the leading system is engine," in title(van, "Claims by system and date")
    assert title(van, "Claims by system and date").startswith("From ")
    assert "axle" not in title(van, "Cost per unit by date") and "grows" not in title(van, "Pareto of the MCF by date")


def test_a_defect_is_named_once_for_all_products(view, results):
    claims, forecast = (results[table].filter(failure_mode="valve") for table in ("claims", "claim_forecast"))
    since = results["failure_models"].filter(defect_mode="valve")["defect_built_from"].min()
    line = (
        f"valve (van, bus), in units built since {since:%B %Y}: {len(claims)} claims so far, and about "
        f"{forecast['claims'].sum():,.0f} more forecast, at a cost of {forecast['cost'].sum():,.0f}."
    )
    assert results.summary()["New defects"] == [line]
    assert said(view("van"), "#defects li") == f"{line} See its builds."


def test_causes_tell_of_a_defect_that_has_no_alert(view, results):
    assert results["alerts"].filter(product="bus").is_empty()
    bus = view("bus", "valve")
    assert said(bus, "#causes .lead").startswith("The forecast has a new defect in valve")
    assert "There is no alert" not in said(bus, "#causes")


def test_a_mode_with_few_claims_is_told_so(view):
    reasons = said(view("van", "axle"), "#causes .skipped")
    assert reasons.count("With 1 claim, axle has too few") == 2
    assert "compare_by" not in reasons and "dates" not in reasons


def test_a_title_gives_the_builds_of_an_alert_and_draws_its_mode(view, results):
    [alert] = results["alerts"].filter(product="van").iter_rows(named=True)
    van = view("van")
    builds = "from {period:%B %Y} to {last_period:%B %Y}".format(**alert)
    assert title(van, "Rate by build month") == f"For valve, units built {builds} stand out"
    assert "valve" in van.figure("Rate by build month").locator(".legend").text_content()
    for words in (said(van, ".evidence > p"), said(van, "#alerts"), results.summary()["Alerts"][0]):
        assert "where hardly any were expected" in words and "×" not in words


def test_a_defect_is_no_trend(view, results):
    assert results["power_law_fits"].filter(product="van", failure_mode="valve", method="mle")["beta"].item() < 1
    assert "valve" not in title(view("van"), "Power law of each mode")
    assert "a new defect" in said(view("van"), ".mode-table tr:has-text('valve')")
    assert "(a new defect)" in results.summary()["Products"][0]


def test_an_offer_is_priced_on_a_unit_built_now(view, results):
    offers = results["expected_cost"].filter(product="van", failure_mode="(all)").sort("age_limit")
    today, longer = offers["cost_per_unit_latest"]
    assert title(view("van"), "Cost of each warranty") == (
        f"On a unit built now, a warranty of 4 years would cost {longer:.3g}, against {today:.3g} for the current one"
    )


def test_the_plan_of_stock_states_its_terms(view):
    assert said(view("van"), "#stock > p").startswith(
        "The lead time is 45 days, and the service level 95%. "
        "Support ends 5 years after a unit's sale (7 years for bus). Not stocked: part 1."
    )
