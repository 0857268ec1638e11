"""The one model of a product's claims, which the forecast, the reserve and the prices all ask."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from claimcurve.stats.contract import Limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.age_curves import Clock, claims_by_band
from claimcurve.stats.failure.averaging import FORERUNNER
from claimcurve.stats.failure.buyers import Buyers
from claimcurve.stats.failure.exits import (
    OtherExits,
    survival,
)
from claimcurve.stats.failure.frame import Frame
from claimcurve.stats.failure.inflation import Inflation
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.members import Members
from claimcurve.stats.failure.rate_model import RateModel
from claimcurve.stats.failure.severity import Severity
from claimcurve.stats.failure.terms import AGE, Change, months_from_now
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by


@dataclass(frozen=True)
class NewDefect:
    chance: float
    first_month: int  # of build
    oldest: float  # the age up to which its builds have been seen
    claims: Floats  # in hand, in each cell of the table


@dataclass(frozen=True)
class ModeRates:
    """A series that is fitted: a mode alone, a pool of thin modes, or one mode's new defect."""

    name: str
    claims: float  # in hand
    clock: Clock
    terminal_share: float  # of its claims, those that end their units
    severity: Severity | None
    extrapolation_sd: float  # of the Weibull shape beyond the data
    members: Members
    defect: NewDefect | None
    rates: RateModel


@dataclass(frozen=True)
class Piece:
    """Those members of one series that go by one name."""

    series: ModeRates
    members: Ints
    share: Floats | float = 1.0  # of the series' claims, in each cell of the table
    cost: Floats | float = 1.0  # of a claim, over the series' own, likewise
    error: float = 0.0  # of the log of its share of the claims to come

    @property
    def claims(self) -> float:
        return float(self.series.members.claims[self.members].sum())

    @property
    def cost_spread(self) -> float:
        """The squared coefficient of variation of one claim's cost, within its members and between them."""
        if self.is_whole:
            return self.series.severity.spread if self.series.severity else 0.0
        members, own = self.series.members, self.members
        weight, cost = np.maximum(members.claims[own], 1), members.cost[own]
        squares = weight @ (cost**2 * (1 + members.cost_spread[own]))
        return max(float(ratio(squares * weight.sum(), (weight @ cost) ** 2, 1.0)) - 1, 0)

    @property
    def is_whole(self) -> bool:
        return len(self.members) == len(self.series.members.names)


@dataclass(frozen=True)
class Mode:
    """A mode, or a row of several, as the sum of its pieces."""

    name: str
    model: "FailureModel"
    pieces: tuple[Piece, ...]

    @property
    def claims(self) -> float:
        return sum(piece.claims for piece in self.pieces)

    @property
    def main(self) -> ModeRates:
        """The series that has most of its claims."""
        return max(self.pieces, key=lambda piece: piece.claims).series

    @property
    def defects(self) -> dict[str, NewDefect]:
        return {piece.series.name: piece.series.defect for piece in self.pieces if piece.series.defect}

    @property
    def rates(self) -> Floats:
        """Claims per unit-step, in each cell of the table."""
        return np.sum([self.model.claim_rates(piece.series) * piece.share for piece in self.pieces], axis=0)

    @property
    def cost_rates(self) -> Floats:
        """The cost per unit-step, likewise."""
        model, pieces = self.model, self.pieces
        return np.sum([model.claim_rates(p.series) * p.share * model.claim_costs(p.series) * p.cost for p in pieces], 0)

    def by_age(self, is_smooth: bool = False) -> Floats:
        """Usage classes × bands: its rates without the effects of build and date; if smooth, by a plain curve."""
        ages, total = self.model.frame.design.part(AGE), np.zeros_like(self.main.rates.base)
        for piece in self.pieces:
            rates, members = piece.series.rates, piece.series.members
            by_age = rates.base * (1 if is_smooth else np.exp(rates.mean[ages]))
            by_age = by_age * ratio(members.by_band[piece.members].sum(axis=0), members.by_band.sum(axis=0))
            if piece.series.defect:  # as if its claims were spread over all builds
                by_age *= piece.claims / np.sum(by_age * self.model.frame.by_class)
            total += by_age
        return total


