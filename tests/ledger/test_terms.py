"""Each unit's base cover, by [[terms]], by its end date and by mode; and the sold contracts beyond it."""

from datetime import date

import numpy as np
import pytest

from claimcurve.errors import UsageError
from claimcurve.settings.loading import settings_from
from claimcurve.stats.service import usage_classes
from tests.bench import products_in

SETTINGS = """
as_of = 2024-12-31
[warranty]
age_limit = 365
usage_limit = 1000
"""
UNITS = """
    unit_id,product,production_date,in_service_date,Market
    A,van,2021-12-01,2022-01-01,DE
    B,van,2021-12-01,2022-01-01,us
    C,van,2022-05-01,2022-06-01,DE
    D,car,2022-05-31,2022-06-01,DE
    E,van,,2022-06-02,FR
"""
CLAIM = "claim_id,unit_id,failure_date,cost\na,A,2022-02-01,10"


def entry(name, **keys):
    return f'[[terms]]\nname = "{name}"\n' + "".join(f"{key} = {value}\n" for key, value in keys.items())


def test_the_last_entry_that_fits_gives_the_cover_and_the_rest_is_the_products(bench):
    bench.set(
        SETTINGS
        + entry("vans", product='"van"', age_limit=400, usage_limit=2000)
        + entry("O'Hare", where='{ market = ["US"] }', age_limit='"2 years"', usage_limit="inf")
        + entry("May", built_from="2022-05-01", built_to="2022-05-30", sold_to="2022-06-01", age_limit=500)
    )
    bench.refresh(units=UNITS, claims=CLAIM)
    assert bench.ask("select unit_id, terms, base_age_limit, base_usage_limit, last_age from units order by 1") == [
        ("A", "vans", 400, 2000, 400),
        ("B", "O'Hare", 731, None, 731),
        ("C", "May", 500, 1000, 500),
        ("D", None, 365, 1000, 365),
        ("E", "vans", 400, 2000, 400),
    ]


def test_an_entry_that_does_nothing_is_named(bench):
    bench.set(
        SETTINGS
        + entry("battery", modes='["battery"]', age_limit=900)
        + entry("Spain", where='{ market = "ES" }')
        + entry("west", where='{ region = "west" }')
        + entry("typo", where='{ market = ["DE", "UAS"] }')
        + entry("next year", sold_from="2025-07-01")
        + entry("by build", built_from="2022-05-31")
    )
    bench.refresh(units=UNITS, claims=CLAIM)
    for said in (
        '"Spain" fits no unit.',
        '"west" fits no unit: the units have no column "region"',
        '"typo" names market = "UAS", which no unit has',
        '"next year" fits no unit yet',
        '"by build" goes by the day of build, and so passes over 1 units',
        '"battery" is overruled for 3 of its 5 units',
        '[[terms]] names the mode "battery"',
    ):
        assert said in bench.warnings()


