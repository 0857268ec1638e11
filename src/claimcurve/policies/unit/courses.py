"""How each mode's claims go on for users who are heavier than the usage limit lets the fleet show."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from claimcurve.policies.unit.imperfect_repair import mean_failures
from claimcurve.policies.unit.model import frailty_nodes
from claimcurve.stats.constants.decisions import UNIT
from claimcurve.stats.failure.age_curves import KNOTS, Clock
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.failure.rate_model import RateModel
from claimcurve.stats.failure.terms import AGE
from claimcurve.stats.intensity.fits import fit_forms
from claimcurve.stats.model.fleet_fit import FleetFit
from claimcurve.stats.model.product_model import Repairs
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by


def courses_of(
    model: FailureModel, intensities: FleetFit | None, repairs: Sequence[Repairs]
) -> dict[str, tuple[Clock, Floats]]:
    """Each mode's clock, and its cumulative claims on the knots of that clock."""
    imperfect = {each.name: each for each in repairs if each.is_imperfect}
    clocks = _clocks_at_equal_build(model, intensities) if intensities else {}
    courses = {}
    for frame, mode in [(part.frame, own) for part in model.parts for own in part.modes if not own.defect]:
        clock = clocks.get(mode.name, mode.clock)
        courses[mode.name] = clock, _shape(mode.rates, clock, imperfect.get(mode.name), KNOTS * frame.oldest)
    return courses


def _shape(rates: RateModel, clock: Clock, repairs: Repairs | None, ages: Floats) -> Floats:
    if repairs:  # good ones bend the mean claims for a while, which a curve of age takes for a rate that levels off
        hazards = (ages / repairs.scale) ** repairs.shape
        return mean_failures(hazards, repairs.degree, repairs.shape, frailty_nodes(repairs.frailty))
    if clock.intensity and rates.families.get("power_law", 0) > UNIT.power_law_kept:
        # A usage limit blurs the power in a curve of age, but not in a fit that knows each unit's rate.
        return clock.intensity.cumulative(ages, clock.typical_rate)
    return rates.curve


def _clocks_at_equal_build(model: FailureModel, intensities: FleetFit) -> dict[str, Clock]:
    """Heavy users are seen only when young, and young units are late builds. So a better design makes usage look mild.

    The intensities are fitted again, with the exposure at each age weighed by the effects of its builds and dates.
    """
    table, names = intensities.table, intensities.sets.names
    effects, uneven = np.ones((len(names), table.ages.size)), {}
    for mode in model.modes:
        if mode.clock.intensity and mode.name in names and not mode.defect:
            place = names.index(mode.name)
            effects[place] = _effects_by_age(model, mode, table.ages.middles)
            if (
                np.ptp(np.log(effects[place])) > UNIT.uneven_builds
                and mode.clock.intensity.form in intensities.fits[place]
            ):
                uneven[place] = mode.clock.intensity.form
    refits = fit_forms(replace(table, exposure=table.exposure * effects[..., None])) if uneven else []
    found = {names[place]: refits[place][form] for place, form in uneven.items()}
    return {name: Clock.of(fit.intensity, model.usage_rate) for name, fit in found.items() if fit.found}


def _effects_by_age(model: FailureModel, mode: ModeRates, ages: Floats) -> Floats:
    frame, cells, limits = model.frame, model.table.cells, model.table.band_limits
    by_age = (mode.rates.base * np.exp(mode.rates.mean[frame.design.part(AGE)]))[frame.usage_class, cells.band]
    fitted, plain = (
        sum_by(cells.band, each * cells.in_hand, len(limits) - 1) for each in (model.claim_rates(mode), by_age)
    )
    return np.interp(ages, ((limits[1:] + limits[:-1]) / 2)[plain > 0], ratio(fitted, plain)[plain > 0])