@dataclass(frozen=True)
class CredibilityBlend:
    """How far the rates after as_of are moved toward the plain rate of the last twelve months."""

    weight: float = 0.0
    gap: float = 0.0  # the log of that rate over the model's for the next twelve

    @property
    def variance(self) -> float:
        return self.weight * (1 - self.weight) * self.gap**2


@dataclass(frozen=True)
class FailureModel:
    frame: Frame
    modes: tuple[ModeRates, ...]
    shared: RateModel | None  # effects that the modes have in common, and that none showed alone
    exits: OtherExits | None
    changes: Sequence[Change]
    has_unstated_ends: bool
    claims: Floats  # in hand, in each cell of the table
    row_of: Mapping[str, str]  # each mode's row in the tables, in the order of the rows
    blend: CredibilityBlend = CredibilityBlend()
    inflation: Inflation = field(default_factory=Inflation)
    base: Limits = field(default_factory=Limits)  # of the units that have no base limits of their own
    others: tuple["FailureModel", ...] = ()  # the models of the modes under other covers
    shared_converged: bool = True
    buyers: Buyers | None = None

    @property
    def parts(self) -> tuple["FailureModel", ...]:
        """A model for each cover. All else here is of the first alone."""
        return (self, *self.others)

    @property
    def every_mode(self) -> list[ModeRates]:
        return [mode for part in self.parts for mode in part.modes]

    @property
    def every_row(self) -> list[Mode]:
        return [row for part in self.parts for row in part.rows]

    @property
    def rows(self) -> list[Mode]:
        """The modes as the tables show them: those past `min_claims` and `max_modes` are summed."""
        return [Mode(name, self, pieces) for name, pieces in self._pieces_of_rows]

    @cached_property
    def _pieces_of_rows(self) -> list[tuple[str, tuple[Piece, ...]]]:
        """A kept `Mode` would form a cycle, and hold the whole fleet in memory until the collector came by."""
        return [(row.name, row.pieces) for row in self.summed(self.row_of)]

    def with_rows(self, names: Sequence[str]) -> "FailureModel":
        """The same fit, with a row of its own for each of these modes."""
        row_of = {mode: mode if mode in names else row for mode, row in self.row_of.items()}
        return replace(self, row_of=row_of, others=tuple(other.with_rows(names) for other in self.others))

    def of_mode(self, name: str) -> Mode:
        """Any one mode, however rare, under whichever cover."""
        [mode] = next(part for part in self.parts if name in part.row_of).summed({name: name})
        return mode

    def summed(self, names: Mapping[str, str]) -> list[Mode]:
        """A sum for each of the values of `names`, over the modes that are its keys."""
        pieces: dict[str, list[Piece]] = {name: [] for name in names.values()}
        for series in self.modes:
            held: dict[str, list[int]] = {}
            for place, name in enumerate(series.members.names):
                if name in names:
                    held.setdefault(names[name], []).append(place)
            for name, piece in zip(held, self._pieces(series, [*map(np.array, held.values())]), strict=True):
                pieces[name].append(piece)
        return [Mode(name, self, tuple(own)) for name, own in pieces.items()]

    def _pieces(self, series: ModeRates, groups: list[Ints]) -> list[Piece]:
        members = series.members
        if not groups or len(groups[0]) == len(members.names):
            return [Piece(series, each) for each in groups]
        is_in = np.array([sum_by(each, None, len(members.names)) for each in groups])
        total, mix, to_come = self._mix(series)
        shares, costs = members.sums(np.vstack([is_in, is_in * members.cost]), total, *self.table.levels).reshape(
            2, len(groups), -1
        )
        errors = ratio(np.sqrt(is_in @ np.square(to_come * members.error)), is_in @ to_come)
        return list(map(partial(Piece, series), groups, shares, ratio(costs, shares * mix, 1.0), errors.tolist()))

    def _mix(self, series: ModeRates) -> tuple[Floats, Floats, Floats]:
        """By cell, the sum of a pool's members' weights and their mean cost; and each member's claims to come."""
        if series.name not in self._mixes:
            to_come = self.claim_rates(series) * self.to_come
            self._mixes[series.name] = series.members.mix(to_come, *self.table.levels)
        return self._mixes[series.name]

    @cached_property
    def _mixes(self) -> dict[str, tuple[Floats, Floats, Floats]]:
        return {}

    @property
    def table(self) -> LexisTable:
        return self.frame.table

    @cached_property
    def _shared_rates(self) -> Floats:
        return np.ones(len(self.table.cells.band)) if self.shared is None else self.shared.rates(self.frame)

    @cached_property
    def _blended_rates(self) -> Floats:
        is_ahead = self.table.cells.period >= self.table.past
        return self._shared_rates * np.exp(self.blend.weight * self.blend.gap * is_ahead)

    def without_defects(self) -> "FailureModel":
        if not (claims := [mode.defect.claims for mode in self.modes if mode.defect]):
            return self
        usual = tuple(mode for mode in self.modes if not mode.defect)
        return replace(self, modes=usual, claims=np.maximum(self.claims - np.sum(claims, axis=0), 0))

    def claim_rates(self, mode: ModeRates) -> Floats:
        """Claims per unit-step, in each cell of the table."""
        if self._of_pools.get(mode.name, (None,))[0] is mode:
            return self._of_pools[mode.name][1]
        rates = mode.rates.rates(self.frame) * (self._shared_rates if mode.defect else self._blended_rates)
        if len(mode.members.names) > 1:  # each of its rows will ask again
            rates.flags.writeable = False
            self._of_pools[mode.name] = mode, rates
        return rates

    @cached_property
    def _of_pools(self) -> dict[str, tuple[ModeRates, Floats]]:
        return {}

    def claim_costs(self, mode: ModeRates) -> Floats:
        """The mean cost of a claim, in each cell of the table; NaN where the claims have no costs."""
        cells = self.table.cells
        if mode.severity is None:
            return np.full(len(cells.band), np.nan)
        level = self.inflation.level(months_from_now(self.table) / 12)[cells.period]
        level = level * (self._mix(mode)[1] if len(mode.members.names) > 1 else 1)
        return mode.severity.by_band[cells.band] * mode.severity.by_period.take(cells.period, mode="clip") * level

    def claims_under(self, mode: ModeRates, usage_limits: Floats) -> Floats:
        """Usage limits × bands: in proportion to the claims of a unit under each."""
        spans = (mode.clock.spans(self.table.band_limits, limit) for limit in usage_limits)
        return np.array([mode.rates.curve @ claims_by_band(each, self.frame.oldest) for each in spans])

    @property
    def usage_rate(self) -> Distribution | None:
        return self.modes[0].clock.usage_rate

    @property
    def has_borrowed(self) -> bool:
        return any(FORERUNNER in mode.rates.families for mode in self.every_mode)

    @property
    def has_costs(self) -> bool:
        return all(mode.severity for mode in self.modes)

    @cached_property
    def exit_rates(self) -> Floats:
        return np.zeros(len(self.frame.exposure)) if self.exits is None else self.exits.rates.rates(self.exits.frame)

    @cached_property
    def terminal_rates(self) -> Floats:
        ending = (mode.terminal_share * self.claim_rates(mode) for mode in self.modes if mode.terminal_share)
        return sum(ending, np.zeros(len(self.frame.exposure)))

    @cached_property
    def to_come(self) -> Floats:
        """Each cell's unit-steps whose claims are still to be reported, once the fleet has shrunk."""
        return self.table.cells.to_come * survival(self.table, self.terminal_rates, self.exit_rates)
