"""Makes each module of `moves` importable at its released path. Nothing is loaded until a name is asked for."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from claimcurve._compat.moves import MODULES, NAMES

_PACKAGE = "claimcurve."


def released_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a released module, or of the package that has taken its path."""
    old = module.removeprefix(_PACKAGE)

    def look_up(name: str) -> Any:
        if name in NAMES.get(old, ()):
            return resolve_name(_PACKAGE + NAMES[old][name])
        if name == "__all__":
            return _names_in(old)
        if not name.startswith("_") and hasattr(home := import_module(_PACKAGE + MODULES[old]), name):
            return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return look_up


def serve_released_paths() -> None:
    """The finder comes last, so it is asked only for modules that do not exist."""
    if not any(isinstance(finder, _ReleasedPaths) for finder in sys.meta_path):
        sys.meta_path.append(_ReleasedPaths())


def _names_in(old: str) -> list[str]:
    names = [*vars(import_module(_PACKAGE + MODULES[old])), *NAMES.get(old, ())]
    return [name for name in names if not name.startswith("_")]


class _ReleasedPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_released = fullname.startswith(_PACKAGE) and fullname.removeprefix(_PACKAGE) in MODULES
        return ModuleSpec(fullname, self) if is_released else None

    def exec_module(self, module: ModuleType) -> None:
        look_up = released_names(module.__name__)
        vars(module).update(__getattr__=look_up, __dir__=lambda: look_up("__all__"))
