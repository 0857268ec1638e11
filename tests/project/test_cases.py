"""The acceptance cases, through the commands. They run in this process, and without Prefect."""

import importlib.util
import tomllib

import pytest
from typer.testing import CliRunner

from claimcurve.cli import app
from claimcurve.orchestration import refreshing
from tests.bench import call_here
from tests.paths import SHARED, needs_shared

PATTERNS = ("*", "more/*", "next/parts-*", "next/terms-*", "next/slices-*", "next/inputs-*")
CASES = [case for pattern in PATTERNS for case in sorted(SHARED.glob(f"cases/{pattern}.toml"))]


def checker():
    spec = importlib.util.spec_from_file_location("check_cases", SHARED / "check_cases.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_an_acceptance_case(case, tmp_path, monkeypatch):
    def refreshed(*arguments, **options):
        outcome = call_here(*arguments, **options)
        failures.extend(outcome.failures)
        return outcome

    failures = []
    monkeypatch.setattr(refreshing, "call_in_child", refreshed)
    monkeypatch.chdir(tmp_path)
    cases = checker()
    for step in tomllib.loads(case.read_text("utf-8"))["step"]:
        cases.prepare(tmp_path, step)
        if "run" in step:
            done = CliRunner().invoke(app, step["run"], catch_exceptions=False)
            assert (done.exit_code, failures) == (step.get("exit", 0), []), done.output
            assert [text for text in step.get("says", []) if text.lower() not in done.output.lower()] == []
            database = tmp_path / step.get("database", "warranty.duckdb")
            faults = {each["why"]: cases.mismatch(database, each) for each in step.get("expect", [])}
            assert {why: fault for why, fault in faults.items() if fault} == {}, step["about"]
