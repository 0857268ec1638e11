"""From a fleet to its usage rates and failure intensities."""

from dataclasses import dataclass

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.distributions.averaging import finite_mean, nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet, taken
from claimcurve.stats.intensity.fits import Fits, FormFit, best_of, fit_forms
from claimcurve.stats.intensity.mode_sets import ModeSets
from claimcurve.stats.model.assembly import assemble_model
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from claimcurve.stats.numerics.newton import NotConvergedError
from claimcurve.stats.usage.fleet_usage import Usage, fit_usage
from claimcurve.stats.usage.grid import ClaimSets, ClaimTable, RatePosterior

FEWEST_CLAIMS = 5  # for a fit of its own; and as many with a usage rate for a form that depends on it


@dataclass(frozen=True)
class FleetFit:
    usage: Usage
    sets: ModeSets
    table: ClaimTable
    fits: list[Fits]  # for each set, the forms that compete; empty where it takes its share of the fit of all claims
    model: ProductModel


def fit_fleet(
    exposure: Exposure, min_claims: int, stated_rate: Distribution | None = None, with_errors: bool = True
) -> FleetFit:
    """The usage rates and the intensities: all that a forecast needs. It is quicker without their errors and costs."""
    check_enough(exposure.fleet)
    return fit_intensities(fit_usage(exposure, stated_rate), min_claims, with_errors)


def fit_intensities(usage: Usage, min_claims: int, with_errors: bool = True, fleet: Fleet | None = None) -> FleetFit:
    """`fleet` has the claims of `usage` under other modes."""
    check_enough(usage.fleet)
    sets, grid = ModeSets.of(fleet or usage.fleet, min_claims), usage.grid
    claims = sets.fleet.claims
    of_modes = [
        ClaimSets.of_one(grid, claims.age[rows], grid.place[claims.unit[rows]], taken(claims.weight, rows))
        for rows in sets.fleet.mode_rows[: len(sets.names) - 1]
    ]
    claim_sets = ClaimSets.stacked(of_modes).with_total()
    table = _table(usage, claim_sets, usage.rates.guess)
    found = fit_forms(table)
    fits = _competing(usage, table, found)
    best = [best_of(each).form if each else None for each in fits]
    chosen = _chosen(table, found, best)
    if not with_errors:
        modes = (ModeModel(name, fit.intensity) for name, fit in zip(sets.names[1:], chosen[1:], strict=True))
        return FleetFit(usage, sets, table, fits, ProductModel(usage.distribution, tuple(modes)))
    refits = [
        _chosen(table, fit_forms(_table(usage, claim_sets, posterior), found), best) if grid.groups else chosen
        for _, posterior in usage.rates.errors
    ]
    if not all(fit.converged for refit in refits for fit in refit):
        raise NotConvergedError("The intensities did not converge along the errors of the usage rates.")
    return FleetFit(usage, sets, table, fits, assemble_model(usage, sets, table.claims, fits, chosen, refits))


def _table(usage: Usage, claim_sets: ClaimSets, posterior: RatePosterior) -> ClaimTable:
    exposure = usage.grid.exposure(usage.grid.units.spread(posterior))
    if not exposure.any():
        raise NotEstimableError("No unit was in cover while claims were recorded: check the limits and recording_gaps.")
    return claim_sets.table(usage.unread_mix(posterior)[None], exposure[None], usage.median_rate)


def check_enough(fleet: Fleet) -> None:
    claims = fleet.claims
    if claims.weight.sum() < FEWEST_CLAIMS:
        raise NotEstimableError(f"A fit needs {FEWEST_CLAIMS} or more claims, and there are {claims.weight.sum():g}.")
    if claims.age.min() == claims.age.max():
        raise NotEstimableError("A fit needs claims at two or more ages.")


def _competing(usage: Usage, table: ClaimTable, found: list[Fits]) -> list[Fits]:
    """Leave out the fits that did not converge or have heavy tails, or that too few claims stand behind."""
    competing: list[Fits] = []
    for fits, claims, read in zip(found, table.claims, table.read_by_rate.sum(axis=1), strict=True):
        if claims < FEWEST_CLAIMS or not fits["age_only"].found:
            competing.append({})
        else:
            forms = fits if read >= FEWEST_CLAIMS else ["age_only"]
            kept = [form for form in forms if fits[form].found and _has_light_tails(fits[form], usage)]
            competing.append({form: fits[form] for form in kept})
    if not competing[0]:
        raise NotEstimableError("No intensity fits best: the claims are bunched at the oldest ages observed.")
    return competing


def _has_light_tails(fit: FormFit, usage: Usage) -> bool:
    """A steep power of the rate may draw most of its claims from the distribution's tails, where no unit was seen."""
    parameters = fit.intensity.parameters
    if fit.form != "power" or 0 <= parameters["a1"] <= 1 or usage.distribution is None:
        return True
    power, units = parameters["a1"] * parameters["shape"], usage.units.sum(axis=0)
    rates, weights = nodes_over(usage.distribution)
    with np.errstate(over="ignore", invalid="ignore"):
        priced = finite_mean((rates / fit.median_rate) ** power, weights)
        seen = units @ (usage.grid.rates / fit.median_rate) ** power / units.sum()
    return priced is not None and priced < JUDGEMENT.heaviest_tails * seen


def _chosen(table: ClaimTable, found: list[Fits], best: list[str | None]) -> list[FormFit]:
    """Each set's fit in its best form. One that has none takes its share of the fit of all claims."""
    overall = found[0][best[0] or "age_only"]
    return [
        fits[form] if form else overall.thinned(claims / table.claims[0], claims)
        for fits, form, claims in zip(found, best, table.claims, strict=True)
    ]
