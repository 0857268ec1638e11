"""The blend of age and usage that best describes a first failure."""

from claimcurve._compat.paths import released_names

__getattr__ = released_names(__name__)  # this was once a module
