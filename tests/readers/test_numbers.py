from decimal import Decimal

import pytest

from tests.readers.support import claims_with, column, read, refusal, unreadable_rows


def costs(*cells, **rule):
    return read(claims_with("cost", cells), **rule)


@pytest.mark.parametrize(
    "cells",
    [
        ("1299.99", "-12.5"),
        ("1,299.99", "(12.50)"),
        ("1.299,99", "12,50-"),
        ("1 299,99 €", "−12,50 €"),
        ("1\u202f299,99", "- 12,5"),
        ("1'299.99", "12.50 CR"),
        ("$1,299.99", "-$12.50"),
        ("$ 1,299.99", "$(12.50)"),
        ("EUR 1299,99", "(EUR 12,50)"),
        ("Fr. 1’299.99", "Fr.-12.50"),
        ("1.29999E+03", "-1.25e1"),
        ("+0001299.99", "-１２.５"),
    ],
)
def test_spellings_of_the_same_two_amounts(cells):
    assert costs(*cells).rows["cost"].to_list() == [Decimal("1299.99"), Decimal("-12.5")]


def test_rarer_spellings():
    assert column(costs("1,23,456.50", "Rs -", ".5", "12.", "Rs.40"), "cost") == [123456.5, 0, 0.5, 12, 40]
    assert column(costs("12,-", "1.234.567", ",5"), "cost") == [12, 1234567, 0.5]


@pytest.mark.parametrize(
    "cell", ["about 12", "1.2.3", "12k", "12%", "inf", "#DIV/0!", "10-20", "--5", "(5", "1e30", "PM01", "12 34", "5+"]
)
def test_what_is_no_amount_is_set_aside(cell):
    table = costs("12.5", cell, "3")
    assert column(table, "cost") == [12.5, None, 3]
    assert unreadable_rows(table) == [3]


@pytest.mark.parametrize("cells", [("1.234", "12"), ("1,234", "56,789"), ("12.5", "12,5")])
def test_two_readings_are_refused(cells):
    assert "decimal" in refusal(claims_with("cost", cells))


@pytest.mark.parametrize(
    ("other", "value"), [("0.125", 1.234), ("1234.567", 1.234), ("2,5", 1234), ("1.000.000", 1234)]
)
def test_one_cell_settles_the_whole_column(other, value):
    assert column(costs(*["1.234"] * 50, other), "cost")[0] == value


def test_the_setting_or_another_column_settles_the_mark():
    assert column(costs("1.234", decimal=","), "cost") == [1234]
    assert column(costs("1.234", decimal="."), "cost") == [1.234]
    assert column(read(claims_with("cost\tusage", ["12,50\t45.000"])), "usage") == [45000]
    assert column(read(claims_with("cost\tusage", ["12.50\t45,000"])), "usage") == [45000]


def test_counts_are_whole():
    shipments = "in_service_date;quantity\n2024-01-01;{}\n2024-02-01;{}\n2024-03-01;2.000\n"
    assert column(read(shipments.format("1.250", "3.000")), "quantity") == [1250, 3000, 2000]
    assert column(read(shipments.format("800", "3.000")), "quantity") == [800, 3000, 2000]
    assert "decimal" in refusal(shipments.format("1.000", "3.000"))
    assert unreadable_rows(read(shipments.format("2,5", "3"))) == [2]
    assert unreadable_rows(read(shipments.format("-2", "3"))) == [2]


def test_several_cost_columns_add_up():
    table = read(claims_with("Parts\tLabour", ["10.5\t20", "\t5", "\t"]), columns={"cost": ["Parts", "Labour"]})
    assert column(table, "cost") == [30.5, 5, None]


def test_usage_may_have_one_unit_of_measure():
    assert column(read(claims_with("odometer", ["12000 km", "300km", "5"])), "usage") == [12000, 300, 5]
    assert "km and miles" in refusal(claims_with("odometer", ["12000 km", "300 mi"]))
    assert "km and miles" in refusal(claims_with("Odometer (miles)", ["12000 km"]))


@pytest.mark.parametrize(
    ("header", "cell", "days"),
    [
        ("age_limit", "730", 730),
        ("age_limit", "36 months", 1096),  # 36 × 30.4375 = 1095.75
        ("age_limit", "2 yrs", 731),  # 730.5, rounded half up
        ("Warranty Months", "36", 1096),
        ("WARRANTYYEARS", "5", 1826),
        ("Warranty period (years)", "1.5", 548),
        ("age_limit (months)", "90 days", 90),
        ("age_limit", "unlimited", float("inf")),
    ],
)
def test_a_units_own_age_limit_is_in_days(header, cell, days):
    table = read(f"unit_id,{header}\nA,{cell}\nB,\n")
    assert column(table, "age_limit") == [days, None]
    assert not table.warnings


def test_limits_without_a_unit_are_not_taken_on_trust():
    assert "months" in read("unit_id,age_limit\nA,36\n").warnings[0]
    assert unreadable_rows(read("unit_id,age_limit\nA,24 months\nB,36\nC,3 years\n")) == [3]


def test_a_row_without_a_sign_takes_the_only_one():
    assert column(costs("€10", "20"), "currency") == ["EUR", "EUR"]


def test_a_row_without_a_sign_among_two_is_set_aside():
    table = costs("€10", "$20", "30", "0")
    assert column(table, "currency") == ["EUR", "USD", None, None]
    assert unreadable_rows(table) == [4]
    assert column(costs("€10", "$20", "30", currency="gbp"), "currency") == ["EUR", "USD", "GBP"]


def test_a_dollar_sign_is_the_dollar_of_its_row():
    table = read(claims_with("cost\tcurrency", ["$10\tCAD", "$10\tusd", "10\tEuro", "$10\tEUR"]))
    assert column(table, "currency") == ["CAD", "USD", "EUR", None]
    assert unreadable_rows(table) == [5]
    assert column(costs("$10", currency="AUD"), "currency") == ["AUD"]


@pytest.mark.parametrize(
    ("header", "code"),
    [("Cost (EUR)", "EUR"), ("cost_usd", "USD"), ("Cost £", "GBP"), ("CostCHF", "CHF"), ("Cost (US$)", "USD")],
)
def test_the_header_gives_the_currency(header, code):
    assert column(read(claims_with(header, ["10"])), "currency") == [code]


def test_an_amount_that_was_converted_already_keeps_the_currency_of_its_header():
    table = read(claims_with("Cost (EUR)\tCurrency", ["10\tUSD"]))
    assert column(table, "currency") == ["EUR"]
    assert "Currency" in table.warnings[0]


def test_plain_amounts_have_no_currency():
    assert "currency" not in costs("10").rows.columns
    assert "currency" not in read(claims_with("Country", ["10"]), columns={"cost": "Country"}).rows.columns
