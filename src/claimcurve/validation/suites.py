"""The one place that talks to Great Expectations."""

import operator
import os
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from json import loads
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from claimcurve.errors import UsageError
from claimcurve.stats.numerics.arrays import Ints

if TYPE_CHECKING:
    import polars as pl

_ONE_AT_A_TIME = threading.Lock()  # a data context is shared by the whole process
_call: Callable[..., Any] = operator.call


@dataclass(frozen=True)
class Expectation:
    type: str
    kwargs: dict[str, Any]
    meta: dict[str, Any]

    @property
    def columns(self) -> list[str]:
        named = [self.kwargs[key] for key in ("column", "column_A", "column_B") if key in self.kwargs]
        return [*named, *self.kwargs.get("column_list", [])]

    @property
    def wording(self) -> str:
        """What is expected, in the suite's words where it has any."""
        stated = ", ".join(f"{key}={value!r}" for key, value in self.kwargs.items())
        return str(self.meta.get("expects") or f"{self.type}({stated})")


@dataclass(frozen=True)
class Verdict:
    success: bool
    failing: Ints | None  # places in the frame; None where the expectation is not about single rows
    error: str | None = None


def read_suite(path: Path) -> list[Expectation]:
    """A suite as Great Expectations writes it, or as its releases before 1.0 did."""
    try:
        return [
            Expectation(entry.get("type") or entry["expectation_type"], dict(entry["kwargs"]), entry.get("meta") or {})
            for entry in loads(path.read_text("utf-8-sig"))["expectations"]
        ]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(
            f"expectations/{path.name} is not a Great Expectations suite ({type(error).__name__}: {error}). It should "
            'be JSON such as {"expectations": [{"type": "…", "kwargs": {"column": "cost"}}]}.'
        ) from None


def delegate_to(call: Callable[..., Any]) -> None:
    """From now on, reach Great Expectations by `call(function, *arguments)`, as in a process that has loaded it."""
    global _call
    _call = call


def check_suite(suite: list[Expectation], file_name: str) -> None:
    """Name an expectation that Great Expectations does not know, or whose arguments it rejects."""
    with _ONE_AT_A_TIME:
        if fault := _call(_first_fault, suite):
            raise UsageError(f"expectations/{file_name}: {fault}")


def validate(frame: "pl.DataFrame", suite: list[Expectation]) -> list[Verdict]:
    """A verdict for each expectation, in the suite's order."""
    with _ONE_AT_A_TIME:
        return _call(_verdicts, frame.to_pandas(date_as_object=True), suite)


@cache
def batch_definition() -> Any:
    """Loads Great Expectations, which takes seconds, with no telemetry and no progress bars."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False, metric_calculations=False),
        analytics_enabled=False,
    )
    asset = gx.get_context(config, mode="ephemeral").data_sources.add_pandas("rows").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


def _first_fault(suite: list[Expectation]) -> str | None:
    for number, expectation in enumerate(suite):
        try:
            _built([expectation])
        except Exception as error:
            return f"expectation {number + 1} is not valid: {' '.join(str(error.__cause__ or error).split())}"
    return None


def _verdicts(frame: Any, suite: list[Expectation]) -> list[Verdict]:
    with warnings.catch_warnings(action="ignore"):
        batch = batch_definition().get_batch({"dataframe": frame})
        form = {"result_format": "COMPLETE", "partial_unexpected_count": 0, "return_unexpected_index_query": False}
        results = batch.validate(_built(suite), result_format=form).results
    by_number = {result.expectation_config.meta["number"]: _verdict(result) for result in results}
    return [by_number[number] for number in range(len(suite))]


def _built(suite: list[Expectation]) -> Any:
    batch_definition()
    from great_expectations import ExpectationSuite
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    # Built one by one, because a suite would drop an invalid entry with no more than a log line.
    entries = (ExpectationConfiguration(e.type, dict(e.kwargs), meta={"number": n}) for n, e in enumerate(suite))
    return ExpectationSuite(name="suite", expectations=[entry.to_domain_obj() for entry in entries])


def _verdict(result: Any) -> Verdict:
    info = result.exception_info or {}
    for fault in [info] if "raised_exception" in info else info.values():
        if fault["raised_exception"]:
            return Verdict(False, None, str(fault["exception_message"]))
    failing = result.result.get("unexpected_index_list")
    return Verdict(bool(result.success), None if failing is None else np.array(failing, dtype=np.int64))
