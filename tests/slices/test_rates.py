from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy.stats import beta, chi2

import claimcurve
from claimcurve.errors import UsageError
from claimcurve.slices import conditions
from tests.slices.fleets import slow_rate

pytestmark = pytest.mark.slow
UNIT_TESTS = ["market = 'DE'", "power::DOUBLE > 50", "build_year = 2023", "product = 'bus'", "hash(unit_id) % 3 = 0"]
CLAIM_TESTS = ["cost > 400", "system = 'hydraulics'", "part_supplier = 'Bolt'", "note LIKE '%leaks%'"]


def analysed(**frames):
    stated = {"as_of": "2024-12-31"} | frames.pop("settings", {})
    return claimcurve.analyse(
        **{kind: pl.DataFrame(rows) for kind, rows in frames.items()}, settings=stated, only="units"
    )


def test_rates_worked_by_hand():
    # Month 1 ends at age 30 and month 2 at 60. D is 40 days old: 1/4 at age 10, and then 1/3 at age 50.
    results = analysed(
        units={
            "unit_id": [*"ABCDEF"],
            "in_service_date": ["2024-01-01"] * 3 + ["2024-11-21", "2024-01-01", "2024-01-01"],
            "market": ["ES"] * 4 + ["DE"] * 2,
        },
        claims={"unit_id": [*"ABE"], "failure_date": ["2024-01-11", "2024-02-20", "2024-01-05"], "cost": [80, 30, 10]},
    )
    first, second, late = results.rates(at=[1, 2, 24], units="market = 'ES'", against="rest").to_dicts()
    figures = ("units", "at_risk", "claims", "claims_per_1000", "cost_per_unit", "rest_claims_per_1000", "ratio")
    assert [first[name] for name in figures] == pytest.approx([4, 4, 1, 250, 20, 500, 0.5])
    assert [second[name] for name in figures] == pytest.approx([4, 3, 2, 7000 / 12, 30, 500, 7 / 6])
    assert [late[name] for name in figures] == [4, 0, 2, None, None, None, None]
    # With every unit seen throughout, the bounds are the exact ones for a Poisson count, and for a ratio of two.
    assert [first["claims_per_1000_lower"], first["claims_per_1000_upper"]] == pytest.approx(
        [250 * chi2.ppf(0.025, 2) / 2, 250 * chi2.ppf(0.975, 4) / 2]
    )
    shares = beta.ppf(0.025, 1, 2), beta.ppf(0.975, 2, 1)
    assert [first["ratio_lower"], first["ratio_upper"]] == pytest.approx([each / (1 - each) / 2 for each in shares])
    [none] = results.rates(at=0).to_dicts()
    assert (none["claims_per_1000"], none["claims_per_1000_upper"]) == (0, pytest.approx(3688.9 / 6, rel=1e-4))


def test_pooled_rates_match_a_loop_with_each_products_delay_and_each_modes_cover(results):
    rows = results.rates(by=["x_market", "System"], at=[3, 14, 22], claims="cost > 100").drop_nulls("claims_per_1000")
    assert len(rows) == 4 * (3 + 3 + 1)  # past the usual limit, only the van's battery is covered
    for row in rows.to_dicts():
        expected = slow_rate(
            results,
            lambda unit, row=row: unit["x_market"] == row["x_market"],
            lambda claim, row=row: claim["cost"] > 100 and claim["system"] == row["System"],
            row["months_in_service"],
        )
        assert (row["claims_per_1000"], row["cost_per_unit"], row["claims"]) == pytest.approx(expected)


