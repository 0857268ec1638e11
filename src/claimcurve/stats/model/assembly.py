"""Puts the chosen fits together as a `ProductModel`, with every source of error that its intervals carry."""

import math

import numpy as np

from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.costs import claim_costs
from claimcurve.stats.intensity.fits import Fits, FormFit
from claimcurve.stats.intensity.forms import Variant
from claimcurve.stats.intensity.frailty import errors_with_frailty, repeat_pairs
from claimcurve.stats.intensity.mode_sets import ModeSets
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP
from claimcurve.stats.usage.fleet_usage import Usage


def assemble_model(
    usage: Usage, sets: ModeSets, claims: Floats, fits: list[Fits], chosen: list[FormFit], refits: list[list[FormFit]]
) -> ProductModel:
    """The lists go by set. `refits` holds `chosen` as it comes out along each error of the usage rates."""
    rows = sets.fleet.claims
    errors, frailty = errors_with_frailty(usage, chosen, repeat_pairs(sets.fleet)[: len(chosen)])
    costs = claim_costs(rows, np.zeros_like(rows.mode), 1) + claim_costs(rows, rows.mode, len(chosen) - 1)
    modes = []
    for place, (fit, error, cost) in enumerate(zip(chosen, errors, costs, strict=True)):
        by_rates = [Variant(refit[place].intensity, 1 / FINITE_DIFFERENCE_STEP) for refit in refits]
        modes.append(
            ModeModel(
                name=sets.names[place],
                intensity=fit.intensity,
                mean_cost=None if math.isnan(cost.mean) else cost.mean,
                mean_cost_error=cost.error,
                claims=float(claims[place]),
                own_errors=(*fit.nudged(error.own), *_other_forms(fit, fits[place])),
                shared_errors=(*by_rates, *fit.nudged(error.shared)),
            )
        )
    oldest, calendar = float(usage.fleet.by_age.points[-1]), usage.fleet.calendar
    return ProductModel(
        usage_rate=usage.distribution,
        modes=tuple(modes[1:]),
        overall=modes[0],
        oldest_age=oldest,
        highest_usage=_highest_usage(usage, oldest),
        observed_usage_limit=_commonest_limit(usage) if usage.distribution is None else None,
        grace=0.5 if calendar is not None and calendar.step == "M" else 0.0,
        frailty=frailty,
        shared_errors=(*(rates for rates, _ in usage.rates.errors), *[None] * errors[0].shared.shape[1]),
    )


def _other_forms(best: FormFit, fits: Fits) -> list[Variant]:
    """The forms that might have been chosen instead, by their Akaike weights."""
    odds = {form: math.exp((best.aic - fit.aic) / 2) for form, fit in fits.items()}
    total = sum(odds.values())
    likely = [form for form in fits if form != best.form and odds[form] >= JUDGEMENT.least_akaike_weight * total]
    return [Variant(fits[form].intensity, math.sqrt(odds[form] / total)) for form in likely]


def _highest_usage(usage: Usage, oldest: float) -> float | None:
    units = usage.fleet.units
    if usage.read is not None:
        return float(np.nanmax(np.minimum(usage.read.of_unit * units.exit, units.usage_limit)))
    if usage.distribution is None:
        return None
    return float(min(usage.distribution.quantile(JUDGEMENT.edge_of_data) * oldest, units.usage_limit.max()))


def _commonest_limit(usage: Usage) -> float | None:
    classes = usage.grid.classes
    limit = float(classes.usage_limits[np.bincount(classes.limit_of, classes.units).argmax()])
    return limit if math.isfinite(limit) else None