def test_a_modes_terms_govern_only_it_and_exposure_follows_the_ledger(bench):
    bench.set(
        SETTINGS
        + "modes.frame.age_limit = 800\n"
        + entry("US", where='{ market = "US" }', age_limit=500)
        + entry("US battery", where='{ market = "US" }', modes='["Battery"]', age_limit=900)
        + entry("wear", modes='["wiper"]', age_limit=100)
    )
    ages = (50, 200, 450, 600, 850, 950)
    claims = [
        f"{unit}{mode}{age},{unit},{date.fromordinal(date(2022, 1, 1).toordinal() + age)},{mode},10"
        for unit in "AB"
        for mode in ("battery", "wiper", "frame", "door")
        for age in ages
    ]
    bench.refresh(
        units="unit_id,in_service_date,market\nA,2022-01-01,DE\nB,2022-01-01,US",
        contracts="contract_id,unit_id,contract_date,age_limit,price\nK,A,2022-01-01,700 days,50",
        claims="\n".join(["claim_id,unit_id,failure_date,failure_mode,cost", *claims]),
    )
    # The oldest claim in base cover, and in any. A's contract lengthens no cover that was cut short.
    expected = {
        ("A", "battery"): (200, 600),
        ("A", "door"): (200, 600),
        ("A", "frame"): (600, 600),
        ("A", "wiper"): (50, 50),
        ("B", "battery"): (850, 850),
        ("B", "door"): (450, 450),
        ("B", "frame"): (600, 600),
        ("B", "wiper"): (50, 50),
    }
    found = bench.ask(
        "select unit_id, failure_mode, max(age) filter (liability = 'base'), max(age) from claims group by all"
    )
    assert {(unit, mode): (base, whole) for unit, mode, base, whole in found} == expected
    [product] = products_in(bench.workspace.root)
    covers = {mode: product.contract.cover_of(mode, product.whole.units) for mode in product.whole.modes}
    oldest = {
        (unit, mode): tuple(max(age for age in ages if age <= limit[at]) for limit in (cover.base_age, cover.age))
        for at, unit in enumerate("AB")
        for mode, cover in covers.items()
    }
    assert oldest == expected
    at_risk = "select failure_mode, at_risk from mcf_by_age where age = 850 and failure_mode != '(all)'"
    assert dict(bench.ask(at_risk)) == {"battery": 1, "door": 0, "frame": 0, "wiper": 0}


@pytest.mark.parametrize("header", ["Warranty End Date", "Garantieende", "warranty_expiry"])
def test_an_end_date_is_the_last_day_of_base_cover(bench, header):
    bench.set(SETTINGS + entry("all", age_limit=100))
    bench.refresh(
        units=f"""
            unit_id,in_service_date,{header}
            A,2022-01-01,2022-12-31
            B,2022-01-01,
            C,2022-01-01,2021-01-01
        """,
        claims="claim_id,unit_id,failure_date\na,A,2022-12-31\nb,A,2023-01-01",
    )
    assert bench.ask("select age_limit, columns('^x_') from units") == [
        (364, "2022-12-31"),
        (100, None),
        (100, "2021-01-01"),
    ]
    assert bench.ask("select claim_id, liability from claims") == [("a", "base")]
    assert "1 unit(s) have a warranty_end_date before their sale" in bench.warnings()


def test_end_dates_may_come_in_a_file_of_their_own_and_a_doubtful_header_is_named(bench):
    bench.refresh(
        units="unit_id,in_service_date,Extended Warranty Expires\nA,2022-01-01,2030-01-01",
        ends="Serial,Warranty End Date\nA,2022-12-31",
    )
    assert bench.ask("select age_limit from units") == [(364,)]
    assert 'No column is read as warranty_end_date, though "Extended Warranty Expires"' in bench.warnings()


def test_every_row_of_contracts_is_accounted_for(bench):
    bench.set('currency = "EUR"\n' + SETTINGS + "[currencies]\nUSD = 0.5")
    head = "Contract No,Serial,Contract Date,Contract End Date,Term (months),Price,Contract Status"
    bench.refresh(units=UNITS, claims=CLAIM, old=f"{head}\nK1,A,2022-01-01,,24,€10,active")
    bench.refresh(
        new=f"""
            {head}
            K1,A,2022-01-01,,36,€100,active
            K2,B,2022-01-01,2024-12-31,,$100,active
            K2,B,2022-01-01,2024-12-31,,$100,active
            K3,C,2022-06-01,,48,€100,cancelled
            K4,Z,2022-06-01,,48,€100,active
            K5,D,2025-02-01,,48,€100,active
            K6,E,2022-06-02,,12,€100,active
            K7,C,2022-06-02,,,€100,active
        """
    )
    assert bench.ask("select contract_id, age_limit, price, original_currency from contracts") == [
        ("K1", 1096, 100, "EUR"),
        ("K2", 1095, 50, "USD"),
        ("K6", 365, 100, "EUR"),
    ]
    reasons = ["duplicate", "excluded", "unknown_unit", "after_as_of", "missing_value"]
    assert [reason for *_, reason in bench.reasons()] == reasons
    assert bench.ask("select rows_superseded, cost_read from uploads where source_file = 'old.csv'") == [(1, 0)]
    assert bench.ask("select age_limit, base_age_limit, usage_limit from units where unit_id = 'A'") == [
        (1096, 365, 1000)
    ]
    assert "1 contract(s) end no later than base cover" in bench.warnings()
    assert "1 contract(s), with a price of 100.00, are for units that no file lists" in bench.warnings()


