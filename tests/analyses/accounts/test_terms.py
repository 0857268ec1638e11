"""The liabilities, the accrual and the contracts of fleets that are sold under several terms."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

import claimcurve
from benchmarks.terms import scored
from benchmarks.terms_fleets import WORLDS, World, sold
from claimcurve.pipeline.what_if import what_if
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.buyers import fit_buyers
from claimcurve.stats.failure.extension import Extension
from claimcurve.stats.failure.fitting import Assumptions
from claimcurve.stats.forecast.history import History
from tests.analyses.fleets import TODAY, Claim, Results, Unit, fleet_of
from tests.bench import TableBench


def with_contracts(fleet, base_age, prices):
    size, has_contract = len(prices), np.array(prices) > 0
    columns = {
        "base_age": np.broadcast_to(np.array(base_age, dtype=float), size),
        "base_usage": np.full(size, np.inf),
        "contract_step": np.where(has_contract, fleet.units.start, np.inf),
        "contract_price": np.array(prices, dtype=float),
    }
    return replace(fleet, units=replace(fleet.units, **columns))


def test_a_book_of_contracts_worked_by_hand():
    # Too few claims for a curve, so the rate is constant: 300 in 100.5 + 100.5 + 124.5 + 49.5 = 375 days, or 0.8 a day.
    # The older contract has run for 24 of its 100 days past base cover, and the newer for none.
    units = [
        Unit(300, [Claim(20)], limit=100),
        Unit(300, [Claim(30)], limit=100),
        Unit(124, [Claim(110)], limit=200),
        Unit(49, limit=200),
    ]
    fleet = with_contracts(fleet_of(units), 100, [0, 0, 50, 100])
    fleet = replace(fleet, claims=replace(fleet.claims, is_extended=fleet.claims.age > 100))
    results = Results(fleet, only=["contract_books", "liabilities"])
    book = results.row("contract_books", book="(all)")
    assert (book["price_earned"], book["price_unearned"]) == (12, 138)
    assert (book["cost_so_far"], book["cost_to_come"]) == (100, pytest.approx(0.8 * 176))
    assert (book["loss_ratio_so_far"], book["loss_ratio"]) == pytest.approx((100 / 12, 240.8 / 150))
    assert (book["is_onerous"], book["shortfall"]) == (True, pytest.approx(2.8))
    assert results.row("liabilities", liability="base")["reserve"] == pytest.approx(0.8 * 51)


def test_extended_exposure_against_a_loop_over_units_and_days():
    random = np.random.default_rng(0)
    ages, bases, more = random.integers(0, 400, 60), random.integers(50, 300, 60), random.choice([0, 0, 37, 200], 60)
    units = [
        Unit(int(a), [Claim(0)] * (at < 3), limit=b + m)
        for at, (a, b, m) in enumerate(zip(ages, bases, more, strict=True))
    ]
    model = History(Exposure(with_contracts(fleet_of(units), bases, more)), Assumptions(horizon=0)).fit()
    table, by_period = model.table, np.zeros((2, model.table.shape[-1]))
    for age, base, longer in zip(ages, bases, more, strict=True):
        for day in range(TODAY - age + base + 1, TODAY - age + base + longer + 1):
            by_period[int(day > TODAY), np.searchsorted(table.period_edges, day, side="right") - 1] += 1
    shares = Extension.of(model).shares(model.modes[0])
    for share, exposure, expected in zip(shares, (table.cells.in_hand, table.cells.to_come), by_period, strict=True):
        assert np.bincount(table.cells.period, share * exposure, len(expected)) == pytest.approx(expected)


def test_the_buyers_ratio_worked_by_hand():
    # Sold on one day: 40 buyers with 60 claims in base cover, and 80 others with 60. Claims past it do not count.
    buyers = [Unit(150, [Claim(10)] * (1 + n % 2) + [Claim(120)], limit=200) for n in range(40)]
    others = [Unit(150, [Claim(10)] * (n % 4 > 0), limit=100) for n in range(80)]
    found = fit_buyers(with_contracts(fleet_of(buyers + others), 100, [1] * 40 + [0] * 80), None)
    # The scores are 2/3 of ±0.5 for each buyer, and 2/3 of 0.25 or 0.75 for the others; the numerator is 40.
    variance = (4 / 9) * (40 * 0.25 + 60 * 0.25**2 + 20 * 0.75**2) / 40**2
    assert (found.claims, found.expected, found.share) == pytest.approx((60, 30, 1 / 3))
    assert found.log_ratio == pytest.approx(np.log(2) * 0.16 / (0.16 + variance))
    assert found.share * found.level + (1 - found.share) * found.level / np.exp(found.log_ratio) == pytest.approx(1)


def test_the_buyers_ratio_is_unbiased_and_its_bounds_hold_where_contracts_came_in_with_worse_builds():
    errors = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        ages = random.integers(30, 700, 600)
        has_contract = random.random(600) < np.where(ages < 300, 0.5, 0.1)
        rates = np.where(ages < 300, 3, 1) * np.where(has_contract, 1.3, 1) * random.gamma(1, 1, 600) / 200
        claims = [
            random.integers(0, last + 1, random.poisson(rate * (last + 1)))
            for rate, last in zip(rates, np.minimum(ages, 365), strict=True)
        ]
        units = [Unit(int(age), [*map(Claim, own)], limit=365) for age, own in zip(ages, claims, strict=True)]
        found = fit_buyers(with_contracts(fleet_of(units), 365, has_contract * 1.0), None)
        errors.append((found.log_ratio - np.log(1.3), found.error))
    gaps, sds = np.transpose(errors)
    assert abs(gaps.mean()) < 0.06
    assert np.mean(np.abs(gaps) < 1.96 * sds) >= 0.88


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "tolerance"), [("36 terms", 0.12), ("end dates", 0.12), ("frail buyers", 0.15), ("heavy buyers", 0.25)]
)
def test_each_figure_is_what_was_later_paid(name, tolerance):
    found = scored(WORLDS[name], seed=0)
    ratio, *_ = found.pop("buyers")
    assert (ratio > 1.3) == (name == "frail buyers")
    for figure, (value, lower, upper, truth) in found.items():
        assert value == pytest.approx(truth, rel=tolerance), figure
        assert lower < truth < upper, figure


@pytest.fixture(scope="module")
def changing(tmp_path_factory):
    """Both markets have had three years since July, and will have four from next July. Contracts are sold late."""
    bench, fleet = TableBench(tmp_path_factory.mktemp("terms") / "fleet"), sold(World(is_sold_late=True, units=6000), 1)
    for kind, rows in fleet.tables.items():
        rows.write_csv(bench.workspace.inbox / f"{kind}.csv")
    pl.DataFrame({"month": [f"2025-{month:02}" for month in range(1, 13)], "planned_units": 100}).write_csv(
        bench.workspace.inbox / "plan.csv"
    )
    bench.set("""
        as_of = 2024-12-31
        warranty = { age_limit = 731, usage_limit = 40000 }
        reserve.rollforward_from = 2024-09-30
        terms = [
            { name = "long", where = { market = 1 }, age_limit = 1096, usage_limit = 60000 },
            { name = "July", where = { market = 0 }, sold_from = 2024-07-01, age_limit = 1096, usage_limit = 50000 },
            { name = "next", sold_from = 2025-07-01, age_limit = 1461, usage_limit = 80000 },
        ]
        [spares]
    """)
    assert not bench.refresh().degraded
    return bench


@pytest.mark.slow
def test_the_accrual_is_one_figure(changing):
    accruals = dict(changing.ask("select terms, accrual_per_unit from unit_accruals"))
    prices = dict(
        changing.ask("select usage_limit, cost_per_unit_latest from expected_cost where failure_mode = '(all)'")
    )
    assert accruals.keys() == {"(all)", "long", "July"}
    assert [accruals["long"], accruals["July"]] == pytest.approx([prices[60_000], prices[50_000]], rel=1e-6)
    budget = [amount for (amount,) in changing.ask("select accrual_per_unit from warranty_budget order by month")]
    assert budget == pytest.approx([accruals["(all)"]] * 6 + [prices[80_000]] * 6, rel=1e-6)
    sold_since = changing.ask("select terms, count(*) from units where in_service_date > '2024-09-30' group by 1")
    [(issued,)] = changing.ask(
        "select max(amount) from disclosure where line = 'new_warranties' and liability = 'base'"
    )
    assert issued == pytest.approx(sum(accruals[name] * units for name, units in sold_since), abs=0.01)


@pytest.mark.slow
def test_a_contract_sold_on_an_older_unit_is_issued_and_no_change_in_estimate(changing):
    lines = dict(changing.ask("select line, amount from disclosure where product = '(all)' and liability = 'extended'"))
    [(new, each)] = changing.ask("""
        select count(*), (select (cost_so_far + cost_to_come) / units from contract_books where book = '2024')
        from contracts where contract_date > '2024-09-30'
    """)
    assert lines["new_warranties"] == pytest.approx(new * each, rel=0.15)
    [(other,)] = changing.ask(
        "select min(amount) from disclosure_changes where liability = 'extended' and cause = 'other'"
    )
    assert abs(other) < 0.05 * lines["new_warranties"]


@pytest.mark.slow
def test_prices_and_what_if_start_from_the_terms_now_sold(changing, tmp_path):
    (scenario := tmp_path / "scenario.toml").write_text("")
    today = "from expected_cost where is_current and failure_mode = '(all)'"
    [published] = changing.ask(f"select age_limit, usage_limit, cost_per_unit_latest {today}")
    again = pl.DataFrame(what_if(scenario, changing.workspace.root)["expected_cost"]).filter(
        "is_current", failure_mode="(all)"
    )
    assert published[0] == 1096
    assert again.select("age_limit", "usage_limit", "cost_per_unit_latest").row(0) == pytest.approx(published)


@pytest.mark.slow
def test_a_modes_terms_reach_the_reserve_and_the_accrual():
    fleet = sold(World(terms=((1826, 100_000),) * 2, units=6000), 2)
    short = {"name": "short", "where": {"market": [0]}, "modes": ["gearbox"], "age_limit": 365}
    settings = {"as_of": date(2024, 12, 31), "warranty": {"age_limit": 1826, "usage_limit": 100_000}}
    tables = {kind: rows for kind, rows in fleet.tables.items() if kind != "contracts"}
    only = ["unit_accruals", "warranty_reserve"]
    with claimcurve.analyse(**tables, settings=settings | {"terms": [short]}, only=only, strict=True) as results:
        accrual, reserve = (results[name].row(0, named=True) for name in only)
    covered = fleet.claims.filter((pl.col("market") > 0) | (pl.col("mode") > 0) | (pl.col("age") <= 365))
    assert covered["cost"].sum() < 0.7 * fleet.claims["cost"].sum()
    assert accrual["accrual_per_unit"] == pytest.approx(covered["cost"].sum() / 6000, rel=0.1)
    assert reserve["reserve_lower"] < covered.filter("is_owed")["cost"].sum() < reserve["reserve_upper"]