def test_with_no_condition_they_are_the_refreshs_cohort_rates(results):
    key = ["product", "production_month", "months_in_service"]
    figures = [
        "at_risk",
        "claims",
        "claims_per_1000",
        "claims_per_1000_lower",
        "claims_per_1000_upper",
        "cost_per_unit",
    ]
    published = results["cohort_rates"].with_columns(pl.col("at_risk", "claims").cast(pl.Int64))
    together = results.rates(by=key[:2], at=range(1, 17)).filter(pl.col("at_risk") > 0)
    assert_frame_equal(together[key + figures], published.filter(failure_mode="(all)")[key + figures].sort(key))
    key.insert(1, "failure_mode")
    by_mode = results.rates(by=key[:3], at=range(1, 30)).filter(pl.col("at_risk") > 0)
    expected = published.filter(pl.col("failure_mode") != "(all)")
    assert_frame_equal(by_mode[key + figures], expected[key + figures].sort(key))


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(st.sampled_from(UNIT_TESTS), st.sampled_from(CLAIM_TESTS), st.sets(st.integers(0, 16), min_size=1, max_size=3))
def test_counts_exposure_and_cost_add_up_over_a_partition(results, of_units, of_claims, months):
    def summed(*parts, names):
        return pl.concat(parts).group_by("months_in_service").agg(pl.sum(*names)).sort("months_in_service")

    at, counts = sorted(months), ("units", "at_risk", "claims", "cost")
    whole = results.rates(at=at, claims=of_claims)
    own, rest = (results.rates(at=at, units=test, claims=of_claims) for test in (of_units, f"({of_units}) IS NOT TRUE"))
    assert_frame_equal(summed(own, rest, names=counts), summed(whole, names=counts))
    split = results.rates(by=["market", "sale_quarter"], at=at, claims=of_claims)
    assert_frame_equal(summed(split, names=counts), summed(whole, names=counts))

    amounts = ("claims", "cost", "claims_per_1000", "cost_per_unit")
    other_claims = results.rates(at=at, units=of_units, claims=f"({of_claims}) IS NOT TRUE")
    every_claim = summed(results.rates(at=at, units=of_units), names=amounts)
    assert_frame_equal(summed(own, other_claims, names=amounts), every_claim)
    assert_frame_equal(summed(results.rates("part", at, of_units), names=amounts), every_claim)

    against = results.rates(at=at, units=of_units, claims=of_claims, against="rest")
    assert against["rest_claims_per_1000"].to_list() == pytest.approx(rest["claims_per_1000"].to_list())
    assert against["rest_at_risk"].to_list() == rest["at_risk"].to_list()


def test_a_figure_does_not_depend_on_how_it_is_asked_for(results):
    split = results.rates(by=["product", "market"], at=[3, 12]).filter(product="bus", market="ES", months_in_service=3)
    assert_frame_equal(split.drop("product", "market"), results.rates(at=3, units="market = 'ES'", product="bus"))
    assert_frame_equal(split.drop("product", "market"), results.slice(product="bus").slice("market = 'ES'").rates(at=3))


def test_a_row_is_set_against_the_other_values_of_one_column(results):
    rows = results.rates(by=["product", "market", "system"], at=6, units="power = '75'", against="market")
    [row] = rows.filter(product="van", market="ES", system="electrics").to_dicts()
    others = results.rates(
        at=6, units="power = '75' AND market IS DISTINCT FROM 'ES'", claims="part = 'battery'", product="van"
    )
    assert row["ratio"] == pytest.approx(row["claims_per_1000"] / others["claims_per_1000"].item())
    by_claims = results.rates(by="system", at=6, claims="part_supplier = 'Bolt'", against="rest")
    pumps = results.rates(at=6, claims="part = 'pump'")["claims_per_1000"].item()
    assert by_claims.filter(system="hydraulics")["rest_claims_per_1000"].item() == pytest.approx(pumps)


def test_the_rest_is_of_the_slices_own_products(results):
    def rest_units(condition):
        return results.rates(at=3, units=condition, against="rest")["rest_units"].item()

    units = results["units"]
    assert rest_units("product = 'bus'") == units.filter(product="van").height
    assert rest_units("product = 'bus' AND power = '9'") == units.filter(pl.col("x_power") != "9", product="bus").height


def test_periods_and_names(results):
    rows = results.rates(by=["build_year", "production_quarter", "sale_month", "claims.dealer", "dealer"], at=1)
    year, quarter, month, repairer, seller = rows.row(0)[:5]
    assert (quarter[:6], month.day, repairer, seller) == (f"{year}-Q", 1, "repairer 0", "seller 0")
    assert results.rates()["months_in_service"].to_list() == [1, 3, 6, 12, 24]


