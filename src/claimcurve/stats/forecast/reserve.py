"""The reserve for the units in service, whole and by liability."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.costs import claim_costs
from claimcurve.stats.failure.extension import Extension
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import Claims
from claimcurve.stats.forecast.projection import Predicted, Projection, project
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio

NO_COSTS = "The claims have no costs: add a cost column or [mode_costs]."
BASE, EXTENDED, GOODWILL, RECALL = "base", "extended", "goodwill", "recall"


@dataclass(frozen=True)
class Reserve:
    amount: float
    lower: float
    upper: float


def belonging_to(claims: Claims, liability: str | None) -> Flags:
    is_extended = np.zeros(len(claims.age), dtype=bool) if claims.is_extended is None else claims.is_extended
    return (is_extended == (liability == EXTENDED)) | (liability is None)


def reserve(outlook: Projection, confidence: float = 0.95, liability: str | None = None) -> Reserve:
    """The open claims' cost plus the forecast's. The bounds allow for open claims whose cost is not known yet."""
    if outlook.cost is None:
        raise NotEstimableError(NO_COSTS)
    total = outlook.cost[-1:, -1]
    amount, mean, variance = float(total.mean[0]), total.mean, total.variance
    for fleet in (part.table.exposure.fleet for part in outlook.model.parts):
        unpaid = fleet.claims.take(fleet.claims.is_open & belonging_to(fleet.claims, liability))
        guessed = unpaid.take(unpaid.cost_imputed)
        spreads = np.array([each.spread for each in claim_costs(fleet.claims, fleet.claims.mode, len(fleet.modes))])
        amount, mean = amount + float(unpaid.owed.sum()), mean + guessed.cost.sum()
        variance = variance + spreads[guessed.mode] @ ratio(guessed.cost**2, guessed.weight)
    uncertain = Predicted(mean, variance, total.error * ratio(total.mean, mean))
    lower, upper = (amount + float((bound - mean)[0]) for bound in uncertain.bounds(confidence))
    return Reserve(amount, max(lower, 0.0) if amount >= 0 else lower, upper)


def by_liability(outlook: Projection) -> dict[str, Projection]:
    """The forecast under the base warranty and, where some units have longer limits, under those."""
    model = outlook.model
    extensions = {id(part): Extension.of(part) for part in model.parts}
    if not any(len(each.rows) for each in extensions.values()):
        return {BASE: outlook}
    shares = {id(mode): extensions[id(part)].share_to_come(mode) for part in model.parts for mode in part.modes}
    return {BASE: project(model, share=lambda _, mode: 1 - shares[id(mode)]), EXTENDED: project_extended(model, shares)}


def project_extended(model: FailureModel, shares: Mapping[int, Floats]) -> Projection:
    """`shares` are those of `Extension`, by the `id` of each series. The cost has the buyers' error too."""
    found = project(model, share=lambda _, mode: shares[id(mode)])
    if model.buyers is None or found.cost is None:
        return found
    return replace(found, cost=replace(found.cost, error=np.hypot(found.cost.error, model.buyers.level_error)))
