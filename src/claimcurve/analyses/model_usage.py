"""The tables `reporting_delay` and `usage_rate_fits`. Each function adds its rows and returns its caveats."""

import json
import math

import numpy as np
from scipy.special import ndtri

from claimcurve.analyses.findings import Findings
from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.product_model import NUDGE
from claimcurve.stats.usage import Usage


def add_reporting_delay(exposure: Exposure, findings: Findings) -> list[str]:
    fleet, reported = exposure.fleet, exposure.reported
    if fleet.calendar is None or reported is None:
        raise NotEstimableError("No claim has a report date, so late claims cannot be allowed for.")
    findings.add("reporting_delay", delay=np.arange(len(reported)), share_reported=reported)
    caveats = []
    history = fleet.calendar.as_of - int((fleet.units.start[fleet.claims.unit] + fleet.claims.age).min())
    if reported[min(history // 2, len(reported) - 1)] < 0.9:
        caveats.append(
            f"The claims go back only {history} days, which is short beside their delays. "
            "Longer delays cannot have shown yet, so more claims may be unreported than this says."
        )
    undated = fleet.claims.weight[np.isnan(fleet.claims.delay)].sum()
    if undated:
        caveats.append(f"{undated:,.0f} claims have no report date; they are taken to be as late as the others.")
    return caveats


def add_usage_rates(usage: Usage, confidence: float, findings: Findings) -> list[str]:
    fits = usage.rates.fits
    if not fits:
        raise NotEstimableError(usage.why_not)
    median, others = usage.median_rate, [math.nan] * (len(fits) - 1)
    error = math.hypot(*(math.log(rates.median / median) / NUDGE for rates, _ in usage.rates.errors)) or math.nan
    factor = math.exp(min(ndtri((1 + confidence) / 2) * error, 700))
    findings.add(
        "usage_rate_fits",
        distribution=[fit.distribution.name for fit in fits],
        parameters=[json.dumps(fit.distribution.parameters) for fit in fits],
        median_rate=[fit.distribution.median for fit in fits],
        mean_rate=[fit.distribution.mean for fit in fits],
        aic=[fit.aic for fit in fits],
        is_best=[fit is fits[0] for fit in fits],
        median_rate_lower=[median / factor, *others],
        median_rate_upper=[median * factor, *others],
        units_read=usage.units_read if usage.read is not None else None,
        is_stated=fits[0].is_stated,
    )
    return ["The distribution is the one stated in [usage_rate]."] * fits[0].is_stated + usage_caveats(usage)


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
