"""The tables `first_failure_curve` and `first_failure_fits`."""

import json
import math
from functools import partial
from itertools import chain

import numpy as np

from claimcurve.analyses.curves.mcf import claims_by_mode
from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.labels import ALL, OTHER
from claimcurve.stats.life.first_failures import FirstFailures, first_failures
from claimcurve.stats.life.life_fits import LifetimeFit, fit_lives
from claimcurve.stats.numerics.arrays import Floats, Ints
from claimcurve.stats.numerics.intervals import log_interval
from claimcurve.stats.numerics.spreading import each_of

_MODES_AT_ONCE = 100  # which bounds the memory, whatever max_modes is


@step("part_life", fills=["first_failure_curve", "first_failure_fits"], by_cover=True)
def add_part_life(
    product: Product, exposure: Exposure, in_cover: Floats | None, findings: Findings, caveats: list[str]
) -> None:
    fleet, settings = exposure.fleet, product.settings
    if not len(fleet.claims.age):
        raise NotEstimableError("There are no claims.")
    modes = [(mode, rows) for mode, rows in claims_by_mode(fleet) if mode != OTHER and len(fleet.claims.age[rows])]
    fewest = {mode: max(MINIMUM.failures_for_a_life, 0 if mode == ALL else settings.min_claims) for mode, _ in modes}
    every = np.arange(len(fleet.claims.age))
    sets = [(every[rows], fewest[mode]) for mode, rows in modes]
    # Dated modes share their bands of age, and so are fitted together. Those of an event list each have their own.
    size = _MODES_AT_ONCE if fleet.calendar else 1
    stacks = [sets[:1], *(sets[at : at + size] for at in range(1, len(sets), size))]
    lives = chain.from_iterable(each_of(partial(_lives, exposure, in_cover), stacks))
    for mode, (found, tried) in zip(fewest, lives, strict=True):
        fits = [fit for fit in tried if fit.converged]
        findings.add(
            "first_failure_curve",
            failure_mode=mode,
            age=found.ages,
            at_risk=found.at_risk,
            failures=found.failures,
            **bounded("share_failed", found.curve(settings.confidence)),
        )
        _add_fits(mode, found, fits, settings.confidence, findings)
        if not fits:
            reason = f"A fit needs {fewest[mode]} first failures, at two or more ages, and a likelihood with a maximum."
            findings.record("first_failure_fits", mode, "skipped", reason)
            findings.record("first_failure_curve", mode, "ok")
        elif lost := [fit.distribution.name for fit in tried if not fit.converged]:
            caveats.append(f"Left out for {mode}, as they did not converge: {', '.join(lost)}.")
        if not found.converged:
            caveats.append(
                f"Turnbull's estimate for {mode} did not converge, so single steps of its curve may be off. "
                "The fitted distributions do not rest on it."
            )
    if not fleet.identified and fleet.calendar:
        caveats.append("Counted claims cannot show repeats, so each is taken for a unit's first failure.")
    if in_cover is None:
        caveats.append("Units past the usage limit still count as at risk, so lives are overstated.")
    if (fleet.units.entry > 0).any():
        caveats.append("A unit that enters late is taken not to have failed before.")


def _lives(
    exposure: Exposure, in_cover: Floats | None, modes: list[tuple[Ints, int]]
) -> list[tuple[FirstFailures, list[LifetimeFit]]]:
    """For each mode's rows of the claims, and the fewest failures that its fit needs."""
    rows, fewest = zip(*modes, strict=True)
    found = first_failures(exposure, rows, in_cover)
    fitted = [at for at, own in enumerate(found) if own.failures.sum() >= fewest[at] - 1e-6 and len(own.lives.by) > 1]
    fits = dict(zip(fitted, fit_lives([found[at].lives for at in fitted]), strict=True)) if fitted else {}
    return [(own, fits.get(at, [])) for at, own in enumerate(found)]


def _add_fits(mode: str, found: FirstFailures, fits: list[LifetimeFit], confidence: float, findings: Findings) -> None:
    for fit in fits:
        (b10, error), (b1, _), (median, _) = (fit.life(share) for share in (0.1, 0.01, 0.5))
        lives = {"b1": b1, "b10": b10, "median": median}
        findings.add(
            "first_failure_fits",
            failure_mode=mode,
            distribution=fit.distribution.name,
            parameters=json.dumps(_published(fit.distribution.parameters)),
            **bounded("b10", log_interval(b10, error, confidence, widest=50)),
            b1=b1,
            median=median,
            aic=fit.aic,
            is_best=fit is min(fits, key=lambda each: each.aic),
            failures=found.failures.sum(),
            oldest_age=found.oldest,
            **{f"{name}_extrapolated": not age <= found.oldest for name, age in lives.items()},
        )


def _published(parameters: dict[str, float]) -> dict[str, float]:
    """This table gives a lognormal by its mu, and an exponential by its scale."""
    if "median" in parameters:
        return {"mu": math.log(parameters["median"]), "sigma": parameters["sigma"]}
    return {"scale": parameters["mean"]} if "mean" in parameters else parameters
