"""The table `contract_prices`."""

import math
from functools import partial

import numpy as np

from claimcurve.analyses.policies.context import PolicyContext, not_set
from claimcurve.errors import NotEstimableError
from claimcurve.policies.contracts import contract_costs, cost_above
from claimcurve.policies.unit.model import Users
from claimcurve.settings.durations import in_age_units
from claimcurve.stats.constants.decisions import ADVICE
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.numerics.uncertain import Uncertain

_SECTION = "policy.contracts"
_CLAIMS = np.arange(4.0)
_USERS = np.array([0.1, 0.5, 0.9])


def add_contracts(context: PolicyContext) -> None:
    section, limit = context.settings.policy.contracts, context.limits[0]
    starts, terms = (
        np.unique([in_age_units(each, context.age_unit, f"{_SECTION}.{key}") for each in getattr(section, key)])
        for key in ("start_ages", "terms")
    )
    if not len(terms) or (not len(starts) and math.isinf(limit)):
        raise not_set(
            _SECTION, ["terms"] * (not len(terms)) + ["start_ages (or warranty.age_limit)"] * math.isinf(limit)
        )
    starts, unit = (
        starts if len(starts) else np.array([limit]),
        context.unit.paying(partial(cost_above, section.deductible)),
    )
    if not unit.population.has_costs:
        raise NotEstimableError("The claims have no costs: add a cost column or [mode_costs].")
    context.check_extrapolation("The longest contract", starts.max() + terms.max())
    counts, begins = _CLAIMS, unit.last_age(starts)
    if any(each.degree < 1 for each in unit.population.components):
        counts = _CLAIMS[:0]
        context.caveats.append("Repairs make some parts younger, so the claims so far do not tell the price.")

    measured = None if "adverse_selection" in section.model_fields_set else context.model.buyers
    selection, selection_error = (measured and measured.selection) or (section.adverse_selection, 0.0)

    def of_any_buyer(users: Users, power: float = selection) -> Floats:
        shares = users.shares * users.rates**power
        level = measured.level / _by_usage_alone(users, shares, measured.last_age) if measured else 1.0
        costs, chance = contract_costs(users, begins, terms, counts, level)
        buyers = chance * shares
        return ratio((buyers * costs).sum(axis=-1, keepdims=True), buyers.sum(axis=-1, keepdims=True), math.nan)

    of_any = unit.population.uncertain(of_any_buyer)
    if measured and len(of_any.errors):
        by_usage = of_any_buyer(unit.population, selection + selection_error) - of_any.value
        of_any = Uncertain(
            of_any.value, np.concatenate([of_any.errors, [measured.level_error * of_any.value, by_usage]])
        )
    prices = [(np.array([math.nan]), of_any)]
    if unit.usage_rate:
        rates = np.unique(section.usage_rates or unit.usage_rate.quantile(_USERS))
        named = unit.users(rates, np.full(len(rates), 1 / len(rates)))
        prices.append((rates, named.uncertain(lambda users: contract_costs(users, begins, terms, counts)[0])))
    for rates, cost in prices:
        axes = np.meshgrid(np.append(math.nan, counts), starts, terms, rates, indexing="ij")
        claims, start, term, rate = (each.ravel() for each in axes)
        context.findings.add(
            "contract_prices",
            term=term,
            start_age=start,
            usage_rate=rate,
            claims_so_far=claims,
            deductible=section.deductible,
            buyers_measured=bool(measured) and bool(np.isnan(rates[0])),
            price=math.nan if section.margin is None else cost.value.ravel() / (1 - section.margin),
            extrapolated=context.extrapolation_ratio(start + term) > ADVICE.extrapolated,
            **{name: each.ravel() for name, each in cost.columns("expected_cost", context.settings.confidence).items()},
        )


def _by_usage_alone(users: Users, shares: Floats, age: float) -> float:
    """How much more buyers in these shares would have claimed by that age, were they unlike others only in usage."""
    claims = users.claims(np.minimum(users.ends(), age))
    return float(claims @ shares / shares.sum() / (claims @ users.shares))
