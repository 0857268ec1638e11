"""A fitted unit, as tables by age and usage rate. Modes that are covered and repaired alike are summed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from claimcurve.policies.unit.imperfect_repair import first_hazard
from claimcurve.policies.unit.model import Component, Curve, UnitModel, Users
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.model.product_model import Repairs
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP

# The modes' own errors are rotated into this many, which keeps over 99% of the variance of a warranty's cost.
_MOST_OWN_ERRORS = 12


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
    # A finer answer would be lost in the standard error, which is seldom under 1%.
    tolerance, negligible_share, order = 3e-3, 1e-4, 3

    modes: tuple[FittedMode, ...]
    panels: Floats  # ages between which every mode's claims are smooth
    usage_errors: tuple[Distribution | None, ...]  # the usage rates along each shared error; None leaves them
    frailty: float
    frailty_error: float
    is_built_now: bool = True

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(mode.name for mode in self.modes)

    def average(self) -> Self:
        return replace(self, is_built_now=False)

    def users(self, rates: Floats, shares: Floats, only: str | None = None) -> Users:
        """Each table has a row for the fit, and then one for each error."""
        sums: dict[object, tuple[FittedMode, Floats, Floats]] = {}
        ending: Floats | None = None
        for mode, weights in self._weights(only):
            table = mode.tabulate(self._edges, rates, self.is_built_now)
            weights = FINITE_DIFFERENCE_STEP * np.vstack([np.zeros_like(weights[:1]), weights])
            claims = table.claims + table.claim_changes(weights)
            if mode.terminal_share:
                ending = mode.terminal_share * claims + (0 if ending is None else ending)
            if only in (None, mode.name):
                paid = self.payment(table.costs * (1 + weights @ table.log_cost_changes), mode.cost_spread)
                key, cost = (repr(self.contract.own_limits(mode.name)), mode.repairs), claims * paid[..., None]
                _, other_claims, other_cost = sums.get(key, (mode, 0.0, 0.0))
                sums[key] = mode, claims + other_claims, cost + other_cost
        fit, *moved = self._rows(rates, shares, list(sums.values()), ending)
        variations = [*map(self._with_usage_error, moved, (*self.usage_errors, *[None] * len(moved)))]
        variations += [] if only else self._of_repeats(fit)
        return replace(self._repaired(fit), variations=tuple(map(self._repaired, variations)))

    @cached_property
    def _edges(self) -> Floats:
        return np.interp(np.arange(2 * len(self.panels) - 1) / 2, np.arange(len(self.panels)), self.panels)

    def _rows(
        self, rates: Floats, shares: Floats, sums: list[tuple[FittedMode, Floats, Floats]], ending: Floats | None
    ) -> Iterator[Users]:
        def curves(rises: Floats) -> list[Curve]:
            return [_Parabolas(self.panels, row) for row in np.cumulative_sum(rises, axis=1, include_initial=True)]

        by_component = []
        for mode, failures, cost in sums:
            all_failures = claims = curves(failures)
            if ending is not None:
                in_service = np.exp(ending - np.cumsum(ending, axis=1)) * ratio(-np.expm1(-ending), ending, 1.0)
                claims, cost = curves(failures * in_service), cost * in_service
            rows = zip(all_failures, claims, curves(cost), all_failures, strict=True)
            by_component.append(
                [Component(mode.name, *row, mode.repairs.degree if mode.repairs else 1) for row in rows]
            )
        ended = [] if ending is None else curves(ending)
        for row, components in enumerate(zip(*by_component, strict=True)):
            yield Users(
                self, rates, shares, components, self.tolerance, self.frailty, ended[row] if ended else np.zeros_like
            )

    def _with_usage_error(self, users: Users, moved: Distribution | None) -> Users:
        if moved is None or self.usage_rate is None:
            return users
        with np.errstate(invalid="ignore"):
            tilt = np.exp(moved.log_density(users.rates) - self.usage_rate.log_density(users.rates))
        shares = users.shares * np.where(np.isfinite(tilt) & (tilt > 0), tilt, 1)
        return replace(users, shares=shares / shares.sum())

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

    def _weights(self, only: str | None) -> Iterator[tuple[FittedMode, Floats]]:
        """The modes that matter, each with the weights of its errors in the unit's: shared ones, then own ones."""
        shared, own = len(self.usage_errors), self._rotation
        size = len(own[self.names[0]]) if only is None else own[only].shape[1]
        for mode in self.modes:
            if only in (None, mode.name) or mode.terminal_share:
                weights = np.zeros((shared + size, shared + own[mode.name].shape[1]))
                weights[:shared, :shared] = np.eye(shared)
                weights[shared:, shared:] = own[mode.name] if only is None else np.eye(size) if only == mode.name else 0
                yield mode, weights

    @cached_property
    def _rotation(self) -> dict[str, Floats]:
        """The directions, among all modes' own errors, in which the sums of claims and of costs by age err most."""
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
        directions = np.linalg.svd(stacked, full_matrices=False)[0].T[:_MOST_OWN_ERRORS]
        # A direction's sign is arbitrary, and must not turn on the last bit.
        directions *= np.copysign(1, directions @ stacked.sum(axis=1))[:, None]
        return dict(zip(self.names, np.split(directions, np.cumsum([*map(len, effects)])[:-1], axis=1), strict=True))


class _Parabolas:
    """Through a table's values at the ends and the middle of each panel. Past the last, it goes straight on."""

    def __init__(self, panels: Floats, values: Floats) -> None:
        self._panels, self._values = panels, values

    def __call__(self, ages: Floats) -> Floats:
        panels, (_, users) = self._panels, self._values.shape
        place = np.searchsorted(panels[1:-1], ages, side="right")
        start = panels.take(place)
        share = np.minimum((ages - start) / (panels[1:].take(place) - start), 1e12)
        place = 2 * users * place + np.arange(users)
        low, middle, high = (self._values[step:].take(place) for step in range(3))
        return low + share * (high - low + np.maximum(1 - share, 0) * (4 * middle - 2 * (low + high)))
