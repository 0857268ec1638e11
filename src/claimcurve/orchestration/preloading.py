"""Imports what a refresh needs in half the time. Only for processes that run nothing else."""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

# Great Expectations imports these for a few expectations that are seldom used,
_DEFERRED = ("altair", "scipy.stats")
# and this, if it finds it, for databases. It only ever sees frames here.
_HIDDEN = ("sqlalchemy",)


@contextmanager
def uncollected() -> Iterator[None]:
    """Imports make millions of objects that live for ever, and the garbage collector would keep rescanning them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def load_great_expectations() -> None:
    from claimcurve.expecting import batch_definition

    stand_ins: dict[str, Any] = {name: _Deferred(name) for name in _DEFERRED} | dict.fromkeys(_HIDDEN)
    stand_ins = {name: module for name, module in stand_ins.items() if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        batch_definition()
    finally:
        for name, module in stand_ins.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]


class _Deferred(ModuleType):
    """Imports the module of its name when it is first used."""

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), attribute)
