"""What each part and command may load. `make lint` holds the arrows between the packages."""

import ast
import subprocess
import sys

import pytest

from tests.paths import ROOT

SOURCE = ROOT / "src" / "claimcurve"


def imported_by(folder):
    names = set()
    for path in folder.rglob("*.py") if folder.is_dir() else [folder]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


@pytest.mark.parametrize(("package", "also"), [("stats", ()), ("policies", ("claimcurve.policies",))])
def test_the_mathematics_needs_only_numpy_and_scipy(package, also):
    allowed = ("numpy", "scipy", "claimcurve.stats", "claimcurve.errors", *also)
    standard = sys.stdlib_module_names - {"os", "pathlib", "io", "subprocess", "socket"}
    names = imported_by(SOURCE / package)
    assert {name for name in names if not name.startswith(allowed) and name.split(".")[0] not in standard} == set()


@pytest.mark.parametrize(
    "arguments",
    [
        ["query", "from products"],
        ["check", "claims.csv"],
        ["what-if", ROOT / "data/scenarios/burn-in.toml"],
        ["run"],
        ["rates", "--by", "system"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_quick_commands_load_no_pipeline(demo, arguments):
    command = [sys.executable, "-X", "importtime", "-m", "claimcurve", *arguments]
    done = subprocess.run(command, cwd=demo.root, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "claimcurve.cli" in loaded
    assert not loaded & {"prefect", "great_expectations", "Starting Prefect …"}
