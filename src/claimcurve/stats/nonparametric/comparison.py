"""Each group of units against all the others: their curves, and a robust test (Lawless and Nadeau 1995)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.nonparametric.mcf import Curve, Events, mcf, running_variance
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio


@dataclass(frozen=True)
class Comparison:
    """One group and mode, at every point of the fleet's age axis."""

    group: int
    mode: int | None  # None for all modes together
    at_risk: Floats
    curve: Curve
    cost: Floats
    ratio_to_rest: Floats  # NaN where the rest has no claim yet, or no unit at risk
    overall_ratio: float
    p_value: float  # NaN where no claim falls at an age that both sides have reached


def compare_groups(exposure: Exposure, fleet: Fleet, label: Ints, groups: int) -> Iterator[Comparison]:
    """Compare each label with the rest, for all modes together and for each mode of `fleet`."""
    axis, claims = fleet.by_age, fleet.claims
    effective = exposure.by_label(label, groups)
    claim_label = label[claims.unit]
    modes = [(None, np.arange(len(claim_label))), *enumerate(fleet.mode_rows)]
    for group in range(groups):
        own_axis = replace(axis, weight=axis.weight * (label == group))
        rest_axis = replace(axis, weight=axis.weight - own_axis.weight)
        own_at_risk, rest_at_risk = effective[group], np.delete(effective, group, axis=0).sum(axis=0)
        share = ratio(own_at_risk, own_at_risk + rest_at_risk)
        for mode, rows in modes:
            inside = claim_label[rows] == group
            own_rows = rows.compress(inside)
            own, rest = Events.of(fleet, own_axis, own_rows), Events.of(fleet, rest_axis, rows.compress(~inside))
            curve = mcf(own, at_risk=own_at_risk)
            cost = np.cumsum(ratio(own.total(claims.cost[own_rows]), own_at_risk))
            rest_curve = np.cumsum(ratio(rest.total(rest.weight), rest_at_risk)) * (rest_axis.at_risk > 0)
            to_rest = ratio(curve.mean, rest_curve, np.nan)
            yield Comparison(group, mode, own_axis.at_risk, curve, cost, to_rest, *_score_test(own, rest, share))


def _score_test(own: Events, rest: Events, share: Floats) -> tuple[float, float]:
    """The Mantel-Haenszel rate ratio and the two-sided p-value; `share` is the group's part of the exposure."""
    above, below = own.weight * (1 - share)[own.point], rest.weight * share[rest.point]
    independent = (own.total(own.weight) + rest.total(rest.weight)) @ (share * (1 - share))
    if independent <= 0:
        return np.nan, np.nan
    robust = running_variance(own, above)[-1] + running_variance(rest, below)[-1]
    # A small group with no claims has a robust variance near 0, which would make it look certain.
    z = (above.sum() - below.sum()) / np.sqrt(max(robust, independent))
    return above.sum() / below.sum() if below.any() else np.nan, 2 * ndtr(-abs(z))
