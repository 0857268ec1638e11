"""The table `lifetime_fits`."""

import json

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.life.life_fits import fit_lifetimes
from claimcurve.stats.model.fleet_fit import FleetFit


@step("lifetime", fills=["lifetime_fits"])
def add_lifetimes(intensities: FleetFit, findings: Findings, caveats: list[str]) -> Distribution:
    table = intensities.table
    tried = fit_lifetimes(table.ages.edges, table.exposure[0].sum(axis=1), table.by_age.take(0))
    fits = [each for each in tried if each.converged]
    best = min(fits, key=lambda each: each.aic, default=None)
    if best is None:
        raise NotEstimableError("No lifetime distribution converged.")
    findings.add(
        "lifetime_fits",
        distribution=[each.distribution.name for each in fits],
        parameters=[json.dumps(each.distribution.parameters) for each in fits],
        aic=[each.aic for each in fits],
        is_best=[each is best for each in fits],
        log_likelihood=[each.log_likelihood for each in fits],
    )
    if lost := [each.distribution.name for each in tried if not each.converged]:
        caveats.append(f"Left out, as they did not converge: {', '.join(lost)}.")
    if best.at_boundary:
        caveats.append(f"The best fit, {best.distribution.name}, has a parameter at the end of its range.")
    if intensities.model.observed_usage_limit:
        caveats.append("Claims past the usage limit are missing and cannot be allowed for, so lives are overstated.")
    return best.distribution
