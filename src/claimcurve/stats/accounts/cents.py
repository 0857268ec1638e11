"""Money that is booked comes in whole cents, and its parts add up to the cent."""

from typing import Any

import numpy as np

from claimcurve.stats.numerics.arrays import Floats

# Parts that miss their total by more are at fault, and are left for the ties to find.
_ROUNDING_CENTS, _ROUNDING_SHARE = 0.02, 1e-9


def cents(amount: Any) -> Any:
    """Of a number or an array."""
    return np.round(amount, 2) + 0.0  # never -0.0


def split_in_cents(total: float, parts: Floats) -> Floats:
    """The running sum is rounded, so no errors pile up. The largest part takes what the total gained by rounding."""
    rounded = np.diff(cents(np.cumsum(parts)), prepend=0)
    if abs(total - parts.sum()) <= _ROUNDING_CENTS + _ROUNDING_SHARE * abs(total):
        rounded[np.abs(parts).argmax()] += total - rounded.sum()
    return cents(rounded)
