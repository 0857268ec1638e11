"""The sections that state models and business costs."""

from claimcurve.settings.base import Section


class DistributionSection(Section):
    """A named distribution with its parameters."""


class PolicySections(Section):
    """`[policy.*]`."""
