"""A fitted unit, as tables by age and usage rate. Modes that are covered and repaired alike are summed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from claimcurve.policies.unit.imperfect_repair import first_hazard
from claimcurve.policies.unit.model import Component, Curve, Payment, UnitModel, Users
from claimcurve.stats.constants.decisions import FITTED, UNIT
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.model.product_model import Repairs
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP


class ModeTable(NamedTuple):
    """One mode by band of age. Its errors are first those that all modes share, and then its own."""

    claims: Floats  # bands × users
    costs: Floats  # of a claim, by band; NaN where unknown
    claim_changes: Callable[[Floats], Floats]  # for rows of weights on its errors: rows × bands × users
    log_cost_changes: Floats  # errors × bands


@dataclass(frozen=True)
class FittedMode:
    name: str
    tabulate: Callable[[Floats, Floats, bool], ModeTable]  # on these edges and rates, and whether for a unit built now
    cost_spread: float
    terminal_share: float = 0.0
    repairs: Repairs | None = None  # None where a repair leaves the part as it was


@dataclass(frozen=True, kw_only=True)
class TabulatedUnit(UnitModel):
    precision = FITTED

    modes: tuple[FittedMode, ...]
    panels: Floats  # ages between which every mode's claims are smooth
    usage_errors: tuple[Distribution | None, ...]  # the usage rates along each shared error; None leaves them
    frailty: float
    frailty_error: float
    is_built_now: bool = True
    rows: Mapping[str, Callable[[bool], Sequence[FittedMode]]]  # by name: the pieces, for a unit built now or not

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.rows)

    def average(self) -> Self:
        return replace(self, is_built_now=False)

    def paying(self, payment: Payment) -> Self:
        other = super().paying(payment)
        vars(other)["_rotation"] = self._rotation  # which does not depend on what is paid
        return other

    def users(self, rates: Floats, shares: Floats) -> Users:
        shared = np.eye(len(self.usage_errors))
        weights = [(mode, block_diag(shared, own)) for mode, own in zip(self.modes, self._rotation, strict=True)]
        fit, *moved = self._tabulated(rates, shares, weights)
        return replace(self._repaired(fit), variations=tuple(map(self._repaired, [*moved, *self._of_repeats(fit)])))

    def of_mode(self, name: str) -> Users:
        return self.of_pieces(self.rows[name](self.is_built_now))

    def of_pieces(self, pieces: Sequence[FittedMode]) -> Users:
        """The population's claims of these alone. The errors are first the shared ones, and then each one's own."""
        everyone, shared = self.population, np.eye(len(self.usage_errors))
        tables = (piece.tabulate(self._edges[:2], np.ones(1), False) for piece in pieces)
        sizes = [len(table.log_cost_changes) - len(shared) for table in tables]
        own = np.hsplit(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
        weights = [(piece, block_diag(shared, each)) for piece, each in zip(pieces, own, strict=True)]
        ending = np.diff(everyone.ended(self._edges[:, None]), axis=0)
        fit, *moved = self._tabulated(everyone.rates, everyone.shares, weights, ending)
        return replace(fit, variations=tuple(moved))

    @cached_property
    def _edges(self) -> Floats:
        return np.interp(np.arange(2 * len(self.panels) - 1) / 2, np.arange(len(self.panels)), self.panels)

    def _tabulated(
        self, rates: Floats, shares: Floats, modes: list[tuple[FittedMode, Floats]], all_ending: Floats | None = None
    ) -> Iterator[Users]:
        """The fit, and then a step along each row of the weights that the modes have on their errors.

        `all_ending` is the hazard, in each band, of the claims that end a unit, where other modes have some too.
        """
        sums: dict[object, tuple[FittedMode, Floats, Floats]] = {}
        ending = np.zeros((len(modes[0][1]) + 1, 1, 1))
        for mode, weights in modes:
            table = mode.tabulate(self._edges, rates, self.is_built_now)
            steps = FINITE_DIFFERENCE_STEP * np.vstack([np.zeros_like(weights[:1]), weights])
            claims = table.claims + table.claim_changes(steps)
            paid = self.payment(table.costs * (1 + steps @ table.log_cost_changes), mode.cost_spread)
            key = self.contract.cover_key(mode.name), mode.repairs
            ending = ending + mode.terminal_share * claims if mode.terminal_share else ending
            cost = claims * paid[..., None]
            if key in sums:
                claims += sums[key][1]
                cost += sums[key][2]
            sums[key] = mode, claims, cost
        if all_ending is not None and all_ending.any():
            ending = ending - ending[0] + all_ending
        in_service = np.exp(ending - np.cumsum(ending, axis=1)) * ratio(-np.expm1(-ending), ending, 1.0)

        def curves(rises: Floats) -> list[Curve]:
            return [_Parabolas(self.panels, row) for row in _running_sums(rises)]

        def components(mode: FittedMode, rises: Floats, cost: Floats) -> list[Component]:
            failures, degree = curves(rises), mode.repairs.degree if mode.repairs else 1
            claims, cost = (curves(rises * in_service), cost * in_service) if ending.any() else (failures, cost)
            rows = zip(failures, claims, curves(cost), failures, strict=True)
            return [Component(mode.name, *row, degree) for row in rows]

        ended: list[Curve] = curves(ending) if ending.any() else [np.zeros_like] * len(ending)
        rows = zip(*(components(*each) for each in sums.values()), strict=True)
        for own, hazard, usage_rate in zip(rows, ended, chain([None], self.usage_errors, repeat(None)), strict=False):
            own_shares = self._shares_under(usage_rate, rates, shares)
            yield Users(self, rates, own_shares, own, self.precision.tolerance, self.frailty, hazard)

    @np.errstate(invalid="ignore")
    def _shares_under(self, moved: Distribution | None, rates: Floats, shares: Floats) -> Floats:
        if moved is None or self.usage_rate is None:
            return shares
        tilt = np.exp(moved.log_density(rates) - self.usage_rate.log_density(rates))
        shares = shares * np.where(np.isfinite(tilt) & (tilt > 0), tilt, 1)
        return shares / shares.sum()

    def _of_repeats(self, fit: Users) -> list[Users]:
        """Along the errors of what only repeat claims can tell: the frailty, and each degree of repair."""
        variations = [replace(fit, frailty=fit.frailty + FINITE_DIFFERENCE_STEP * self.frailty_error)]
        for own, repairs in ((each, self._repairs[each.mode]) for each in fit.components):
            if repairs:
                moved = replace(own, degree=own.degree + FINITE_DIFFERENCE_STEP * repairs.degree_error)
                variations.append(replace(fit, components=tuple(moved if c is own else c for c in fit.components)))
        return variations

    def _repaired(self, users: Users) -> Users:
        """With the hazard of a first failure that gives an imperfectly repaired mode its claims in cover."""
        if not any(self._repairs.values()):
            return users
        components = (
            replace(each, first_hazard=first_hazard(each.failures(end), end, each.degree, own.shape, users.frailties))
            if (own := self._repairs[each.mode])
            else each
            for each, end in zip(users.components, np.minimum(users.ends(), self.furthest_age), strict=True)
        )
        return replace(users, components=tuple(components))

    @cached_property
    def _repairs(self) -> dict[str, Repairs | None]:
        return {mode.name: mode.repairs for mode in self.modes}

    @cached_property
    def _rotation(self) -> list[Floats]:
        """By mode: the directions, among all modes' own errors, in which sums of claims and of costs err most."""
        rates = self.usage_rate.quantile([0.1, 0.5, 0.9]) if self.usage_rate else np.ones(1)
        effects = []
        for mode in self.modes:
            table = mode.tabulate(self._edges, rates, self.is_built_now)
            own = np.eye(len(table.log_cost_changes))[len(self.usage_errors) :]
            claims = table.claim_changes(own)
            cost = (claims + (own @ table.log_cost_changes)[..., None] * table.claims) * table.costs[:, None]
            effects.append(np.cumsum([claims, np.nan_to_num(cost)], axis=2).swapaxes(0, 1)[:, :, ::4])
        stacked = np.concatenate(effects).reshape(sum(map(len, effects)), -1)
        stacked = ratio(stacked, np.linalg.norm(stacked, axis=0))
        directions = np.linalg.svd(stacked, full_matrices=False)[0].T[: UNIT.own_errors]
        # A direction's sign is arbitrary, and must not turn on the last bit.
        directions *= np.copysign(1, directions @ stacked.sum(axis=1))[:, None]
        return np.split(directions, np.cumsum([*map(len, effects)])[:-1], axis=1)


