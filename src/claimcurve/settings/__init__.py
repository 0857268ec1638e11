"""claimcurve.toml: its keys, their defaults and their checks."""

from claimcurve.settings.loading import load_settings
from claimcurve.settings.sections import FileRule, ProductSettings, Settings

__all__ = ["FileRule", "ProductSettings", "Settings", "load_settings"]
