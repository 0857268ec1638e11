"""An old name works, and warns at the line that uses it."""

import importlib
import inspect
import pkgutil
import sys
import warnings

import pytest

import claimcurve
from claimcurve._compat.moves import MODULES, NAMES, SUCCESSORS
from claimcurve._compat.paths import homes_of, successor_of


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("from claimcurve.stats.mcf import mcf", "has moved to claimcurve.stats.nonparametric.mcf.mcf."),
        ("from claimcurve.stats.mcf import *", "has moved to claimcurve.stats.nonparametric.mcf."),
        ("from claimcurve.stats import mcf; mcf.Events", "claimcurve.stats.mcf.Events has moved to"),
        ("from claimcurve.stats.usage import fit_usage", "has moved to claimcurve.stats.usage.fleet_usage.fit_usage."),
        ("from claimcurve.stats.grid import Guess", "has moved to claimcurve.stats.usage.grid.RatePosterior."),
        ("from claimcurve.stats.alerts import Scan", "is superseded by claimcurve.stats.monitoring.scanning.Scanner."),
        ("from claimcurve.stats.reserve import reserve", "is superseded by claimcurve.stats.forecast.reserve.reserve."),
    ],
)
def test_the_warning_names_the_successor_and_the_callers_line(line, message):
    with pytest.warns(DeprecationWarning) as caught:
        exec(compile(f"\n\n{line}", "program.py", "exec"), {})
    assert {(each.filename, each.lineno) for each in caught} == {("program.py", 3)}
    assert any(message in str(each.message) for each in caught)


def test_a_name_may_leave_a_module_that_stays(monkeypatch):
    module = "claimcurve.stats.months"
    monkeypatch.setattr(claimcurve.stats, "months", importlib.import_module(module))
    monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(NAMES, "stats.months", {"Refusal": "errors:UsageError"})
    months = importlib.import_module(module)
    assert round(months.DAYS_IN_MONTH) == 30
    assert "DAYS_IN_MONTH" in inspect.getsource(months)
    with pytest.warns(DeprecationWarning, match="months.Refusal has moved to claimcurve.errors.UsageError"):
        assert months.Refusal is claimcurve.errors.UsageError
    assert not hasattr(months, "never_there")


@pytest.mark.parametrize("old", sorted(MODULES.keys() | NAMES.keys()))
def test_every_listed_name_warns_once_and_has_a_successor_that_is_in_use(old):
    module = importlib.import_module(f"claimcurve.{old}")
    homes = {name: home for name, home in homes_of(old).items() if name not in vars(module)}
    assert homes
    assert homes.keys() >= NAMES.get(old, {}).keys(), "a name that is still in its module has not moved"
    for name, home in homes.items():
        with pytest.warns(DeprecationWarning, match=f"^claimcurve.{old}.{name} ") as caught:
            assert getattr(module, name) is pkgutil.resolve_name(f"claimcurve.{home}")
        assert len(caught) == 1
        assert not successor_of(home).startswith("_compat"), f"{home} needs a line in SUCCESSORS"


def test_the_successors_and_the_public_names_do_not_warn():
    with warnings.catch_warnings(action="error", category=DeprecationWarning):
        assert all(pkgutil.resolve_name(f"claimcurve.{successor}") for successor in SUCCESSORS.values())
        assert all(getattr(claimcurve, name) for name in claimcurve.__all__)
