"""The acceptance cases. A plain refresh runs in this process, and all else through the installed command."""

import importlib.util
import os
import subprocess
import sys
import tomllib

import pytest

from claimcurve.errors import ClaimcurveError
from claimcurve.results.summary import summarise
from tests.bench import refresh_locally
from tests.paths import SHARED, needs_shared

CASES = sorted(SHARED.glob("cases/*.toml")) + sorted(SHARED.glob("cases/more/*.toml"))


def checker():
    spec = importlib.util.spec_from_file_location("check_cases", SHARED / "check_cases.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def run(arguments, folder, request):
    """The exit status and the output."""
    if arguments == ["run"]:
        try:
            outcome = refresh_locally(folder)
        except ClaimcurveError as error:
            return error.exit_status, str(error)
        assert not outcome.degraded, outcome.failures
        return outcome.exit_status, " ".join(line for lines in summarise(outcome).values() for line in lines)
    server = {"PREFECT_API_URL": request.getfixturevalue("prefect_api")} if arguments[0] == "run" else {}
    command = [sys.executable, "-m", "claimcurve", *arguments]
    done = subprocess.run(command, cwd=folder, env=os.environ | server, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_an_acceptance_case(case, tmp_path, request):
    cases = checker()
    for step in tomllib.loads(case.read_text("utf-8"))["step"]:
        cases.prepare(tmp_path, step)
        if "run" in step:
            status, output = run(step["run"], tmp_path, request)
            assert status == step.get("exit", 0), output
            assert [text for text in step.get("says", []) if text.lower() not in output.lower()] == []
            database = tmp_path / step.get("database", "warranty.duckdb")
            faults = {each["why"]: cases.mismatch(database, each) for each in step.get("expect", [])}
            assert {why: fault for why, fault in faults.items() if fault} == {}, step["about"]
