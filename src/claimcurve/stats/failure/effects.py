"""The failure model's effects as rate ratios: by build month, by date, by season, and for each stated change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure.failure_model import FailureModel, Mode, Piece
from claimcurve.stats.failure.rate_model import FULL
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR, Change, has_seasons
from claimcurve.stats.labels import ALL
from claimcurve.stats.months import first_steps
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_KINDS = {
    "production_month": (BUILD, ("",)),
    "calendar_month": (CALENDAR, ("walk", "trend", "episode", "month", "calendar", "change", "immature")),
    "season": (CALENDAR, ("season",)),
}


@dataclass(frozen=True)
class Effects:
    """Against the mean over the claims in hand; for seasons, against the mean of the year."""

    mode: str
    kind: str
    months: Ints
    log_ratio: Floats
    error: Floats


@dataclass(frozen=True)
class ChangeEffect:
    mode: str
    log_ratio: float
    error: float
    claims: float  # that fall under the change, in hand and to come
    cost_so_far: float
    cost_to_come: float
    is_measured: bool  # or else the change is taken to have left this mode as it was


def rate_effects(model: FailureModel) -> Iterator[Effects]:
    """Of each row that has claims enough for them, and of all modes together, in the months that all have."""
    rows = [
        row for row in model.every_row if row.claims >= MINIMUM.claims_for_effects - 1e-6 or row.name in row.defects
    ]
    sets = [(row.name, [(row.model, piece) for piece in row.pieces]) for row in rows if _has_effects(row.pieces)]
    whole = [(part, Piece(mode, np.arange(len(mode.members.names)))) for part in model.parts for mode in part.modes]
    sets.append((ALL, [(part, piece) for part, piece in whole if _has_effects([piece])]))
    for kind in _KINDS if len(sets) > 1 else ():
        for name, pieces in sets:
            found = []
            for part, piece in pieces:
                if kind != "season" or has_seasons(part.table):
                    months, level = _months(part, kind)
                    found.append((months, _centred(part, piece, kind, level), piece.claims))
            if found:
                common = reduce(np.intersect1d, [months for months, _, _ in found])
                own = np.array([each[:, np.searchsorted(months, common)] for months, each, _ in found])
                claims = np.array([claims for _, _, claims in found])
                parts = claims[:, None] * np.exp(own[:, 0])
                shares = parts / parts.sum(axis=0)
                variance = (shares**2 * own[:, 1] + shares * own[:, 2]).sum(axis=0)
                yield Effects(name, kind, common, np.log(parts.sum(axis=0) / claims.sum()), np.sqrt(variance))


def change_effects(model: FailureModel, change: Change) -> Iterator[ChangeEffect]:
    """For every row, whether the change concerns it or not."""
    for row in model.every_row:
        own = [_change_effect(row, piece, change) for piece in row.pieces]
        claims, log_ratio, error = np.array([(each.claims, each.log_ratio, each.error) for each in own]).T
        without = claims * np.exp(-log_ratio)
        shares = ratio(without, without.sum(), 1 / len(own))
        after = shares * np.exp(log_ratio)
        yield ChangeEffect(
            row.name,
            float(np.log(after.sum())),
            float(np.linalg.norm(shares * error)),
            float(claims.sum()),
            sum(each.cost_so_far for each in own),
            sum(each.cost_to_come for each in own),
            any(each.is_measured for each in own),
        )


def _has_effects(pieces: Sequence[Piece]) -> bool:
    return any(piece.series.rates.form == FULL or piece.series.defect for piece in pieces)


def _change_effect(row: Mode, piece: Piece, change: Change) -> ChangeEffect:
    model, mode = row.model, piece.series
    table, (factor, share) = model.table, change.affected(model.table)
    under, at = share[table.levels[factor]], int(share.argmax())
    log_ratio = error = 0.0
    if is_measured := any(term.name == change.term_name for term in mode.rates.terms):
        mean, covariance = mode.rates.part(model.frame.design, factor, [change.term_name])
        log_ratio, error = mean[at] / share[at], np.sqrt(max(covariance[at, at], 0)) / share[at]
    rates = model.claim_rates(mode) * piece.share * under * np.exp(log_ratio * (1 - under))
    in_hand, to_come = rates * table.cells.in_hand, rates * model.to_come
    so_far, ahead = (float(claims @ (model.claim_costs(mode) * piece.cost)) for claims in (in_hand, to_come))
    return ChangeEffect(row.name, log_ratio, error, in_hand.sum() + to_come.sum(), so_far, ahead, is_measured)


def _months(model: FailureModel, kind: str) -> tuple[Ints, Ints]:
    """The months that have a ratio, and the level of each. Old months share theirs with their neighbours."""
    table, factor = model.table, _KINDS[kind][0]
    now = int(table.calendar.months(np.array(table.calendar.as_of)))
    if factor == BUILD:
        months = np.arange(table.build_edges[0], table.build_edges[-1])
        level = np.searchsorted(table.build_edges, months, side="right") - 1
    else:
        months = np.arange(now - 11 if kind == "season" else int(table.calendar.months(table.period_edges[0])), now + 1)
        level = np.maximum(
            np.searchsorted(table.period_edges, first_steps(table.calendar, months), side="right") - 1, 0
        )
    is_seen = sum_by(table.levels[factor], table.cells.in_hand, table.shape[factor])[level] > 0
    is_seen |= kind == "season"
    return months[is_seen], level[is_seen]


def _centred(model: FailureModel, piece: Piece, kind: str, level: Ints) -> Floats:
    """At each of these levels: the log ratio, its own variance, and that from the effects that modes share."""
    (factor, names), table, mode = _KINDS[kind], model.table, piece.series
    parts = [each.part(model.frame.design, factor, names) for each in (mode.rates, model.shared) if each]
    mean = np.sum([mean for mean, _ in parts], axis=0)
    steps, step_variance = (0.0, np.zeros(len(mean))) if piece.is_whole or kind == "season" else _steps(piece, factor)
    mean = mean + steps
    if kind == "season":
        claims = sum_by(level, np.exp(mean[level]), len(mean))
    else:
        claims = sum_by(table.levels[factor], model.claim_rates(mode) * piece.share * table.cells.in_hand, len(mean))
    weight = ratio(claims, claims.sum(), 1 / len(mean))
    contrast = np.eye(len(mean))[level] - weight
    variances = np.maximum([((contrast @ covariance) * contrast).sum(axis=1) for _, covariance in parts], 0)
    own = variances[0] + step_variance[level]
    return np.array([mean[level] + np.log(weight @ np.exp(-mean)), own, variances[1:].sum(axis=0)])


def _steps(piece: Piece, factor: int) -> tuple[Floats, Floats]:
    """By level, the log of a piece's share of its pool, but for a constant; and the variance of that."""
    members = piece.series.members
    claims = members.by_band.sum(axis=1)[:, None] * (members.by_build if factor == BUILD else members.by_period)
    own, errors = claims[piece.members], members.step_errors[factor != BUILD][piece.members]
    return np.log(own.sum(axis=0) / claims.sum(axis=0)), np.square(own * errors / own.sum(axis=0)).sum(axis=0)


def spread_by_build(model: FailureModel) -> float:
    """By what factor the differences between cohorts raise the repeat claims. That much of them is not frailty."""
    table, ages = model.table, model.frame.design.part(AGE)
    fitted, plain = np.zeros((2, len(table.cohorts.units)))
    for mode in model.modes:
        by_age = (mode.rates.base * np.exp(mode.rates.mean[ages]))[model.frame.usage_class, table.cells.band]
        own, alike = (
            sum_by(table.cells.cohort, each * table.cells.in_hand, len(plain))
            for each in (model.claim_rates(mode), by_age)
        )
        fitted, plain = fitted + own, plain + alike * ratio(own.sum(), alike.sum())
    with_effects, without = (ratio(each**2, table.cohorts.units).sum() for each in (fitted, plain))
    return float(ratio(with_effects, without, 1.0))
