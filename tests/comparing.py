"""Compares result tables. Two processes may round a sum differently, so floats need not have the same bits."""

import json

import polars as pl
from polars.testing import assert_frame_equal

import claimcurve
from claimcurve.schema import TABLES

TOLERANCE = 1e-9  # relative, and absolute for a number below 1
# With the rows in another order, or on another processor, an optimiser may stop a step sooner. A lifetime of three or
# four parameters lies on a ridge of its likelihood, and then moves by up to 0.05%.
SAME_FIT, SAME_RIDGE = 1e-6, 5e-3
ON_A_RIDGE = {"lifetime_fits": "parameters", "fitted_models": "model"}


def tables_of(results, *left_out, any_order=False):
    """All but `runs`, and but the tables and columns that are named."""
    tables = {name: results[name].drop(left_out, strict=False) for name in set(results) - {"runs", *left_out}}
    return {name: rows.sort(rows.columns) if any_order else rows for name, rows in tables.items()}


def tables_in(database, *left_out, any_order=False):
    with claimcurve.load(database) as results:
        return tables_of(results, *left_out, any_order=any_order)


def differences(found, expected, tolerance=TOLERANCE):
    """How each table differs, of those that do."""
    faults = dict.fromkeys(found.keys() ^ expected.keys(), "only one side has it")
    for name in found.keys() & expected.keys():
        one, other = (_with_json_opened(name, pl.DataFrame(tables[name])) for tables in (found, expected))
        try:
            assert_frame_equal(one, other, rel_tol=tolerance, abs_tol=max(TOLERANCE, tolerance / 1000))
        except AssertionError as error:
            faults[name] = str(error)
    return faults


def assert_same_tables(found, expected, tolerance=TOLERANCE):
    assert any(len(rows) for rows in expected.values()), "there is nothing to compare"
    faults = differences(found, expected, tolerance)
    assert not faults, "\n".join(f"{name}: {fault}" for name, fault in faults.items())


def assert_same_fits(found, expected, nearly=()):
    """For results that were fitted by different paths. The tables in `nearly` may move as far as a ridge does."""
    assert_same_tables(found, expected, SAME_RIDGE)
    one, other = (
        {name: rows.drop(ON_A_RIDGE.get(name, []), strict=False) for name, rows in tables.items() if name not in nearly}
        for tables in (found, expected)
    )
    assert_same_tables(one, other, SAME_FIT)


def _with_json_opened(table, rows):
    """A column of JSON becomes one of its floats, and one of all the rest."""
    for name in [each.name for each in TABLES[table].columns if each.type == "JSON" and each.name in rows]:
        opened = [_opened(text or "null") for text in rows[name]]
        rows = rows.with_columns(
            pl.Series(name, [rest for rest, _ in opened], pl.String),
            pl.Series(f"floats in {name}", [floats for _, floats in opened], pl.List(pl.Float64)),
        )
    return rows


def _opened(text):
    floats = []
    rest = json.loads(text, parse_float=lambda digits: floats.append(float(digits)) or 0.0)
    return json.dumps(rest), floats