def test_a_cancelled_contract_counts_until_its_day_and_without_one_its_claims_are_named(bench):
    bench.set(SETTINGS)
    bench.refresh(
        units=UNITS,
        claims="unit_id,failure_date,cost\nA,2023-05-01,10\nA,2023-07-01,20\nB,2023-05-01,40",
        contracts="""
            Contract No,Serial,Term (months),Price,Contract Status,Cancellation Date
            K1,A,48,100,cancelled,2023-06-30
            K2,B,48,100,cancelled,
            K3,C,48,100,cancelled,2025-03-01
        """,
    )
    assert bench.ask("select contract_id, age_limit, cancel_date::varchar from contracts") == [
        ("K1", 545, "2023-06-30"),
        ("K3", 1461, None),
    ]
    assert bench.ask("select cost, liability from claims") == [(10, "extended")]
    assert "1 claim(s), which cost 40.00, are out of cover on units whose contract is cancelled" in bench.warnings()


def test_a_file_that_was_read_as_units_still_is_and_says_what_else_it_may_be(bench):
    bench.refresh(units=UNITS, own="contract_id,unit_id,age_limit,price\nK,A,900,10")
    assert bench.ask("select kind from uploads where source_file = 'own.csv'") == [("units",)]
    assert 'set kind = "contracts"' in bench.warnings()
    bench.set(SETTINGS + '[[files]]\nmatch = "own.csv"\nkind = "contracts"')
    bench.refresh()
    assert bench.ask("select unit_id, contract_date from contracts") == [("A", date(2022, 1, 1))]


def test_a_chart_follows_terms_by_month_of_sale(bench):
    bench.set(entry("short", sold_from="2024-02-01", age_limit='"1 month"'))
    bench.refresh(chart="product,ship_month,shipped,2024-02,2024-03,2024-04\nfan,2024-01,9,1,2,3\nfan,2024-02,9,,1,5")
    assert bench.ask("select terms, last_age from units where product = 'fan' order by in_service_date") == [
        (None, 3),
        ("short", 1),
    ]
    assert bench.ask("select sum(quantity) from claims") == [(7,)]


def test_dozens_of_usage_limits_are_each_kept(bench):
    limits = 1000 + 10 * np.arange(40)
    bench.set(SETTINGS + "".join(entry(n, where=f'{{ market = "{n}" }}', usage_limit=n) for n in limits))
    bench.drop(units="\n".join(["unit_id,in_service_date,market", *(f"U{n},2024-01-01,{n}" for n in limits)]))
    [product] = products_in(bench.workspace.root)
    usage_class, kept = usage_classes(product.fleet.units)
    assert sorted(kept[usage_class]) == limits.tolist()


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        ({"terms": [{"sold_from": date(2024, 2, 1), "sold_to": date(2024, 1, 1)}]}, "`sold_to` should not be before"),
        ({"terms": [{"market": "DE"}]}, r"terms\[1\].market is not a known key"),
        ({"terms": [{"name": "(all)"}]}, "the name of the total"),
        ({"currencies": {"USD": [{"from": date(2024, 1, 1), "rate": 1}] * 2}}, "2 rates from 2024-01-01"),
        ({"currencies": {"USD": [{"rate": 0.9}]}}, "or a list such as"),
        ({"currency": "EUR", "currencies": {"eur": [{"from": date(2024, 1, 1), "rate": 2}]}}, "should be 1"),
    ],
)
def test_a_wrong_setting_is_named(stated, said):
    with pytest.raises(UsageError, match=said):
        settings_from(stated, "settings")
