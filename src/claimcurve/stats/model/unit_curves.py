"""From the failure model to one unit's curves."""

from collections.abc import Mapping

import numpy as np

from claimcurve.stats.constants.decisions import UNIT
from claimcurve.stats.failure.age_curves import KNOTS, Clock, claims_by_band
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.failure.rate_model import RateModel
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR, LASTING
from claimcurve.stats.failure.unit_curve import SHAPE_KNOTS, CurveErrors, CurvePiece, Numbers, UnitCurve, shape_on_knots
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by


def unit_curves(
    model: FailureModel, courses: Mapping[str, tuple[Clock, Floats]] | None = None
) -> tuple[UnitCurve, ...]:
    """`courses` are the clocks, and the cumulative shapes on the knots, of modes for which better ones are known.

    Whatever the course, the fleet's claims at each age are the model's.
    """

    def course(mode: ModeRates) -> tuple[Clock, Floats]:
        own = mode.clock, mode.rates.curve
        return courses.get(mode.name, own) if courses and not mode.defect else own

    return tuple(_unit_curve(part, mode, *course(mode)) for part in model.parts for mode in part.modes)


def curves_alone(model: FailureModel) -> ProductModel:
    """All that it takes to price a unit, or to lend its curves."""
    rows = tuple(row.name for row in model.every_row)
    return ProductModel(model.usage_rate, curves=unit_curves(model), oldest_age=model.frame.oldest, rows=rows)


def _unit_curve(model: FailureModel, mode: ModeRates, clock: Clock, shape: Floats) -> UnitCurve:
    frame, table, rates = model.frame, model.table, mode.rates
    by_age = rates.base * np.exp(rates.mean[frame.design.part(AGE)])
    exposure = table.cells.in_hand + model.to_come
    plain, expected = by_age[frame.usage_class, table.cells.band] * exposure, model.claim_rates(mode) * exposure
    average = float(ratio(expected.sum(), plain.sum(), 1.0))
    claims = average * (frame.class_mix * by_age).sum(axis=0) * np.diff(table.age_edges)

    log_shape = _numbers(np.log(np.maximum(np.interp(SHAPE_KNOTS, KNOTS, shape), 1e-200)))
    spans = [clock.spans(table.band_limits, limit) for limit in table.usage_limits]
    shaped = (frame.class_mix * [shape_on_knots(log_shape) @ claims_by_band(s, frame.oldest) for s in spans]).sum(
        axis=0
    )
    since = np.sum([_since_then(model, part) for part in (rates, model.shared) if part], axis=0)
    severity, (mix, pieces) = mode.severity, _pieces(model, mode, exposure)
    of_cost = _loadings(severity.covariance, claims * severity.by_band, UNIT.cost_errors)[0] if severity else ()
    return UnitCurve(
        name=mode.name,
        intensity=clock.intensity,
        typical_rate=clock.typical_rate,
        oldest=frame.oldest,
        log_shape=log_shape,
        limits=_numbers(table.band_limits),
        factor=_numbers(ratio(claims, shaped)),
        cost=_numbers(severity.by_band * mix) if severity else None,
        latest=float(ratio(expected @ np.exp(since), expected.sum(), 1.0)),
        errors=tuple(_errors(model, rates, claims, levels) for levels in _levels(model, expected)),
        cost_errors=of_cost,
        edge=rates.edge,
        extrapolation_sd=mode.extrapolation_sd,
        terminal_share=mode.terminal_share,
        cost_spread=float(severity.spread) if severity else 0.0,
        usage_limit=float(min(table.usage_limits[frame.usual_class], np.finfo(np.float64).max)),  # JSON has no infinity
        pieces=pieces,
        mode=mode.members.names[0] if len(mode.members.names) == 1 else None,
        is_defect=mode.defect is not None,
    )


