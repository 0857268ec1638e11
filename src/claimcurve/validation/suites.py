"""The one place that talks to Great Expectations."""

import operator
import os
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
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
    severity: str = "critical"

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
        suite = loads(path.read_text("utf-8-sig"))
        parameters = suite.get("suite_parameters") or suite.get("evaluation_parameters") or {}
        return [_expectation(entry, parameters) for entry in suite["expectations"]]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(
            f"expectations/{path.name} is not a Great Expectations suite ({type(error).__name__}: {error}). It should "
            'be JSON such as {"expectations": [{"type": "…", "kwargs": {"column": "cost"}}]}.'
        ) from None


def _expectation(entry: dict[str, Any], parameters: dict[str, Any]) -> Expectation:
    """A `$PARAMETER` that the suite gives a value is filled in.

    Great Expectations works out the others, such as now().
    """
    kwargs = {
        key: parameters.get(value["$PARAMETER"], value.get(f"$PARAMETER.{value['$PARAMETER']}", value))
        if _is_parameter(value)
        else value
        for key, value in entry["kwargs"].items()
    }
    severity = str(kwargs.pop("severity", None) or entry.get("severity") or "critical").lower()
    if severity not in ("critical", "warning", "info"):
        raise ValueError(f"severity should be critical, warning or info, not {severity!r}")
    open_ones = {key: value | {"known": parameters} for key, value in kwargs.items() if _is_parameter(value)}
    name = entry.get("type") or entry["expectation_type"]
    return Expectation(name, kwargs | open_ones, entry.get("meta") or {}, severity)


def _is_parameter(value: Any) -> bool:
    return isinstance(value, dict) and "$PARAMETER" in value


def delegate_to(call: Callable[..., Any]) -> None:
    """From now on, reach Great Expectations by `call(function, *arguments)`, as in a process that has loaded it."""
    global _call
    _call = call


def checked_suite(suite: list[Expectation], file_name: str) -> list[Expectation]:
    """With its parameters worked out. Names an expectation that Great Expectations does not know, or rejects."""
    with _ONE_AT_A_TIME:
        checked: list[Expectation] | str = _call(_worked_out, suite)
    if isinstance(checked, str):
        raise UsageError(f"expectations/{file_name}: {checked}")
    return checked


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


def _worked_out(suite: list[Expectation]) -> list[Expectation] | str:
    batch_definition()
    from great_expectations.core.suite_parameters import parse_suite_parameter

    checked = []
    for number, expectation in enumerate(suite):
        try:
            kwargs = {
                key: parse_suite_parameter(value["$PARAMETER"], value["known"]) if _is_parameter(value) else value
                for key, value in expectation.kwargs.items()
            }
            checked.append(replace(expectation, kwargs=kwargs))
            _built(checked[-1:])
        except Exception as error:
            return f"expectation {number + 1} is not valid: {' '.join(str(error.__cause__ or error).split())}"
    return checked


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