@pytest.mark.parametrize(
    ("question", "says"),
    [
        ({"by": "markt"}, "Did you mean market?"),
        ({"by": "colour"}, "The files add: market, dealer, power"),
        ({"by": "claims"}, "for a file's x_claims"),
        ({"by": ["unit_id", "claim_id"], "at": range(40)}, "the limits are"),
        ({"units": "markt = 'DE'"}, "Did you mean market?"),
        ({"units": 'market = "DE"'}, "single quotes"),
        ({"units": "cost > 5"}, "a column of the claims"),
        ({"claims": "market = 'DE'"}, "a column of the units"),
        ({"units": "power > 50"}, "power::DOUBLE"),
        ({"units": "power > '50'"}, "'9' comes after '50'|'110' comes before '50'"),
        ({"units": "'50' <= x_power"}, "x_power::DOUBLE"),
        ({"units": "power NOT BETWEEN '0' AND '80'"}, "power::DOUBLE"),
        ({"units": "build_month = '2023-01'"}, "its first day"),
        ({"units": "market = 'es'"}, "no unit .* The nearest is 'ES'"),
        ({"claims": "supplier = 'Bolt'"}, "part_supplier"),
        ({"units": "quantity"}, "true or false"),
        ({"units": "count(*) > 1"}, "not sum them up"),
        ({"units": "market = 'FR'"}, "no unit"),
        ({"units": ["market = 'DE'"]}, "as text"),
        ({"at": [1.5]}, "whole months"),
        ({"at": 10**9}, "whole months"),
        ({"at": "3"}, "whole months"),
        ({"product": "vann"}, "Did you mean van?"),
        ({"against": "rest"}, "leaves no rest"),
        ({"against": "market"}, "one of the columns"),
        ({"segment": "Spain"}, "no segment"),
    ],
    ids=str,
)
def test_a_mistake_is_named(results, question, says):
    with pytest.raises(UsageError, match=says):
        results.rates(**question)


def test_a_condition_reaches_no_file_changes_nothing_and_ends(results, tmp_path, monkeypatch):
    (tmp_path / "secret.csv").write_text("unit_id\nU1\n")
    monkeypatch.setattr(conditions, "LONGEST_SECONDS", 0.2)
    for condition, says in {
        f"unit_id IN (FROM read_csv('{tmp_path}/secret.csv'))": "disabled",
        f"true) FROM units; COPY units TO '{tmp_path}/out.csv'; SELECT (true": "one condition",
        "(SELECT sum(hash(range)) FROM range(1000000000000000)) > 0": "It took over",
    }.items():
        with pytest.raises(UsageError, match=says):
            results.rates(units=condition)
    assert [path.name for path in tmp_path.iterdir()] == ["secret.csv"] and len(results.rates(at=1)) == 1


@pytest.mark.parametrize(
    ("question", "says"),
    [
        ({"claims": "part = 'pumpp'"}, "No claim of these units"),
        ({"claims": "part IN ('valve', 'Pump')"}, "has part 'Pump'. The nearest is 'pump'"),
        ({"units": "\"market\" <> 'Cote d''Ivoire'"}, "The nearest is \"Côte d'Ivoire"),
        ({"claims": "dealer = 'repairer 1'"}, "against the units of every dealer"),
        ({"by": "claims.dealer"}, "against the units of every dealer"),
        ({"at": 24}, "After 16 months only the modes"),
        ({"claims": "product = 'van'"}, "No such claim is of bus"),
        ({"claims": "failure_date >= '2024-01-01'"}, "no rate within a span"),
        ({"units": "unit_id IN (SELECT unit_id FROM claims)"}, "after their sale"),
    ],
    ids=str,
)
def test_what_could_mislead_is_said(results, question, says):
    with pytest.warns(UserWarning, match=says):
        results.rates(**question)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "question",
    [
        {"units": "power::DOUBLE > '50' AND build_quarter >= '2023-Q1' AND dealer = 'seller ' || '1'"},
        {"claims": "note != 'x' || 'part = ''y''' AND lower(part) = 'pump'", "by": "part_supplier"},
    ],
    ids=str,
)
def test_a_sound_question_gets_no_note(results, question):
    assert results.rates(at=12, **question)["claims"].sum() > 0


