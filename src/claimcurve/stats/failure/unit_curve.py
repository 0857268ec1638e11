"""What one unit claims and costs by age, as the failure model has it, in a form that can be stored and priced again."""

from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.decisions import UNIT
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.age_curves import KNOTS, Clock, claims_by_band
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.labels import OTHER, RARE
from claimcurve.stats.numerics.arrays import Floats

SHAPE_KNOTS = KNOTS[1::6]

Numbers = tuple[float, ...]


@dataclass(frozen=True)
class CurveErrors:
    """Each row is one standard error of an independent kind, as a move in the log."""

    by_band: tuple[Numbers, ...]  # of each band's claims
    so_far: tuple[Numbers, ...]  # of the claims up to each band's end
    shared: float  # of all claims, from the effects that the modes have in common


@dataclass(frozen=True)
class CurvePiece:
    """The part of a series that belongs to one row of the tables. Each pair is by band, as `UnitCurve.errors` is."""

    name: str
    shares: tuple[Numbers, Numbers] = ((1.0,), (1.0,))  # of the series' claims
    costs: tuple[Numbers, Numbers] = ((1.0,), (1.0,))  # of a claim, over the series'
    error: float = 0.0  # of the log of its share
    cost_error: float = 0.0


@dataclass(frozen=True)
class UnitCurve:
    """One series. A shape in equivalent ages says how claims depend on usage; a factor by band of age does the rest."""

    name: str
    intensity: Intensity | None  # of the clock
    typical_rate: float
    oldest: float  # the age that is 1 on the knots
    log_shape: Numbers  # the cumulative claims at SHAPE_KNOTS
    limits: Numbers  # of the bands
    factor: Numbers
    cost: Numbers | None  # of a claim
    latest: float  # the claims of a unit built now, over those of the fleet's average unit
    errors: tuple[CurveErrors, ...]  # of the average unit, and of one built now
    cost_errors: tuple[Numbers, ...]  # how one standard error of each moves the log cost in each band
    edge: float  # the age, by the clock, at which the data end
    extrapolation_sd: float  # of the power of age beyond it
    terminal_share: float
    cost_spread: float = UNIT.cost_spread  # the squared coefficient of variation of one claim's cost
    usage_limit: float = 0.0  # under which `factor` gives the fleet's claims; 0 where that is not known
    pieces: tuple[CurvePiece, ...] = ()  # none where it is all of the row of its own name
    mode: str | None = None  # the one that it holds; None for a pool
    is_defect: bool = False

    @property
    def rows(self) -> tuple[str, ...]:
        return tuple(piece.name for piece in self.pieces) or (self.name,)

    @property
    def modes(self) -> tuple[str, ...]:
        """Those that it is known to hold."""
        return (self.mode,) if self.mode else tuple(name for name in self.rows if name not in (OTHER, RARE))

    def of_row(self, name: str, is_built_now: bool = True) -> "UnitCurve":
        """The curve of one of its `rows`, with that row's own errors added."""
        piece = next((each for each in self.pieces if each.name == name), CurvePiece(name))
        if piece == CurvePiece(name):
            return replace(self, name=name, pieces=())
        level, none = (piece.error,) * len(self.factor), (0.0,) * len(self.factor)
        return replace(
            self,
            name=name,
            factor=tuple(np.multiply(self.factor, piece.shares[is_built_now])),
            cost=self.cost and tuple(np.multiply(self.cost, piece.costs[is_built_now])),
            errors=tuple(replace(e, by_band=(*e.by_band, level), so_far=(*e.so_far, none)) for e in self.errors),
            cost_errors=(*self.cost_errors, (piece.cost_error,) * len(self.factor)),
            pieces=(),
        )

    @property
    def power(self) -> float:
        """Of age, in the cumulative claims, over the later half of the data."""
        early, late = np.interp(
            np.log(np.array([0.5, 1]) * self.edge / self.oldest), np.log(SHAPE_KNOTS), self.log_shape
        )
        return float((late - early) / np.log(2))

    def by_rate(self, edges: Floats, rates: Floats, usage_rate: Distribution | None) -> tuple[Floats, Floats]:
        """Bands × rates, whatever the cover: the average unit's claims, and their equivalent age."""
        rates = (
            np.clip(rates, *usage_rate.quantile([UNIT.rarest_users, 1 - UNIT.rarest_users])) if usage_rate else rates
        )
        ages = self.clock(usage_rate).typical_ages(edges[:, None] + 0 * rates, rates)
        claims = np.diff(np.interp(ages / self.oldest, KNOTS, shape_on_knots(self.log_shape)), axis=0)
        return np.maximum(claims, 0) * self.at(self.factor, edges)[:, None], (ages[1:] + ages[:-1]) / 2

    def claims_by_band(self, limits: Floats, usage_rate: Distribution | None, usage_limit: float) -> Floats:
        """Per unit sold, on the bands of another product that borrows this curve."""
        by_knot = claims_by_band(self.clock(usage_rate).spans(limits, usage_limit), self.oldest)
        return np.maximum(shape_on_knots(self.log_shape) @ by_knot, 0) * self.at(self.factor, limits)

    def clock(self, usage_rate: Distribution | None) -> Clock:
        return Clock(self.intensity, usage_rate, self.typical_rate)

    def at(self, values: Numbers | tuple[Numbers, ...], limits: Floats) -> Floats:
        """Values by this curve's bands, for other bands. The last goes on for ever."""
        return np.take(values, np.searchsorted(self.limits, (limits[1:] + limits[:-1]) / 2) - 1, axis=-1, mode="clip")


def shape_on_knots(log_shape: Numbers) -> Floats:
    return np.append(0, np.exp(np.interp(np.log(KNOTS[1:]), np.log(SHAPE_KNOTS), log_shape)))
