"""The claims and the cost of a unit for every row of the tables at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from claimcurve.policies.unit.model import UnitModel, Users
from claimcurve.policies.unit.tabulated import TabulatedUnit
from claimcurve.stats.contract import Limits
from claimcurve.stats.failure.unit_curve import UnitCurve
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import ratio
from claimcurve.stats.numerics.uncertain import Uncertain


def prices_by_row(unit: UnitModel, curves: Sequence[UnitCurve], offers: Sequence[Limits]) -> Uncertain:
    """Claims and cost × the total and then the modes × offers. Each row's own errors are merged into one."""
    places = {name: place for place, name in enumerate(dict.fromkeys([ALL, *unit.names]))}
    values, variances = np.zeros((2, 2, len(places), len(offers)))
    shared = np.zeros((len(unit.usage_errors) if isinstance(unit, TabulatedUnit) else 0, *values.shape))
    for name, price in _terms(unit, curves, offers):
        values[:, places[name]] += price.value
        shared[:, :, places[name]] += price.errors[: len(shared)]
        variances[:, places[name]] += np.square(price.errors[len(shared) :]).sum(axis=0)
    return Uncertain(values, np.array([*shared, np.sqrt(variances)]) if unit.population.variations else shared)


def _terms(unit: UnitModel, curves: Sequence[UnitCurve], offers: Sequence[Limits]) -> Iterator[tuple[str, Uncertain]]:
    """A row is the sum of those that bear its name."""
    yield ALL, _price(unit.population, offers)[:, :, 0]
    if not (curves and isinstance(unit, TabulatedUnit)):
        yield from ((name, _price(unit.of_mode(name), offers)[:, :, 0]) for name in unit.names if name != ALL)
        return
    for mode, curve in zip(unit.modes, curves, strict=True):
        if curve.pieces:
            yield from _pieces(curve, _price(unit.of_pieces([mode]), offers, curve.limits[1:-1]), unit.is_built_now)
        elif curve.name != ALL:
            yield curve.name, _price(unit.of_pieces([mode]), offers)[:, :, 0]


def _price(users: Users, offers: Sequence[Limits], cuts: Sequence[float] = ()) -> Uncertain:
    """Claims and cost × offers × the bands of age that the `cuts` make."""
    ends = np.minimum(users.ends(*np.transpose(offers)[..., None, None]), np.append(cuts, np.inf)[:, None])
    return users.uncertain(lambda each: np.diff([each.claims(ends), each.cost(ends)] @ each.shares, prepend=0))


def _pieces(curve: UnitCurve, by_band: Uncertain, is_built_now: bool) -> Iterator[tuple[str, Uncertain]]:
    """A piece has a share of each band's claims, so one price of the series by band gives them all."""
    amounts = np.array([[[each.shares[is_built_now]], [each.costs[is_built_now]]] for each in curve.pieces])
    amounts[:, 1] *= amounts[:, 0]
    # The shares of claims and of cost are stored rounded, and must add up to the series all the same.
    for piece, weights in zip(curve.pieces, ratio(amounts.astype(np.float64), amounts.sum(axis=0)), strict=True):
        value, errors = ((each * weights).sum(axis=-1) for each in (by_band.value, by_band.errors))
        own = [piece.error * value, [[0], [piece.cost_error]] * value]
        yield piece.name, Uncertain(value, np.concatenate([errors, own]))
