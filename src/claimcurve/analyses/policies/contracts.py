"""The table `contract_prices`."""

import math

import numpy as np

from claimcurve.analyses.policies.context import EXTRAPOLATED, PolicyContext, not_set
from claimcurve.errors import NotEstimableError
from claimcurve.policies.fleet.contracts import contract_costs, given_claims
from claimcurve.policies.fleet.unit import Bounded, Unit
from claimcurve.settings.durations import in_age_units
from claimcurve.stats.numerics.arrays import Floats, ratio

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
    starts, units = starts if len(starts) else np.array([limit]), context.units()
    if not units[0].has_costs:
        raise NotEstimableError("The claims have no costs: add a cost column or [mode_costs].")
    # Where a repair makes a part younger, many claims so far may mean fewer to come.
    counts = _CLAIMS[:0] if any(units[0].repairs) else _CLAIMS
    context.check_reach("The longest contract", starts.max() + terms.max())
    usage_rate = context.model.usage_rate
    users = np.unique(section.usage_rates or usage_rate.quantile(_USERS)) if usage_rate else np.zeros(0)

    def table(unit: Unit) -> Floats:
        """Claims so far × starts × terms × users; the first of the claims, and of the users, is for any."""
        costs, seen = contract_costs(unit, starts, terms, section.deductible)
        frailty, chance = (
            np.concatenate([np.ones((1, *seen.shape)), each]) for each in given_claims(unit, seen, counts)
        )
        buyers = chance * unit.shares * unit.rates**section.adverse_selection
        of_any = ratio((buyers * frailty * costs).sum(axis=-1), buyers.sum(axis=-1), math.nan)
        picks = np.array([np.interp(np.log(users), np.log(unit.rates), one) for one in np.eye(len(unit.rates))])
        return np.concatenate([of_any[..., None], (frailty * costs) @ picks], axis=-1)

    cost = Bounded.of([table(unit).ravel() for unit in units])
    axes = np.meshgrid(np.append(math.nan, counts), starts, terms, np.append(math.nan, users), indexing="ij")
    claims, start, term, rate = (each.ravel() for each in axes)
    context.findings.add(
        "contract_prices",
        term=term,
        start_age=start,
        usage_rate=rate,
        claims_so_far=claims,
        deductible=section.deductible,
        price=math.nan if section.margin is None else cost.value / (1 - section.margin),
        extrapolated=context.reach(start + term) > EXTRAPOLATED,
        **cost.columns("expected_cost", context.settings.confidence),
    )
    if any(units[0].repairs):
        context.caveats.append("Repairs make some parts younger, so the claims so far do not tell the price.")