def _running_sums(rises: Floats) -> Floats:
    """Of variations × bands × users, over the bands and from 0. NumPy's own takes one number at a time."""
    sums = np.zeros((len(rises), rises.shape[1] + 1, rises.shape[2]))
    by_band = sums.swapaxes(0, 1)
    for before, rise, after in zip(by_band, rises.swapaxes(0, 1), by_band[1:], strict=False):
        np.add(before, rise, out=after)
    return sums


class _Parabolas:
    """Through a table's values at the ends and the middle of each panel. Past the last, it goes straight on."""

    def __init__(self, panels: Floats, values: Floats) -> None:
        self._panels, self._values = panels, values

    def __call__(self, ages: Floats) -> Floats:
        panels, (_, users), ages = self._panels, self._values.shape, np.asarray(ages)
        are_alike = ages.shape[-1:] == (users,) and ages.strides[-1] == 0  # so one search serves all users
        ages = ages[..., :1] if are_alike else ages
        place = panels[1:-1].searchsorted(ages, side="right")
        start = panels.take(place)
        share = np.minimum((ages - start) / (panels[1:].take(place) - start), 1e12)
        place, axis = (2 * place[..., 0], 0) if are_alike else (2 * users * place + np.arange(users), None)
        low, middle, high = [self._values[step:].take(place, axis) for step in range(3)]
        return low + share * (high - low + np.maximum(1 - share, 0) * (4 * middle - 2 * (low + high)))
