"""The usage rates, and their table `usage_rate_fits`."""

import json
import math

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.numerics.intervals import log_interval
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP
from claimcurve.stats.usage.fleet_usage import Usage, fit_usage


@step("usage")
def fitted_usage(product: Product, exposure: Exposure) -> Usage:
    stated = product.settings.usage_rate
    return fit_usage(exposure, stated.resolved() if stated else product.lent_usage)


@step("usage_rates")
def distribution_of_rates(usage: Usage) -> Distribution | None:
    """For the steps that need no more of the usage, so that a slice can give them its product's."""
    return usage.distribution


@step("usage_rate_fits", fills=["usage_rate_fits"])
def add_usage_rates(product: Product, usage: Usage, findings: Findings, caveats: list[str]) -> None:
    fits, confidence = usage.rates.fits, product.settings.confidence
    if not fits:
        raise NotEstimableError(usage.why_not)
    median, others = usage.median_rate, [math.nan] * (len(fits) - 1)
    moves = (math.log(rates.median / median) for rates, _ in usage.rates.errors)
    error = math.hypot(*moves) / FINITE_DIFFERENCE_STEP or math.nan
    _, lower, upper = log_interval(median, error, confidence, widest=700)
    findings.add(
        "usage_rate_fits",
        distribution=[fit.distribution.name for fit in fits],
        parameters=[json.dumps(fit.distribution.parameters) for fit in fits],
        median_rate=[fit.distribution.median for fit in fits],
        mean_rate=[fit.distribution.mean for fit in fits],
        aic=[fit.aic for fit in fits],
        is_best=[fit is fits[0] for fit in fits],
        median_rate_lower=[lower, *others],
        median_rate_upper=[upper, *others],
        units_read=usage.units_read if usage.read is not None else None,
        is_stated=fits[0].is_stated,
    )
    caveats += ["The distribution is the one stated in [usage_rate]."] * fits[0].is_stated + usage_caveats(usage)
    if usage.rates.unconverged:
        caveats.append(f"Left out, as they did not converge: {', '.join(usage.rates.unconverged)}.")


def usage_caveats(usage: Usage) -> list[str]:
    """What weakens everything that rests on the usage rates."""
    if not usage.rates.fits:
        return []
    caveats, best = [], usage.rates.fits[0]
    if usage.read is None:
        assumed = "With no readings to go by, claims are taken not to depend on usage, which may misprice other limits."
        return [assumed] if best.is_stated else []
    if usage.read.from_claims_alone and not best.is_stated:
        caveats.append(
            "Usage comes from claims alone, so the distribution of usage rates is weakly determined: "
            "add readings of some units that have not claimed."
        )
    if usage.rates.misfit:
        caveats.append(
            f"The {best.distribution.name} distribution misses the rates read by up to {usage.rates.misfit:.0%} of "
            "the units. Where there are distinct kinds of user, or many idle units, split them into products."
        )
    return caveats
