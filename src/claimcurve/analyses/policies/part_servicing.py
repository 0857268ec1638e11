"""The table `policy_part_servicing`: repair or replace, where a new part renews its own mode and no other."""

import math
from dataclasses import replace
from functools import partial

from claimcurve.analyses.models.product_model import unit_under
from claimcurve.analyses.policies.advice import Advice
from claimcurve.analyses.policies.context import PolicyContext, mean_claim
from claimcurve.analyses.policies.servicing import Servicing, degrees_of_repair, plan_of, weigh
from claimcurve.errors import NotEstimableError
from claimcurve.policies.servicing import Corner
from claimcurve.settings.policy import PartServicingSection
from claimcurve.settings.sections import Warranty
from claimcurve.stats.labels import folded

_SECTION = "policy.servicing.modes"


def add_part_servicing(context: PolicyContext) -> None:
    """A part with no answer stops no other. One that the product lacks may be another product's, so is no warning."""
    stated = context.settings.policy.servicing.modes
    if not stated:
        raise NotEstimableError(f'It needs a replace_cost for a mode, under [{_SECTION}."its name"].')
    names, refusals = {folded(name): name for name in context.unit.names}, []
    for key, section in stated.items():
        if (name := names.get(folded(key))) is None:
            refusals.append(f"The model has no mode {key}, or pools it with others by min_claims or max_modes.")
            if key not in context.absent:
                context.findings.warn(f"{_SECTION} has no answer. {refusals[-1]}")
            continue
        own = _of_part(context, name)
        try:
            _add_part(own, name, section, _others_end_units(context, name))
            context.caveats.extend(f"{name}: {caveat}" for caveat in own.caveats)
        except NotEstimableError as error:
            refusals.append(f"{name}: {error}")
            context.findings.warn(f"{_SECTION} has no answer for {refusals[-1]}")
    if len(refusals) == len(stated):
        raise NotEstimableError(" ".join(refusals))
    context.caveats.extend(refusals)


def _of_part(context: PolicyContext, name: str) -> PolicyContext:
    """As if the part were the product, and its cover the warranty."""
    model, contract = context.model, context.unit.contract
    part = replace(
        model,
        curves=model.curves_of(name),
        rows=(name,),
        modes=tuple(mode for mode in model.modes if mode.name == name),
    )
    age, usage = (limit if math.isfinite(limit) else None for limit in contract.offered(name, contract.limits))
    warranty = Warranty.model_construct(age_limit=age, usage_limit=usage)
    settings, source = context.settings.model_copy(update={"warranty": warranty}), partial(unit_under, part, warranty)
    return replace(context, model=part, source=partial(source, context.age_unit), settings=settings, caveats=[])


def _others_end_units(context: PolicyContext, name: str) -> bool:
    return any(curve.terminal_share for curve in context.model.curves if name not in curve.rows)


def _add_part(context: PolicyContext, name: str, section: PartServicingSection, others_end_units: bool) -> None:
    unit, typed, (age, usage) = context.unit, section.repair_cost, context.limits
    if typed is None and not unit.has_recorded_costs:
        raise NotEstimableError("It needs a repair_cost, or a cost column in the claims.")
    if not unit.is_repaired:
        raise NotEstimableError("Its claims end their units, so there is no repair to choose.")
    context.check_cover()
    if not unit.population.claims(unit.population.ends()).any():
        raise NotEstimableError("None of its claims are expected within its cover.")
    if typed is not None:
        context.check_typed(f'{_SECTION}."{name}".repair_cost', typed)
        unit = unit.at_one_price(typed)
    repair_cost, warranty = mean_claim(unit.population), Corner(age, usage if unit.usage_rate else math.inf)
    servicing = Servicing(unit, section.replace_cost, None, warranty, (), is_of_part=True)
    costs = {"replace_cost": section.replace_cost, "repair_cost": repair_cost}
    found = weigh(servicing, context, "policy_part_servicing", failure_mode=name, **costs)
    assumes = [
        f"A new part costs {section.replace_cost:,g} fitted, against {repair_cost:,.0f} for a repair, and is as good "
        "as that of a unit built now.",
        degrees_of_repair(unit, "the part"),
        *["No unit leaves service for another mode's claim."] * others_end_units,
    ]
    words = Advice(context)
    words.add(
        "part_servicing",
        "Repair the part at every failure.",
        plan_of(words, found.chosen, name),
        assumes,
        found.gain,
        found.todays_cost,
        found.extrapolated,
        mode=name,
    )
