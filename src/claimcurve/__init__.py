"""Warranty analytics: what fails, what it will cost, and which warranty to offer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from claimcurve import errors
from claimcurve._compat.paths import serve_released_paths

if TYPE_CHECKING:
    from claimcurve.api import Results, Slice, analyse, load
    from claimcurve.orchestration.refreshing import refresh
    from claimcurve.stats.from_arrays import fit_power_law, fit_time_scale, mcf

__all__ = [
    "Results",
    "Slice",
    "__version__",
    "analyse",
    "errors",
    "fit_power_law",
    "fit_time_scale",
    "load",
    "mcf",
    "refresh",
]
__version__ = "0.2.0"

# Lazy, so that a command starts quickly, and the estimators need nothing but NumPy and SciPy.
_HOMES = {
    **dict.fromkeys(("Results", "Slice", "analyse", "load"), "api"),
    **dict.fromkeys(("fit_power_law", "fit_time_scale", "mcf"), "stats.from_arrays"),
    "refresh": "orchestration.refreshing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'claimcurve' has no attribute {name!r}")
    return getattr(import_module(f"claimcurve.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


serve_released_paths()
