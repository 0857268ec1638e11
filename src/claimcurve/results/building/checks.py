"""The last look at the results before they are published."""

from functools import lru_cache
from importlib import resources
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import render
from claimcurve.errors import ClaimcurveError
from claimcurve.validation.suites import read_suite, validate


def check_results(connection: Connection) -> list[dict[str, Any]]:
    """The rows that these checks add to `data_checks`. Results that fail one are never published."""
    residuals = connection.sql(render("results/residuals"))
    return _checked(tuple(residuals.columns), tuple(residuals.fetchall()))


@lru_cache(maxsize=100)
def _checked(columns: tuple[str, ...], rows: tuple[tuple[Any, ...], ...]) -> list[dict[str, Any]]:
    """Sound results mostly leave the same residuals, and a process that serves many need not judge them again."""
    suite = read_suite(Path(str(resources.files("claimcurve.expectations") / "results.json")))
    numbers = [[None if value is None else float(value) for value in row] for row in rows]
    residuals = pl.DataFrame(numbers, dict.fromkeys(columns, pl.Float64), orient="row")
    verdicts = validate(residuals, suite)
    failed = [expectation.wording for expectation, verdict in zip(suite, verdicts, strict=True) if not verdict.success]
    if failed:
        raise ClaimcurveError(
            f"The new results failed their own checks, and were not published. Expected: {'; '.join(failed)}. "
            "This is a fault in claimcurve, not in your files."
        )
    passed = {"kind": "results", "success": True, "failing_rows": 0, "suite": "built-in"}
    return [passed | {"expectation": e.type, "column_name": e.columns[0], "expects": e.wording} for e in suite]
