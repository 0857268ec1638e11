"""The level to which a scan is held."""

from claimcurve.stats.constants.thresholds import ALERTS


def threshold_for(comparisons: float, confidence: float) -> float:
    """A Bonferroni bound, with a further factor for repeated testing."""
    return (1 - confidence) / (ALERTS.repeated_testing * max(comparisons, 1))
