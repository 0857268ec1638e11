"""The usage rates of all units, whether their meters were read or not."""

from claimcurve._compat.paths import released_names

__getattr__ = released_names(__name__)  # this was once a module
