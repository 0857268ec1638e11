"""A column that holds no field, and may be a count, an end of cover or a kind of censoring, is named."""

import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from claimcurve.errors import RefusedFileError
from tests.readers.support import column, read, read_all, refusal

LAYOUTS = {
    "units": ("serial,sale date", "U{n},2024-01-0{n}"),
    "shipments": ("sale date,quantity", "2024-01-0{n},50"),
    "claims": ("serial,repair date,cost", "U{n},2024-02-0{n},5"),
    "returns": ("sale date,return date", "2024-01-0{n},2024-02-0{n}"),
    "histories": ("asset,hours,event", "U{n},{n}0,end"),
    "lives": ("hours,event", "{n}0,F"),
    "chart": ("Ship Month,Shipped,May 2024,Jun 2024", "2024-0{n},50,2,1"),
}
COUNTS, FLAGS = ["1", "7", "1", "12"], ["0", "1", "1", "0"]
DATES = ["2026-01-01", "2026-01-02", "2027-01-03", "2026-01-04"]
SUSPECTS = [
    *((name, COUNTS) for name in ("Qty", "Pcs", "n units", "Lot size", "No. of failures", "At risk", "Unit count")),
    *((name, COUNTS) for name in ("Warranty", "Coverage (km)", "Garantie", "Truncated at", "Suspensions", "Anzahl")),
    *((name, DATES) for name in ("Expires", "Covered through day", "Valid until", "Censored on")),
    *((name, FLAGS) for name in ("Censored", "is_censored", "Left censored", "Suspended", "has failed")),
    ("Kind", ["exact", "left-censored", "exact", "interval"]),
]
HARMLESS = [
    *((name, COUNTS) for name in ("Discount", "Account", "Parts qty", "Cylinders", "Line no of plant", "Country")),
    ("Pcs", ["1"] * 4),
    ("Warranty type", ["base", "gold"] * 2),
    ("Side", ["front", "rear"] * 2),
    ("Sunroof", FLAGS),
]
SPELLINGS = [str, str.upper, lambda name: name.replace(" ", "_").lower()]


def with_column(layout, name, cells, comes_first=False):
    header, row = LAYOUTS[layout]
    pairs = [(header, name), *((row.format(n=n), cell) for n, cell in enumerate(cells, start=1))]
    return "".join(",".join(pair[:: -1 if comes_first else 1]) + "\n" for pair in pairs)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from([*LAYOUTS]), st.sampled_from(SUSPECTS), st.sampled_from(SPELLINGS), st.booleans())
def test_a_suspect_column_is_read_or_named(layout, suspect, spelled, comes_first):
    name = spelled(suspect[0])
    try:
        table = read(with_column(layout, name, suspect[1], comes_first))
    except RefusedFileError as error:
        assert name in str(error)
    else:
        is_read = name in [label for field, label in table.headers.items() if not field.startswith("x_")]
        assert is_read or any(f'"{name}"' in warning for warning in table.warnings)


@pytest.mark.parametrize("layout", ["units", "claims", "histories", "chart"])
def test_other_columns_are_not(layout):
    assert [name for name, cells in HARMLESS if read(with_column(layout, name, cells)).warnings] == []


@pytest.mark.parametrize(
    ("layout", "name", "cells", "field", "values"),
    [
        ("units", "Qty", COUNTS, "quantity", [1, 7, 1, 12]),
        ("claims", "Qty", COUNTS, "quantity", [1, 7, 1, 12]),
        ("returns", "k", COUNTS, "quantity", [1, 7, 1, 12]),
        ("units", "WED", DATES, "warranty_end_date", DATES),
        ("units", "Removed", ["2024-07-04"] * 4, "end_date", ["2024-07-04"] * 4),
    ],
)
def test_each_way_out_ends_the_warning_and_does_what_it_says(layout, name, cells, field, values):
    text = with_column(layout, name, cells)
    [warning] = read(text).warnings
    taken, declined = (read(text, **tomllib.loads(way)) for way in re.findall(r"\w+ = (?:\{.*\}|\[.*?\])", warning))
    assert column(taken, field) == values
    assert (field in declined.rows.columns, taken.warnings, declined.warnings) == (False, (), ())


def test_a_quantity_counts_beside_an_order_and_is_kept_beside_a_serial_number():
    orders = "Order No,sale date,Qty\nA,2024-01-01,6\nB,2024-01-01,1\n"
    table = read(orders, columns={"unit_id": "Order No"})
    assert (column(table, "quantity"), column(table, "x_qty"), table.warnings) == ([6, 1], ["6", "1"], ())
    assert "6 units" in read(orders + "A,2024-01-01,2\n", columns={"unit_id": "Order No"}).warnings[0]
    table = read(orders.replace("Order", "Serial"))
    assert "quantity" not in table.rows.columns and "7 units on 2 rows" in table.warnings[0]


def test_the_counted_lines_of_one_claim_are_not_dropped_in_silence():
    text = "RMA,Order,Return Date,Qty,Defect\nR1,O1,2024-02-10,3,lid\nR1,O1,2024-02-10,5,cord\n"
    assert "claim_id = []" in read(text, columns={"unit_id": "Order"}).warnings[0]
    assert read(text, columns={"unit_id": "Order", "claim_id": []}).warnings == ()


def test_in_a_register_of_orders_the_quantity_is_of_units_alone():
    text = "Order,Sale Date,Qty,Return Date\nO1,2024-01-10,6,2024-02-10\nO2,2024-01-10,3,\n"
    units, claims = read_all(text, rules=[{"columns": {"unit_id": "Order"}}])
    assert (column(units, "quantity"), "quantity" in claims.rows.columns, claims.warnings) == ([6, 3], False, ())


def test_a_system_is_no_rival_to_a_serial_number():
    assert read("VIN,System,Repair Date\nA,engine,2024-01-01\n").warnings == ()


def test_a_log_is_read_unless_its_rows_are_days_and_not_failures():
    table = read("datetime,machineID,failure\n2024-02-01 07:00:00,M1,belt\n")
    assert (table.rows.select("unit_id", "failure_mode").row(0), table.warnings) == (("M1", "belt"), ())
    for sound in ("0", "none", ""):
        days = "".join(f"2024-02-0{day},M1,{'1' if day == 3 else sound}\n" for day in (1, 2, 3))
        assert "nothing failed" in refusal(f"date,serial number,failure\n{days}")
    advice = refusal("datetime,machineID,comp\n2024-02-01 07:00:00,M1,belt\n")
    assert 'kind = "claims"' in advice and "usage =" not in advice


def test_a_running_number_of_failures_is_not_added_up_in_silence():
    text = "hours,event,failure count\n" + "".join(f"{10 * n},F,{n}\n" for n in range(1, 7))
    assert "21 claims, and not 6" in read(text).warnings[0]
    assert read(text, columns={"quantity": []}).warnings == ()
