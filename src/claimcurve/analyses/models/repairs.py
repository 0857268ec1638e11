"""The table `repair_fits`."""

import math
from functools import partial

import numpy as np
from scipy.special import ndtri

from claimcurve.analyses.covers import parts_with_own_cover
from claimcurve.analyses.curves.mcf import claims_by_mode
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.inputs import corrected_exposure
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.constants.thresholds import JUDGEMENT, MINIMUM
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.age_curves import Clock
from claimcurve.stats.labels import ALL, OTHER
from claimcurve.stats.life.histories import ObservationWindows
from claimcurve.stats.life.repairs import KIJIMA_1, MINIMAL, MODELS, Histories, RepairFit, fit_repairs
from claimcurve.stats.model.fleet_fit import FleetFit
from claimcurve.stats.model.product_model import ProductModel, Repairs
from claimcurve.stats.numerics.newton import NotConvergedError
from claimcurve.stats.numerics.spreading import each_of
from claimcurve.stats.usage.fleet_usage import Usage

_MOST_MODES = 12  # the commonest, since each takes some twenty fits


@step("repairs", fills=["repair_fits"])
def add_repair_fits(
    product: Product,
    exposure: Exposure,
    findings: Findings,
    caveats: list[str],
    usage: Usage | None = None,
    intensities: FleetFit | None = None,
) -> tuple[Repairs, ...]:
    if not product.fleet.identified:
        raise NotEstimableError("Counted claims do not show which unit failed again.")
    settings, fewest = product.settings, MINIMUM.repeats_for_repairs
    model = intensities.model if intensities else ProductModel(usage.distribution if usage else None)
    by_mode = {mode.name: mode.intensity for mode in model.modes}
    covers = parts_with_own_cover(product, exposure, usage.distribution if usage else None) if product.uncut else []
    parts = [corrected_exposure(part) for part in covers]
    samples: dict[str, Histories] = {}
    only_mode = None  # whose fit is that of all claims
    for own in (exposure, *parts):
        windows, modes = ObservationWindows.of(own, model), own.fleet.modes
        for mode, rows in list(claims_by_mode(own.fleet))[own is not exposure : _MOST_MODES + 1]:
            if mode == OTHER or (own is exposure and product.contract.has_own((mode,))[0]):
                continue
            if len(modes) == 1 and ALL in samples and not parts:
                only_mode = mode
                continue
            clock = Clock.of(by_mode.get(modes[0] if len(modes) == 1 else mode), model.usage_rate)
            histories, share = windows.histories(own.fleet.claims.take(rows), clock)
            counts = np.bincount(histories.unit) - 1
            if counts.sum() >= settings.min_claims and np.maximum(counts - 1, 0).sum() >= fewest:
                samples[mode] = histories
                caveats += [f"{mode} is fitted on a sample of {share:.0%} of the units."] * (share < 1)
    fitted = each_of(partial(fit_repairs, confidence=settings.confidence), list(samples.values()))
    found = dict(zip(samples, fitted, strict=True)) | ({} if only_mode is None else {only_mode: fitted[0]})
    if found and not any(found.values()):
        raise NotConvergedError("The models of repair did not converge.")
    if not found:
        raise NotEstimableError(f"A fit needs {settings.min_claims} claims, and {fewest} that are repeats.")
    for mode, fits in found.items():
        _add_rows(mode, fits, findings)
        if lost := [name for name in MODELS if not any(fit.model == name and fit.converged for fit in fits)]:
            caveats.append(
                f"For {mode}, {', '.join(lost)} did not converge: a row is missing, or its bounds are unsure."
            )
    if (product.fleet.units.entry > 0).any():
        caveats.append("A unit that enters late is taken not to have failed before.")
    return tuple(each for mode, fits in found.items() if (each := _for_policies(mode, fits, settings.confidence)))


def _add_rows(mode: str, fits: list[RepairFit], findings: Findings) -> None:
    best = min(fits, key=lambda fit: fit.aic, default=None)
    findings.add(
        "repair_fits",
        failure_mode=mode,
        repair_degree=[fit.degree for fit in fits],
        repair_degree_lower=[fit.lower for fit in fits],
        repair_degree_upper=[fit.upper for fit in fits],
        is_best=[fit is best for fit in fits],
        **{
            n: [getattr(fit, n) for fit in fits]
            for n in ("model", "shape", "scale", "aic", "frailty", "log_likelihood")
        },
    )


def _for_policies(mode: str, fits: list[RepairFit], confidence: float) -> Repairs | None:
    by_model = {fit.model: fit for fit in fits}
    if not {KIJIMA_1, MINIMAL} <= by_model.keys():
        return None
    fit = by_model[KIJIMA_1]
    is_imperfect = by_model[MINIMAL].aic - fit.aic > JUDGEMENT.imperfect_repair_aic and fit.shape > 1
    return Repairs(
        mode,
        fit.degree,
        fit.lower,
        fit.upper,
        fit.shape,
        0 if math.isnan(fit.frailty) else fit.frailty,
        is_imperfect,
        (fit.upper - fit.lower) / (2 * ndtri((1 + confidence) / 2)),
        fit.scale,
    )
