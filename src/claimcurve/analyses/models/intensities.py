"""The failure intensities, and their table `intensity_fits`."""

import json
import math
from dataclasses import replace

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.policies.pricer import finite_ends
from claimcurve.policies.unit.sources import unit_of
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.intensity.fits import Fits, best_of
from claimcurve.stats.intensity.forms import FORMS
from claimcurve.stats.labels import RARE
from claimcurve.stats.model.fleet_fit import FEWEST_CLAIMS, FleetFit, fit_intensities
from claimcurve.stats.numerics.arrays import ratio
from claimcurve.stats.usage.fleet_usage import Usage
from claimcurve.stats.usage.scale_likelihood import LOG_SHAPES

_FEW_CLAIMS, _FEW_UNITS = 20, 10  # worth a caveat
_WELL_OBSERVED = 0.05  # of the largest number at risk
_TOLERATED_MISFIT, _ERRORS_OF_MISFIT = 0.05, 3.0  # a warning needs both


@step("intensities")
def fitted_intensities(product: Product, usage: Usage) -> FleetFit:
    return fit_intensities(usage, product.settings.min_claims)


@step("intensity_fits", fills=["intensity_fits"], by_cover=True)
def add_intensities(product: Product, intensities: FleetFit, findings: Findings, caveats: list[str]) -> None:
    caveats += _add_modes(intensities, product, findings)


def _add_modes(fit: FleetFit, product: Product, findings: Findings) -> list[str]:
    """Add the rows, record the status of each mode, and return the caveats of (all)."""
    caveats = [_caveats(fit, place) for place in range(len(fit.fits))]
    for name, fits, claims in zip(fit.sets.names, fit.fits, fit.table.claims, strict=True):
        if fits:
            _add_rows(name, fits, claims, findings)
    for name, fits, notes in list(zip(fit.sets.names, fit.fits, caveats, strict=True))[1:]:
        findings.record("intensity_fits", name, "ok" if fits else "skipped", " ".join(notes) or None)
    record_pooled(["intensity_fits"], fit, product, findings)
    if misfit := _misfit(fit):
        findings.warn(misfit)
        caveats[0].append(misfit)
    if fit.usage.read is None:
        caveats[0].append(f"Only age_only is fitted. {fit.usage.why_not}")
    if fit.usage.grid.classes.units.sum() < _FEW_UNITS:
        caveats[0].append("So few units cannot show how units differ: the intervals hold for these units alone.")
    return caveats[0]


def record_pooled(tables: list[str], fit: FleetFit, product: Product, findings: Findings) -> None:
    reason = f"It has fewer claims than min_claims = {product.settings.min_claims}, and is fitted within {RARE}."
    for mode in product.shown.modes:
        if mode not in fit.sets.names:
            findings.record(tables, mode, "skipped", reason)


def _add_rows(mode: str, fits: Fits, claims: float, findings: Findings) -> None:
    best, rows = best_of(fits), list(fits.values())
    findings.add(
        "intensity_fits",
        failure_mode=mode,
        form=list(fits),
        parameters=[json.dumps(fit.intensity.parameters) for fit in rows],
        shape=[fit.intensity.parameters.get("shape") for fit in rows],
        log_likelihood=[fit.log_likelihood for fit in rows],
        aic=[fit.aic for fit in rows],
        is_best=[fit is best for fit in rows],
        at_boundary=[fit.at_boundary for fit in rows],
        claims=claims,
    )


def _caveats(fit: FleetFit, place: int) -> list[str]:
    fits, claims = fit.fits[place], fit.table.claims[place]
    if not fits:
        why = f"It has under {FEWEST_CLAIMS} claims" if claims < FEWEST_CLAIMS else "No form converged"
        return [f"{why}, so it is priced as its share of the intensity of all claims."]
    caveats, best = [], best_of(fits)
    if claims < _FEW_CLAIMS:
        caveats.append(f"The fit rests on only {claims:g} claims.")
    if fit.usage.read is not None and fit.table.read_by_rate[place].sum() < FEWEST_CLAIMS:
        caveats.append(f"Under {FEWEST_CLAIMS} of its claims have a usage rate, so only age_only is fitted.")
    elif fit.usage.read is not None and (lost := [form for form in FORMS if form not in fits]):
        caveats.append(f"Left out, with no optimum or none that holds for all rates: {', '.join(lost)}.")
    if best.intensity.parameters.get("shape") == math.exp(LOG_SHAPES[0]):
        caveats.append("The shape is at its least value: nearly all of the claims come at age 0.")
    elif best.at_boundary:
        caveats.append(f"The best form, {best.form}, has a parameter at the end of its range.")
    return caveats


def _misfit(fit: FleetFit) -> str | None:
    """Set the model's claims per unit beside the corrected MCF, at the oldest age that is well observed."""
    classes, model = fit.usage.grid.classes, fit.model
    if len(classes.usage_limits) > 1 and model.usage_rate is not None:
        return None
    at_risk = classes.units @ classes.at_risk
    cells = np.flatnonzero(at_risk >= _WELL_OBSERVED * at_risk.max())
    edges, claims = fit.table.ages.edges, fit.table.by_age.claims[0, cells[0] : cells[-1] + 1]
    rises = ratio(claims, at_risk[cells[0] : cells[-1] + 1])
    observed, noise = rises.sum(), math.sqrt(ratio(rises**2, claims).sum())
    since, to = (Limits(age, classes.usage_limits[0]) for age in edges[[cells[0], cells[-1] + 1]])
    try:
        users = unit_of(replace(model, oldest_age=None, grace=0.0), Contract(to), [since]).population
        until, before = (users.claims(finite_ends(users, *limits)) @ users.shares for limits in (to, since))
    except NotEstimableError:
        return None
    if abs(until - before - observed) <= max(_TOLERATED_MISFIT * observed, _ERRORS_OF_MISFIT * noise) or not observed:
        return None
    return (
        f"By age {edges[cells[-1] + 1]:.6g} the fitted intensities give {until - before:.3g} claims per unit and the "
        f"data {observed:.3g}. No form follows these claims well, and what rests on them may be off by as much."
    )
