"""The refresh for a process that runs nothing else, as a deployment's does. It starts seconds sooner."""

from claimcurve.orchestration.preloading import load_great_expectations, uncollected

with uncollected():
    from claimcurve.flows.refresh import refresh_flow

    load_great_expectations()

__all__ = ["refresh_flow"]
