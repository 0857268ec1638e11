"""Serves the names of `moves` at their released paths, each with a warning. Nothing is loaded until it is asked for."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from claimcurve._compat.moves import METHODS, MODULES, NAMES, SUCCESSORS

_PACKAGE = "claimcurve."


def serve_released_paths() -> None:
    """The finder comes first, so that it also sees the modules that are still at their paths."""
    if not any(isinstance(finder, _ReleasedPaths) for finder in sys.meta_path):
        sys.meta_path.insert(0, _ReleasedPaths())


def homes_of(module: str) -> dict[str, str]:
    """Where each old name of a released module is now, as `module:name`."""
    homes = {}
    if home := MODULES.get(module):
        homes = {name: f"{home}:{name}" for name in vars(import_module(_PACKAGE + home)) if not name.startswith("_")}
        homes = NAMES.get(home, {}) | homes
    return homes | NAMES.get(module, {})


def successor_of(home: str) -> str:
    """What to use today: the name itself, unless it is superseded."""
    module = home.partition(":")[0]
    places = (home, module, module.rpartition(".")[0])
    return next((SUCCESSORS[place] for place in places if place in SUCCESSORS), home)


def _advice(home: str) -> str:
    successor = _PACKAGE + successor_of(home).replace(":", ".")
    return f"is superseded by {successor}" if home.startswith("_compat.") else f"has moved to {successor}"


def _serve_old_names(module: ModuleType) -> None:
    old = module.__name__.removeprefix(_PACKAGE)

    def look_up(name: str) -> Any:
        if name == "__all__":
            return sorted({each for each in vars(module) if not each.startswith("_")} | homes_of(old).keys())
        if name.startswith("__") or not (home := homes_of(old).get(name)):
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        warnings.warn(f"{module.__name__}.{name} {_advice(home)}.", DeprecationWarning, stacklevel=2)
        return resolve_name(_PACKAGE + home)

    vars(module)["__getattr__"] = look_up
    for path, home in METHODS.get(old, {}).items():
        owner, name = path.split(".")
        setattr(vars(module)[owner], name, _OldMethod(f"{module.__name__}.{path}", home))
    if not module.__spec__ or not module.__spec__.has_location:
        vars(module)["__dir__"] = lambda: look_up("__all__")


class _OldMethod:
    def __init__(self, path: str, home: str) -> None:
        self._path, self._home = path, home

    def __get__(self, instance: object, owner: type) -> Any:
        warnings.warn(f"{self._path} {_advice(self._home)}.", DeprecationWarning, stacklevel=2)
        return resolve_name(_PACKAGE + self._home).__get__(instance, owner)


class _ReleasedPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        old = fullname.removeprefix(_PACKAGE)
        if old == fullname or not any(old in listed for listed in (MODULES, NAMES, METHODS)):
            return None
        spec = PathFinder.find_spec(fullname, path)
        if not spec or not spec.has_location:  # a folder of stale bytecode is no module
            return ModuleSpec(fullname, self)
        spec.loader_state, spec.loader = spec.loader, self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if (spec := module.__spec__) and (own_loader := spec.loader_state):
            module.__loader__ = spec.loader = own_loader
            own_loader.exec_module(module)
        _serve_old_names(module)