def test_the_numbers_of_one_part_are_not_taken_for_its_populations():
    results = analysed(
        units={"unit_id": [*"AB"], "in_service_date": "2024-01-01"},
        claims={"unit_id": [*"AB"], "failure_date": "2024-02-01", "part": ["P1", "P2"]},
        parts={"part": ["P1", "P2"], "replaced_by": ["P2", None], "supplier": ["Acme", "Bolt"]},
    )
    for question in ({"by": "part_number"}, {"claims": "part_supplier = 'Bolt'"}, {"claims": "part = 'P2'"}):
        with pytest.warns(UserWarning, match="also those that were built with another"):
            results.rates(**question)
    with pytest.warns(UserWarning, match="go by its latest number, 'P2'"):
        results.rates(claims="failure_mode = 'p1'")
    assert "P2" in results.slice().plot("mcf", mode="P1").title.subtitle


def test_units_that_were_not_observed_from_their_sale_are_marked():
    units = {"unit_id": [*"AB"], "in_service_date": ["2023-07-02", "2024-01-01"]}
    claims = {"unit_id": ["A"], "failure_date": ["2024-02-01"]}
    with pytest.warns(UserWarning, match="not observed from their sale"):
        rows = analysed(units=units, claims=claims, settings={"observed_from": "2024-01-01"}).rates("sale_year", 12)
    assert rows["observed_share"].to_list() == pytest.approx([183 / 365, 1])
    assert rows["cost_per_unit"].null_count() == 2


def test_counted_claims_are_not_shared_out_among_the_units_of_one_day():
    results = analysed(
        units={
            "in_service_date": ["2024-01-01", "2024-01-01", "2024-03-01"],
            "quantity": [60, 40, 50],
            "market": [*"XYY"],
        },
        claims={"in_service_date": ["2024-01-01", "2024-03-01"], "failure_date": "2024-03-11", "quantity": [5, 2]},
    )
    with pytest.raises(UsageError, match="cannot be told whose claims"):
        results.rates(units="market = 'X'")
    with pytest.warns(UserWarning, match="count under NULL"):
        assert results.rates("market", 3)["market", "units", "claims_per_1000"].rows() == [
            ("Y", 50, 40),
            (None, 100, 50),
        ]
    assert results.rates(at=3, units="sale_month = '2024-03-01'")["claims_per_1000"].item() == 40


def test_an_event_list_gives_its_units_their_columns():
    events = {
        "unit_id": [*"AABBC"],
        "age": [10, 70, 20, 25, 80],
        "event": ["claim", "end", "claim", "end", "end"],
        "arm": ["new", "new", None, "old", "old"],
        "fitter": ["Kim", None, "Kim", None, None],
    }
    results = analysed(events=events, settings={"age_unit": "days"})
    assert results.rates(["arm", "fitter"], 2)["arm", "units", "at_risk", "claims_per_1000"].rows() == [
        ("new", 1, 1, 1000),
        ("old", 2, 1, 500),
    ]
    assert "x_fitter" not in results["units"].columns
    with pytest.raises(UsageError, match="no months in service"):
        analysed(events=events, settings={"age_unit": "km"}).rates()


def test_products_whose_ages_differ_in_kind_are_not_pooled():
    chart = {"product": ["kettle"], "ship_month": ["2024-09"], "quantity": [100], "2024-10": [2], "2024-11": [3]}
    results = analysed(units={"unit_id": ["A"], "product": "van", "in_service_date": date(2024, 1, 1)}, nevada=chart)
    with pytest.raises(UsageError, match="cannot be pooled"):
        results.rates()
    assert results.rates("product", 2)["product", "claims_per_1000"].rows() == [("kettle", 50), ("van", 0)]
