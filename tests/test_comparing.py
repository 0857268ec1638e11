"""The comparison that other tests rest on forgives rounding, and nothing else."""

import polars as pl
import pytest

from tests.comparing import differences


def fits(aic=1234.5, parameters='{"shape": 2.0, "theta": [0.5, 3]}', product="van"):
    rows = {"product": [product], "aic": pl.Series([aic], dtype=pl.Float64), "parameters": [parameters]}
    return {"intensity_fits": pl.DataFrame(rows)}


def test_the_last_digits_may_differ():
    assert not differences(fits(1234.5 + 1e-10, '{"shape": 2.00000000000002, "theta": [0.5, 3]}'), fits())


@pytest.mark.parametrize(
    "other",
    [
        fits(aic=1234.5 + 1e-5),
        fits(aic=None),
        fits(product="bike"),
        fits(parameters='{"shape": 2.00000002, "theta": [0.5, 3]}'),
        fits(parameters='{"shape": 2.0, "theta": [0.5, 4]}'),
        fits(parameters='{"scale": 2.0, "theta": [0.5, 3]}'),
        fits(parameters='{"shape": 2.0, "theta": [0.5, 3, 0.0]}'),
        {"intensity_fits": fits()["intensity_fits"].clear()},
        {},
    ],
)
def test_any_other_difference_is_found(other):
    assert list(differences(other, fits())) == ["intensity_fits"]
