"""New defects: claims that only the builds from some month on have, by another mechanism than the part's usual wear."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from claimcurve.stats.constants.priors import CURVES, DEFECTS, STEPS
from claimcurve.stats.failure.age_curves import KNOTS
from claimcurve.stats.failure.borrowing.kin import AGE_WIDTH, Tally
from claimcurve.stats.failure.borrowing.steps import Counts, Spells
from claimcurve.stats.failure.frame import Frame, Series
from claimcurve.stats.failure.rate_model import RateModel, fit_rates
from claimcurve.stats.failure.terms import AGE, BUILD, Change
from claimcurve.stats.labels import folded
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio, sum_by

_NEXT_TO_NONE = 1e-9  # of a defect's rate, in the builds that lack it, so that its log is finite
_SHAPES = np.geomspace(0.1, 5, 25)
_WORTH_A_LOOK = 0.004  # for speed: the ages cannot raise a smaller chance to one that is kept


@dataclass(frozen=True)
class Defect:
    mode: int
    chance: float
    builds: Floats  # for each build period, the chance that it has the defect, given that there is one
    share: Floats  # of the mode's claims in each build period, those that are the defect's

    def confined(self, frame: Frame) -> Frame:
        """As if no other units had been built, so that the ages observed are those of these builds."""
        table, cells = frame.table, frame.table.cells
        has = self.builds[table.levels[BUILD]]
        cells = replace(cells, in_hand=cells.in_hand * has, to_come=cells.to_come * has)
        return Frame(replace(table, cells=cells), frame.exposure * has, frame.immature)


def find_defects(
    frame: Frame, counts: Counts, names: Sequence[str], changes: Sequence[Change], kin: Tally | None = None
) -> list[Defect]:
    """Those with the most claims first. In `counts`, one unit's claims of a mode should add up to 1."""
    table = frame.table
    spells, by_band = Spells.of(table, DEFECTS.highest_ratio), counts.by(table.cells.band, table.shape[AGE])
    if not (is_young := _is_young(frame, spells)).any():
        return []
    hints = _odds_from_kin(spells, is_young, names, kin) if kin else np.zeros((len(names), len(is_young)))
    told = np.flatnonzero((by_band.sum(axis=1) >= STEPS.claims_for_a_rise) | hints.any(axis=1))
    within, share = spells.within(counts), spells.share_by_band(frame.exposure)
    least = _least_ratios(by_band, within, share)
    stated = [(change, change.affected(table)[1]) for change in changes if change.is_of_design]
    for change, after in stated:  # a step at a stated change is that change's to measure
        is_near = np.abs(spells.first_build - np.argmax(after > 0)) <= 1
        least[np.ix_([change.concerns(name) for name in names], is_near & after.any())] = np.inf

    found, inside = [], spells.inside[:, : table.shape[BUILD]]
    for rows, chances, _ in spells.weighed(by_band[told], within[told], share, (hints * (within > 0))[told]):
        in_doubt = np.flatnonzero((chances @ (spells.ratios >= DEFECTS.ratio_beside_few)) @ is_young > _WORTH_A_LOOK)
        chances[in_doubt] = _given_ages(frame, spells, share, by_band[told[rows][in_doubt]], chances[in_doubt])
        chances *= is_young[:, None] & (spells.ratios >= least[told[rows], :, None])
        builds, shares = chances.sum(axis=2) @ inside, (chances @ (1 - 1 / spells.ratios)) @ inside
        for at in np.flatnonzero((chance := chances.sum(axis=(1, 2))) > DEFECTS.least_chance):
            mode, has = int(told[rows][at]), builds[at] / chance[at]
            is_kept = has > DEFECTS.least_in_a_build * has.max()
            defect = Defect(mode, float(chance[at]), has * is_kept, shares[at] * is_kept)
            found.append(_until_fixed(defect, [after for change, after in stated if change.concerns(names[mode])]))
    by_build = counts.by(table.levels[BUILD], table.shape[BUILD])
    return sorted(found, key=lambda each: -by_build[each.mode] @ each.share)[: DEFECTS.most]


def fit_defect(frame: Frame, defect: Defect, series: Series) -> RateModel:
    """Fitted on its own builds, and then put in the terms of the whole fleet."""
    own = defect.confined(frame)
    rates, design = fit_rates(own, series), frame.design
    window, mean = np.log(np.maximum(defect.builds, _NEXT_TO_NONE)), rates.mean.copy()
    mean[design.part(BUILD)] += window
    mean[-1] += window[-1]
    curve = np.interp(KNOTS * frame.oldest / own.oldest, KNOTS, rates.curve)
    rates = replace(rates, mean=mean, window=window, curve=curve)
    if rates.weights is None or rates.precision is None:
        return rates
    spread = 1.0 * (design.seen[:, None] == own.design.seen)
    return replace(rates, weights=spread @ rates.weights, precision=spread @ rates.precision @ spread.T)


def has_shown(change: Change, own: Frame, claims: Floats) -> bool:
    """Whether enough of a defect's claims have come since a change, or should have, to say what it did."""
    factor, share = change.affected(own.table)
    after = share[own.table.levels[factor]]
    due = claims.sum() * (own.exposure @ after) / own.exposure.sum()
    return bool(max(claims @ after, due) >= DEFECTS.claims_for_a_cure)


