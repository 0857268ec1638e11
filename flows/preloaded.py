"""The refresh for a process that runs nothing else, as a deployment's does. It starts sooner."""

from claimcurve.orchestration.preloading import uncollected

with uncollected():
    from claimcurve.flows.refresh import refresh_flow
    from claimcurve.validation.suites import batch_definition

    batch_definition()

__all__ = ["refresh_flow"]
