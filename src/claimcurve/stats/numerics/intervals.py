"""Two-sided intervals from a normal approximation."""

from typing import Any

import numpy as np
from scipy.special import ndtri


def critical_value(confidence: float) -> float:
    """The standard errors that an interval reaches to each side: 1.96 for 0.95."""
    return float(ndtri((1 + confidence) / 2))


@np.errstate(over="ignore", invalid="ignore")
def log_interval(value: Any, log_error: Any, confidence: float, widest: float = np.inf) -> tuple[Any, Any, Any]:
    """A positive figure with its lower and upper bound, from the error of its log. `widest` caps their log distance."""
    factor = np.exp(np.minimum(critical_value(confidence) * log_error, widest))
    return value, value / factor, value * factor