def _is_young(frame: Frame, spells: Spells) -> Flags:
    """The spells of builds that have much of their cover ahead of them, and follow builds that were at risk."""
    table = frame.table
    so_far, ahead = (sum_by(table.levels[BUILD], x, table.shape[BUILD]) for x in (frame.exposure, table.cells.to_come))
    inside, before = spells.inside[:, : len(ahead)], np.append(0, np.cumsum(so_far))[np.maximum(spells.first_build, 0)]
    is_after_many = before > DEFECTS.exposure_before * (inside @ so_far)
    return is_after_many & (inside @ ahead > DEFECTS.cover_ahead * (inside @ (so_far + ahead)))


def _given_ages(frame: Frame, spells: Spells, share: Floats, by_band: Floats, chances: Floats) -> Floats:
    """The chances again, now that the claims' ages count too, under a power law of any shape.

    If the old units' silence is not their build's doing, the rate must have died with age, which few do.
    """
    limits = frame.table.band_limits / frame.oldest
    powers = np.diff(limits ** _SHAPES[:, None]) / np.diff(limits)
    exposed, log_prior = powers * frame.by_class.sum(axis=0), -np.square(np.log(_SHAPES) / CURVES.shape_sd) / 2
    factors = np.column_stack(
        [(1 + share[..., None] * (spells.ratios - 1)).reshape(len(share), -1), 1 + 0 * limits[1:]]
    )
    of_shapes = (by_band @ np.log(powers).T + log_prior)[..., None]
    evidence = logsumexp(of_shapes - by_band.sum(axis=1)[:, None, None] * np.log(exposed @ factors), axis=1)
    evidence += by_band @ np.log(factors)
    odds = np.exp(np.clip(evidence[:, :-1] - evidence[:, -1:], -DEFECTS.most_from_ages, DEFECTS.most_from_ages))
    none, chances = 1 - chances.sum(axis=(1, 2), keepdims=True), chances * odds.reshape(chances.shape)
    return chances / (chances.sum(axis=(1, 2), keepdims=True) + np.maximum(none, 0))


def _odds_from_kin(spells: Spells, is_young: Flags, names: Sequence[str], kin: Tally) -> Floats:
    """Modes × spells. In the other products, all the parts' claims stand for the exposure."""
    table, places = spells.table, {folded(name): place for place, name in enumerate(names)}
    values = (np.exp(kin.age_class * AGE_WIDTH), kin.built, kin.known_by)
    edges = (table.band_limits, table.build_edges, table.period_edges)
    levels = [np.searchsorted(own[1:-1], each, side="right") for own, each in zip(edges, values, strict=True)]
    mode = np.array([places.get(folded(name), -1) for name in kin.names], dtype=np.int64)[kin.part]
    rows, odds = np.flatnonzero(mode >= 0), np.zeros((len(names), len(is_young)))
    counts = Counts(len(names), mode[rows], rows, kin.claims[rows])
    by_band = counts.by(levels[AGE], table.shape[AGE])
    told = np.flatnonzero(by_band.sum(axis=1) >= STEPS.claims_for_a_rise)
    within, share = spells.within(counts, levels)[told], spells.share_by_band(kin.claims, levels)
    for run, chances, _ in spells.weighed(by_band[told], within, share):
        chances = DEFECTS.shared * is_young * (chances @ (spells.ratios >= DEFECTS.ratio_beside_many))
        chance = chances.sum(axis=1, keepdims=True)
        odds[told[run]] = chances / (1 - chance) * (chance > DEFECTS.shared * DEFECTS.least_chance)
    return odds


def _least_ratios(by_band: Floats, within: Floats, share: Floats) -> Floats:
    """Modes × spells: how large a step must be for a defect. What the other modes rise by too is no defect of one."""
    claims, expected = by_band.sum(axis=1, keepdims=True), by_band @ share

    def of_others(own: Floats) -> Floats:
        return own.sum(axis=0) - own + DEFECTS.steadying_claims

    common = of_others(within) / of_others(expected) * of_others(claims - expected) / of_others(claims - within)
    has_own_shape = claims - within >= DEFECTS.claims_for_a_usual_shape
    least = np.where(has_own_shape, DEFECTS.ratio_beside_many, DEFECTS.ratio_beside_few) * np.maximum(common, 1)
    return np.where(within >= DEFECTS.least_share * claims, least, np.inf)


def _until_fixed(defect: Defect, fixes: list[Floats]) -> Defect:
    """A defect that lasts up to a stated fix is carried on past it, so that the fix's own step measures the cure."""
    builds, share = defect.builds.copy(), defect.share.copy()
    for after in fixes:
        if fixed := int(np.argmax(after > 0)):
            near = max(fixed - DEFECTS.months_before_a_fix, 0)
            for each in (builds, share):
                each[near:] = np.maximum.accumulate(each[near:])
    return replace(defect, builds=builds, share=np.minimum(share, ratio(builds, builds)))