def _pieces(model: FailureModel, mode: ModeRates, exposure: Floats) -> tuple[Floats | float, tuple[CurvePiece, ...]]:
    """By band, the mean of the members' `cost`; and each row's part of the series."""
    table, members = model.table, mode.members
    own = [(row.name, piece) for row in model.rows for piece in row.pieces if piece.series is mode]
    if len(members.names) == 1:
        return 1.0, () if own[0][0] == mode.name else (CurvePiece(own[0][0]),)
    builds, periods = (sum_by(table.levels[each], exposure, table.shape[each]) for each in (BUILD, CALENDAR))
    average = (members.by_build @ builds) * (members.by_period @ periods)
    latest = members.by_build[:, -1] * members.by_period[:, -1]
    weights = np.array([average, latest])[..., None] * members.by_band
    shares = ratio(weights, weights.sum(axis=1, keepdims=True))
    costs = shares * members.cost[:, None]
    mix, pieces = costs.sum(axis=1), []
    for name, piece in own:
        share, cost = (each[:, piece.members].sum(axis=1) for each in (shares, costs))
        cost = ratio(cost, share * mix, 1.0)
        cost_error = 0.0 if piece.is_whole else float(np.sqrt(piece.cost_spread / max(piece.claims, 1)))
        pairs = (_numbers(share[0]), _numbers(share[1])), (_numbers(cost[0]), _numbers(cost[1]))
        pieces.append(CurvePiece(name, *pairs, piece.error, cost_error))
    return mix[0], tuple(pieces)


def _since_then(model: FailureModel, rates: RateModel) -> Floats:
    """For each cell, the log of what has changed for good between its build month and date, and today."""
    design, levels = model.frame.design, model.table.levels
    return rates.mean[-1] - sum(rates.part(design, each, LASTING)[0][levels[each]] for each in (BUILD, CALENDAR))


def _levels(model: FailureModel, expected: Floats) -> tuple[Floats, Floats]:
    """The weights on the effects of build and date that give the average unit's level, and that of one built now."""
    table, shares = model.table, ratio(expected, expected.sum())
    average = np.concatenate(
        [*(sum_by(table.levels[each], shares, table.shape[each]) for each in (BUILD, CALENDAR)), [0]]
    )
    return average, np.eye(len(average))[-1]


def _errors(model: FailureModel, rates: RateModel, claims: Floats, levels: Floats) -> CurveErrors:
    by_band = np.hstack([np.eye(len(claims)), np.tile(levels, (len(claims), 1))])
    shared = by_band[0] @ model.shared.covariance @ by_band[0] if model.shared else 0
    own = _loadings(by_band @ rates.covariance @ by_band.T, claims, UNIT.claim_errors)
    return CurveErrors(*own, shared=float(np.sqrt(max(shared, 0))))


def _loadings(covariance: Floats, amounts: Floats, most: int) -> tuple[tuple[Numbers, ...], tuple[Numbers, ...]]:
    """The principal errors of the log sums of `amounts` from age 0: how each moves a band, and the sum to its end."""
    upto = np.tri(len(amounts)) * amounts
    upto = ratio(upto, upto.sum(axis=1, keepdims=True))
    # Each sum counts by its own error, and the first days' hardly at all.
    weights = ratio(np.minimum(np.arange(len(amounts)) / 10, 1), np.sqrt(np.abs(np.diag(upto @ covariance @ upto.T))))
    sums = weights[:, None] * upto
    variances, directions = (each[..., : -most - 1 : -1] for each in np.linalg.eigh(sums @ covariance @ sums.T))
    kept = variances > 1e-6
    directions = directions[:, kept] * np.copysign(1, directions[:, kept].sum(axis=0))
    by_band = (directions / np.sqrt(variances[kept])).T @ sums @ covariance
    return tuple(map(_numbers, by_band.round(6))), tuple(map(_numbers, (by_band @ upto.T).round(6)))


def _numbers(values: Floats) -> Numbers:
    """To nine digits, which keeps the stored model short."""
    return tuple(float(f"{value:.9g}") for value in values)
