"""The named distributions, and means over them."""

from claimcurve._compat.paths import released_names

__getattr__ = released_names(__name__)  # this was once a module
