"""What the series of events on one table share, and what each brings of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.failure import terms as priors
from claimcurve.stats.failure.age_curves import Clock, candidate_curves, claims_by_band
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR, LASTING, Change
from claimcurve.stats.mixed_poisson.design import Design, Term, covariance_of
from claimcurve.stats.mixed_poisson.shifts import Candidates
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by


@dataclass(frozen=True)
class Frame:
    """What the series of one table share: the cells that are exposed, and the priors over their levels."""

    table: LexisTable
    exposure: Floats  # by cell of the table
    immature: Flags | None = None  # the periods whose claims are plainly not all in

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.exposure > 0)

    @cached_property
    def design(self) -> Design:
        return Design(tuple(level[self.rows] for level in self.table.levels), self.table.shape)

    @cached_property
    def usage_class(self) -> Ints:
        return self.table.cohorts.usage_class[self.table.cells.cohort]

    @cached_property
    def by_class(self) -> Floats:
        """The exposure, usage classes × bands."""
        bands = self.table.shape[AGE]
        cell = self.usage_class * bands + self.table.cells.band
        return sum_by(cell, self.exposure, len(self.table.usage_limits) * bands).reshape(-1, bands)

    @cached_property
    def usual_class(self) -> int:
        return int(self.by_class.sum(axis=1).argmax())

    @cached_property
    def class_mix(self) -> Floats:
        """Usage classes × bands: each one's share of a band's exposure, or else of that to come, or of the last band's.

        A curve by age is of this mix. That of one class would say little of the ages that only others have reached.
        """
        bands = self.table.shape[AGE]
        cell = self.usage_class * bands + self.table.cells.band
        ahead = sum_by(cell, self.table.cells.to_come, self.by_class.size).reshape(-1, bands)
        exposure = np.where(self.by_class.any(axis=0), self.by_class, ahead)
        is_known = exposure.any(axis=0)
        exposure = exposure[:, np.maximum.accumulate(np.where(is_known, np.arange(bands), is_known.argmax()))]
        return ratio(exposure, exposure.sum(axis=0), 1 / len(exposure))

    @cached_property
    def oldest(self) -> float:
        """The age up to which enough of the fleet has been seen."""
        seen, cells = self.by_class.sum(axis=0), self.table.cells
        in_the_end = sum_by(cells.band, self.exposure + cells.to_come, len(seen))
        enough = (seen > 0) & (seen >= JUDGEMENT.well_observed * in_the_end)
        return float(self.table.band_limits[np.flatnonzero(enough if enough.any() else seen)[-1] + 1])

    @cached_property
    def level_terms(self) -> list[Term]:
        return priors.level_terms(self.table)

    @cached_property
    def departure_terms(self) -> list[Term]:
        return priors.departure_terms(self.table, self.oldest)

    @cached_property
    def fleet_terms(self) -> list[Term]:
        terms = [*priors.build_terms(self.table), *priors.calendar_terms(self.table)]
        if self.immature is not None:  # a variance of 1 leaves each of these periods free to fall
            terms.append(Term("immature", CALENDAR, np.diag(1.0 * self.immature), 1))
        return terms

    @cached_property
    def candidates(self) -> Candidates:
        return priors.shift_candidates(self.table)

    def prior(self, terms: Sequence[Term]) -> Floats:
        """Over every level, and last the lasting effects of the latest build month and of today."""
        design, table = self.design, self.table
        prior = np.pad(covariance_of(design, terms), (0, 1))
        for term in (term for term in terms if term.name.startswith(LASTING)):
            latest = table.shape[BUILD] - 1 if term.factor == BUILD else table.past
            prior[-1, design.part(term.factor)] += term.variance * term.kernel[latest]
            prior[-1, -1] += term.variance * term.kernel[latest, latest]
        prior[:, -1] = prior[-1]
        return prior

    @cached_property
    def _curves(self) -> list[tuple[Clock, "CandidateRates"]]:
        return []

    def curves(self, clock: Clock) -> "CandidateRates":
        """Modes that go by age alone have one clock, and share the work."""
        for last, curves in self._curves[:]:  # a copy, since another thread may be at another mode
            if last == clock:
                return curves
        self._curves[:] = [(clock, curves := CandidateRates.of(self, clock))]
        return curves


@dataclass(frozen=True)
class Series:
    counts: Floats  # by cell of the table
    clock: Clock = field(default_factory=Clock)
    repeats: tuple[float, float] | None = None  # pairs of events on one unit, and those that chance would give
    frailty: float = 0.0
    changes: Sequence[Change] = ()
    borrowed: Floats | None = None  # a forerunner's rate in each band
    bend: Floats | float = 0.0  # by band, added to every candidate's log rate: a pool is a sum of unlike curves
    is_defect: bool = False


@dataclass(frozen=True)
class CandidateRates:
    """Every candidate on the bands of one table."""

    log_rates: Floats  # candidates × bands, of the `class_mix`
    operators: list[Floats]  # for each usage class, from a cumulative curve to rates
    edge: float
    log_extrapolation_ratio: Floats
    class_mix: Floats

    @classmethod
    def of(cls, frame: Frame, clock: Clock) -> "CandidateRates":
        table = frame.table
        spans = [clock.spans(table.band_limits, limit) for limit in table.usage_limits]
        operators = [claims_by_band(each, frame.oldest) / np.diff(table.age_edges) for each in spans]
        mix = frame.class_mix
        rates = candidate_curves().cumulative @ np.einsum("cb,ckb->kb", mix, np.array(operators))
        low, high, shares = (np.hstack(each) for each in zip(*spans, strict=True))
        shares = shares * np.repeat(mix.T, shares.shape[1] // len(mix), axis=1)
        order = np.argsort(high, axis=None)
        exposed = np.cumsum((shares * frame.by_class.sum(axis=0)[:, None]).ravel()[order])
        edge = float(np.interp(JUDGEMENT.edge_of_data * exposed[-1], exposed, high.ravel()[order]))
        weights = shares * (high - low)
        beyond = ratio((weights * np.log(np.maximum((low + high) / 2 / edge, 1))).sum(axis=1), weights.sum(axis=1))
        return cls(np.log(np.maximum(rates, 1e-30)), operators, edge, beyond, mix)

    def base(self, log_rate: Floats, candidate: int) -> Floats:
        """These rates of the mix, for each class in the candidate's proportions."""
        by_class = np.maximum([candidate_curves().cumulative[candidate] @ operator for operator in self.operators], 0)
        return np.exp(log_rate) * ratio(by_class, (self.class_mix * by_class).sum(axis=0), 1.0)
