"""The table `claim_audit`. What it finds are leads to look at, and no proof of anything."""

import numpy as np
from scipy.special import ndtr, ndtri

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.books import Tallies
from claimcurve.ledger.product import Product
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by
from claimcurve.stats.numerics.excess import Excess, shrunk, variance_between
from claimcurve.stats.numerics.intervals import log_interval

_AMOUNTS = {"cost": "costs are", "hours": "labour hours are"}
_COUNTS = {
    "repeats": "repeat repairs",
    "duplicates": "likely duplicates",
    "late_claims": "claims in the last 30 days of cover",
}
_LAST_DAYS, _DAYS_BEFORE = 30, 90  # a month at the end of cover, against the trend of two quarters before it


@step("audit", fills=["claim_audit"])
def add_audit(product: Product, exposure: Exposure, findings: Findings) -> None:
    level = 1 - product.settings.confidence
    has_end = _add_end_of_cover(product, exposure, level, findings)
    if not (product.books.audits or has_end):
        raise NotEstimableError('Set audit_by to columns of the claims, such as ["dealer"].')
    tests = sum(len(each["value"]) for each in product.books.audits.values()) * (len(_AMOUNTS) + len(_COUNTS))
    for attribute, tallies in product.books.audits.items():
        _add_values(attribute, tallies, level, level / tests, findings)


def _add_values(attribute: str, tallies: Tallies, level: float, threshold: float, findings: Findings) -> None:
    columns: dict[str, Floats] = {}
    leads: list[list[str]] = [[] for _ in tallies["value"]]
    for name, words in _AMOUNTS.items():
        total, expected = tallies[f"shared_{name}"], tallies[f"expected_shared_{name}"]
        is_known = (total > 0) & (expected > 0)
        gaps = np.log(ratio(total, expected, 1.0) + ~is_known)
        variances = ratio(tallies[f"variance_{name}"], expected**2) + 1e-12
        between = max(variance_between(gaps[is_known], variances[is_known]), ALERTS.in_control_sd**2)
        log_ratio, error = (np.where(is_known, each, np.nan) for each in shrunk(gaps, variances, between))
        columns |= bounded(f"{name}_ratio", log_interval(np.exp(log_ratio), error, 1 - level))
        for at in np.flatnonzero(is_known & (ndtr(-gaps / np.sqrt(variances + between)) < threshold)):
            leads[at].append(f"{words} {np.exp(gaps[at]) - 1:.0%} above what its mix of modes predicts")
    for name, words in _COUNTS.items():
        columns |= {each: tallies[each] for each in (name, f"expected_{name}")}
        count, expected = tallies[f"shared_{name}"], tallies[f"expected_shared_{name}"]
        excess = Excess(count, expected, expected * (1 - ratio(expected, expected.sum())))
        for at in np.flatnonzero(excess.tails(1 + ALERTS.audit_count_sd**2 * expected)[0] < threshold):
            leads[at].append(f"{count[at]:,.0f} {words}, where the others' share would be {excess.without[at]:,.1f}")
    findings.add(
        "claim_audit",
        attribute=attribute,
        lead=[f"Worth a look: {'; '.join(each)}." if each else None for each in leads],
        **{name: tallies[name] for name in ("value", "claims", "cost", "expected_cost")},
        **columns,
    )


def _add_end_of_cover(product: Product, exposure: Exposure, level: float, findings: Findings) -> bool:
    """The last days under the product's age limit, against the trend of the half year before them."""
    fleet, limit = exposure.fleet, product.contract.limits.age
    is_daily = product.age_unit == "days" and fleet.calendar
    if not (is_daily and _LAST_DAYS + 2 * _DAYS_BEFORE <= limit < len(exposure.effective)):
        return False
    edges = int(limit) + 1 - np.array([_LAST_DAYS + 2 * _DAYS_BEFORE, _LAST_DAYS + _DAYS_BEFORE, _LAST_DAYS, 0])
    is_plain = ~product.contract.has_own(fleet.modes)[fleet.claims.mode]
    by_age = sum_by(fleet.by_age.claim_point, fleet.claims.weight * is_plain, len(exposure.effective))
    claims, exposed = (np.diff(np.append(0, np.cumsum(each))[edges]) for each in (by_age, exposure.effective))
    if not (claims[:2].all() and exposed.all()):
        return False
    extrapolation_ratio = (_LAST_DAYS + _DAYS_BEFORE) / 2 / _DAYS_BEFORE
    powers = np.array([-extrapolation_ratio, 1 + extrapolation_ratio])
    expected = exposed[2] * np.exp(powers @ np.log(claims / exposed, where=claims > 0, out=np.zeros(3))[:2])
    variance = powers**2 @ (1 / claims[:2]) + 1 / expected + ALERTS.in_control_sd**2
    is_heap = claims[2] > expected * np.exp(-ndtri(level / ALERTS.audit_tests) * np.sqrt(variance))
    lead = f"Worth a look: {claims[2]:,.0f} {_COUNTS['late_claims']}, where the ages before predict {expected:,.1f}."
    findings.add(
        "claim_audit",
        attribute=ALL,
        value=ALL,
        claims=fleet.claims.weight.sum(),
        late_claims=claims[2],
        expected_late_claims=expected,
        lead=lead if is_heap else None,
    )
    return True
