"""Warranty analytics: what fails, what it will cost, and which warranty to offer."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from claimcurve.refreshing import refresh

__all__ = ["__version__", "refresh"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # Lazy, so that the estimators can be imported with nothing but NumPy and SciPy.
    if name == "refresh":
        from claimcurve.refreshing import refresh

        return refresh
    raise AttributeError(f"module 'claimcurve' has no attribute {name!r}")
