"""The tables `time_scale_fits` and `impact_curves`."""

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.models.intensities import record_pooled
from claimcurve.analyses.models.usage import usage_caveats
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.intensity.forms import TimeScale
from claimcurve.stats.model.fleet_fit import FEWEST_CLAIMS, FleetFit
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.intervals import log_interval
from claimcurve.stats.time_scales.first_failures import FirstFailures
from claimcurve.stats.time_scales.fits import TimeScaleFits, fit_time_scales, weibull_cv
from claimcurve.stats.time_scales.impact_curves import ImpactCurves, impact_curves

TIME_SCALE_TABLES = ["time_scale_fits", "impact_curves"]


@step("time_scales", fills=TIME_SCALE_TABLES, by_cover=True)
def add_time_scales(
    product: Product, exposure: Exposure, intensities: FleetFit, findings: Findings, caveats: list[str]
) -> tuple[TimeScale, ...]:
    """Add the rows, record the status of each mode, and return the time scale of each mode."""
    usage, names = intensities.usage, np.array(intensities.sets.names, dtype=object)
    if usage.read is None:
        raise NotEstimableError(usage.why_not)
    firsts = FirstFailures.of(exposure, usage, intensities.sets)
    table = firsts.table(usage.rates.guess)
    nudged = (firsts.table(guess) for _, guess in usage.rates.errors if usage.grid.groups)
    enough = table.read_by_rate.sum(axis=1) >= FEWEST_CLAIMS
    fits = fit_time_scales(table, nudged, enough, product.settings.confidence)
    reasons = np.where(
        enough,
        "Its first failures are bunched at one end of the ages, or no Weibull life converged on them.",
        f"A time scale needs {FEWEST_CLAIMS} or more first failures with a usage rate.",
    )
    if not fits.found[0]:
        raise NotEstimableError(reasons[0])
    _add_fits(names, fits, table.claims, product.settings.confidence, findings)
    _add_curves(names, fits, impact_curves(table, usage.units.sum(axis=0), fits.likelihood), findings)

    notes = [_boundary_note(weight) for weight in fits.likelihood.usage_weight]
    caveats += filter(None, [notes[0], *usage_caveats(usage)])
    for name, found, note, reason in list(zip(names, fits.found, notes, reasons, strict=True))[1:]:
        outcome = ("ok", note) if found else ("skipped", f"{reason} Policies give it the time scale of all claims.")
        findings.record(TIME_SCALE_TABLES, name, *outcome)
    record_pooled(TIME_SCALE_TABLES, intensities, product, findings)
    return tuple(fits.likelihood.time_scales()[1:])


def _boundary_note(weight: float) -> str | None:
    return None if 0 < weight < 1 else f"The best scale is on the boundary: {'usage' if weight else 'age'} alone."


def _add_fits(names: np.ndarray, fits: TimeScaleFits, failures: Floats, confidence: float, findings: Findings) -> None:
    interval = {"usage_weight_lower": fits.lower, "usage_weight_upper": fits.upper}
    interval |= bounded("b10_usage", log_interval(fits.likelihood.b10_usage, fits.log_b10_error, confidence, widest=50))
    for method, blend, bounds in (("likelihood", fits.likelihood, interval), ("min_cv", fits.min_cv, {})):
        columns = {
            "failure_mode": names,
            "epsilon": blend.epsilon,
            "usage_weight": blend.usage_weight,
            "scale": blend.scale,
            "shape": blend.shape,
            "cv": weibull_cv(blend.shape),
            "cv_age": weibull_cv(fits.shape_by_age),
            "cv_usage": weibull_cv(fits.shape_by_usage),
            "at_boundary": np.isin(blend.usage_weight, (0, 1)),
            "driven_by": fits.driven_by(blend),
            "failures": failures,
            **bounds,
        }
        findings.add("time_scale_fits", method=method, **{name: each[fits.found] for name, each in columns.items()})


def _add_curves(names: np.ndarray, fits: TimeScaleFits, curves: ImpactCurves, findings: Findings) -> None:
    columns = {
        "failure_mode": names[:, None],
        "usage_rate": curves.rates,
        "units": curves.units,
        "failures": curves.failures,
        "mean_life": curves.mean_life,
        "fitted_mean_life": fits.likelihood.mean_life(curves.rates),
        "cv": curves.cv,
    }
    shape = curves.failures.shape
    findings.add(
        "impact_curves", **{name: np.broadcast_to(each, shape)[fits.found].ravel() for name, each in columns.items()}
    )
