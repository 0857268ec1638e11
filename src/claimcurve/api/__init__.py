"""claimcurve from Python. docs/api.md says what is public."""

from claimcurve.api.frames import analyse
from claimcurve.api.results import Results, Slice, load

__all__ = ["Results", "Slice", "analyse", "load"]
