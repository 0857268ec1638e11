"""Parts of one kind, such as one supplier's, against the other parts of their subsystems.

Every unit carries all the parts, and parts differ far more than chance would have them. So the part is the sampling
unit here, and neither the unit nor the claim.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import ClaimedParts, Claims, Fleet
from claimcurve.stats.nonparametric.comparison import Comparison
from claimcurve.stats.nonparametric.mcf import Events, mcf
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, group_alike, ratio, sum_by


def compare_claims(
    exposure: Exposure, fleet: Fleet, parts: ClaimedParts, of_part: Ints, of_claim: Ints, groups: int
) -> Iterator[Comparison]:
    """The curve of each label's claims over all units, for all modes and for each in which it has any.

    `of_part` labels the `parts`, with -1 for one that has no value, and `of_claim` the claims.
    """
    axis, claims, effective = fleet.by_age, fleet.claims, exposure.effective
    counts, subsystem, label = _by_chain(claims, parts, of_part)
    no_rest = np.full(len(axis.points), np.nan)
    for mode, rows in [(None, np.arange(len(of_claim))), *enumerate(fleet.mode_rows)]:
        for group in np.flatnonzero(np.bincount(of_claim[rows], minlength=groups)).tolist():
            own = rows[of_claim[rows] == group]
            events = Events.of(fleet, axis, own)
            cost = np.cumsum(ratio(events.total(claims.cost[own]), effective))
            test = compare_parts(counts, subsystem, label == group) if mode is None else (np.nan, np.nan)
            yield Comparison(group, mode, axis.at_risk, mcf(events, at_risk=effective), cost, no_rest, *test)


def _by_chain(claims: Claims, parts: ClaimedParts, of_part: Ints) -> tuple[Floats, Ints, Ints]:
    """The claims, subsystem and label of each chain whose claimed numbers have one label.

    Where they have several, nobody knows how many units carry each, so their claims cannot be compared.
    """
    assert claims.part is not None
    counts = sum_by(claims.part, claims.weight, len(of_part))
    named = np.flatnonzero(counts > 0)
    _, first, chain = np.unique(parts.chain[named], return_index=True, return_inverse=True)
    label = of_part[named][first]
    is_plain = (np.bincount(chain, of_part[named] != label[chain], len(first)) == 0) & (label >= 0)
    _, subsystem = group_alike(parts.system.codes + 1, parts.subsystem.codes + 1)
    return sum_by(chain, counts[named], len(first))[is_plain], subsystem[named][first][is_plain], label[is_plain]


def compare_parts(claims: Floats, subsystem: Ints, is_own: Flags) -> tuple[float, float]:
    """The ratio of the parts' geometric mean claims within subsystems, and its two-sided p-value.

    Each part has a claim. The variance is that of shuffling the parts within each subsystem. Both are NaN where no
    subsystem has parts of both sides.
    """

    def summed(values: Floats) -> Floats:
        return sum_by(subsystem, values, subsystem.max(initial=-1) + 1)

    size = summed(np.ones(len(claims)))

    def centred(values: Floats) -> Floats:
        return values - ratio(summed(values), size)[subsystem]

    side, level = centred(is_own.astype(np.float64)), centred(np.log(claims))
    if not side.any():
        return np.nan, np.nan
    variance = ratio(summed(side**2) * summed(level**2), size - 1).sum()
    # Equal counts leave only rounding, of which a ratio would make anything.
    z = 0 if np.isclose(variance, 0) else side @ level / np.sqrt(variance)
    return float(np.exp(side @ level / (side @ side))), float(2 * ndtr(-abs(z)))
