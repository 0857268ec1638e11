"""The acceptance cases, through the installed command."""

import os
import subprocess
import sys

import pytest

from tests.paths import SHARED, needs_shared


@needs_shared
@pytest.mark.parametrize("case", sorted(path.stem for path in SHARED.glob("cases/*.toml")))
def test_an_acceptance_case(case, prefect_api):
    command = [sys.executable, SHARED / "check_cases.py", case]
    done = subprocess.run(command, env=os.environ | {"PREFECT_API_URL": prefect_api}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
