"""The terms of the failure model: how a log rate may vary with age, build month and date."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from claimcurve.stats.constants.priors import COSTS, RATES
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.labels import folded
from claimcurve.stats.mixed_poisson.design import Term
from claimcurve.stats.mixed_poisson.shifts import Candidates
from claimcurve.stats.months import steps_in_month
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by

AGE, BUILD, CALENDAR = range(3)
STEP, SPIKE = "step", "spike"
LASTING = ("design", "walk", "trend", "change", "build step", "calendar step")  # the terms that carry on
DRIFTING = ("walk", "trend", "episode", "month")  # the calendar's terms that go on moving after as_of
_DF = RATES.degrees_of_freedom


@dataclass(frozen=True)
class Change:
    """A design change from a day of production, or a field fix from a date."""

    name: str
    day: date
    is_of_design: bool
    modes: frozenset[str] | None = None  # folded; None for all

    @property
    def term_name(self) -> str:
        return f"change {self.name!r}"

    def concerns(self, mode: str) -> bool:
        return self.modes is None or folded(mode) in self.modes

    def is_measurable(self, table: LexisTable) -> bool:
        """Whether claims are in hand from both before and after it."""
        factor, share = self.affected(table)
        after = share[table.levels[factor]][table.cells.in_hand > 0]
        return bool(after.max() > after.min())

    def affected(self, table: LexisTable) -> tuple[int, Floats]:
        """Its factor, and the share of each level that comes after it."""
        unit = "M" if self.is_of_design else table.calendar.step
        edges = (table.build_edges if self.is_of_design else table.period_edges).astype(f"datetime64[{unit}]")
        days = (edges.astype("datetime64[D]") - np.datetime64(self.day)).astype(np.float64)
        return BUILD if self.is_of_design else CALENDAR, np.clip(days[1:] / np.diff(days), 0, 1)


def level_terms(table: LexisTable) -> list[Term]:
    """The level is free, and so is the day of sale, when a unit may be dead on arrival."""
    bands = table.shape[AGE]
    return [
        Term("level", AGE, np.ones((bands, bands)), RATES.level_sd**2),
        Term("first", AGE, np.diag(np.arange(bands) == 0) * 1.0, RATES.first_day_sd**2),
    ]


def tilt_term(table: LexisTable, oldest: float, sd: float) -> Term:
    """A change in the Weibull shape."""
    log_age = np.log(_middles(table.band_limits) / oldest) + 1
    return Term("tilt", AGE, np.outer(log_age, log_age), sd**2)


def departure_terms(table: LexisTable, oldest: float) -> list[Term]:
    """From the family of curves: smooth in the log of age, smooth in age, and heaps at single ages."""
    age, offset = _middles(table.band_limits) / oldest, RATES.age_offset
    log_age, held_age = np.log((age + offset) / (1 + offset)), np.minimum(age, 2) - 1  # level past twice the oldest
    return [
        Term("departure", AGE, _damped_trend(log_age, RATES.log_age_memory), RATES.log_age_slope_sd**2, _DF),
        Term("departure", AGE, _damped_trend(held_age, RATES.age_memory), RATES.age_slope_sd**2, _DF),
        Term("departure", AGE, _walk(np.log(age / (age + offset))), RATES.early_walk_sd**2, _DF),
        Term("departure", AGE, np.eye(len(age)), RATES.heap_sd**2, 0.0),
    ]


def build_terms(table: LexisTable) -> list[Term]:
    months = _middles(table.build_edges)
    return [
        Term("design", BUILD, _walk(months - months[-1]), RATES.design_sd**2, _DF, may_vanish=True),
        Term("lot", BUILD, np.diag(1 / np.diff(table.build_edges)), RATES.lot_sd**2, _DF, may_vanish=True),
    ]


def frailty_term(table: LexisTable, frailty: float) -> Term:
    """The mean frailty of a build period's units, which matters where they are few."""
    units = sum_by(table.cohorts.build, table.cohorts.units, table.shape[BUILD])
    return Term("frailty", BUILD, np.diag(np.log1p(frailty / np.maximum(units, 1))), 1.0)


def calendar_terms(table: LexisTable) -> list[Term]:
    months, lengths = months_from_now(table), np.diff(table.period_edges) / steps_in_month(table.calendar)
    # An effect averages out over a long period: an episode's over four months, a month's over one. A week is the least.
    passing = np.exp(-np.abs(months[:, None] - months) / RATES.episode_months)
    passing /= np.sqrt(np.outer(*[np.maximum(lengths / 4, 1)] * 2))
    trend = _damped_trend(months, RATES.trend_months)
    terms = [
        Term("walk", CALENDAR, _walk(months), RATES.walk_sd**2, _DF, may_vanish=True),
        Term("trend", CALENDAR, trend, RATES.trend_sd**2, _DF, may_vanish=True, most=RATES.trend_cap),
        Term("episode", CALENDAR, passing, RATES.episode_sd**2, _DF, may_vanish=True),
        Term("month", CALENDAR, np.diag(1 / np.maximum(lengths, 0.25)), RATES.month_sd**2, _DF, may_vanish=True),
    ]
    if has_seasons(table):
        waves = enumerate(harmonics(table), 1)
        terms += [Term("season", CALENDAR, wave @ wave.T, (RATES.season_sd / n) ** 2, 0.0) for n, wave in waves]
    return terms


def change_term(table: LexisTable, change: Change) -> Term:
    factor, share = change.affected(table)
    return Term(change.term_name, factor, np.outer(share, share), RATES.change_sd**2)


def severity_terms(table: LexisTable, oldest: float) -> list[Term]:
    """Over two factors, age and date. The date's effect is 0 on as_of, so the age's is at that day's prices."""
    age, months = _middles(table.band_limits) / oldest, months_from_now(table)
    growth = np.log(age + COSTS.growth_offset)
    return [
        Term("level", 0, np.ones((len(age), len(age))), RATES.level_sd**2),
        Term("growth", 0, np.outer(growth, growth), COSTS.growth_sd**2, 0.0),
        Term("departure", 0, _damped_trend(np.log(age + COSTS.departure_offset), 1), COSTS.departure_sd**2, 0.0),
        Term("inflation", 1, np.outer(months, months), COSTS.monthly_trend_sd**2, 0.0),
        Term("walk", 1, _walk(months), COSTS.monthly_walk_sd**2, 0.0),
    ]


def has_seasons(table: LexisTable) -> bool:
    recorded = sum_by(table.cells.period, table.cells.in_hand, table.shape[CALENDAR]) > 0
    steps = np.diff(table.period_edges) @ recorded
    return bool(steps >= MINIMUM.months_for_seasons * steps_in_month(table.calendar) - 1)


def months_from_now(table: LexisTable) -> Floats:
    """To the middle of each period, from the end of as_of."""
    return (_middles(table.period_edges) - table.period_edges[table.past]) / steps_in_month(table.calendar)


def is_too_recent(table: LexisTable) -> Flags:
    """The periods whose first day is too near to as_of for a change to have shown that it lasts."""
    months_ago = (table.period_edges[table.past] - table.period_edges[:-1]) / steps_in_month(table.calendar)
    return months_ago < MINIMUM.months_for_a_step


def shift_candidates(table: LexisTable) -> Candidates:
    """A lasting step, or a single period that stands out, at each build period and each past calendar period."""
    bands, builds, periods = table.shape
    names, patterns, log_odds = [], [], []
    for factor, start, size, past in ((BUILD, bands, builds, builds), (CALENDAR, bands + builds, periods, table.past)):
        for kind, pattern in ((STEP, np.tri(size)), (SPIKE, np.eye(size))):
            first = np.arange(kind == STEP, past)
            if (factor, kind) == (CALENDAR, STEP):
                first = first[~is_too_recent(table)[first]]
            patterns.append(np.zeros((bands + builds + periods, len(first))))
            patterns[-1][start : start + size] = pattern[:, first]
            names += [(f"{'build' if factor == BUILD else 'calendar'} {kind}", level) for level in first.tolist()]
            log_odds.append(np.full(len(first), RATES.log_odds_against_shift))
    return Candidates(names, np.hstack(patterns), np.concatenate(log_odds))


def _middles(edges: Floats | Ints) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _walk(times: Floats) -> Floats:
    """Brownian motion, both ways from time 0."""
    return (np.abs(times)[:, None] + np.abs(times) - np.abs(times[:, None] - times)) / 2


def _damped_trend(times: Floats, memory: float) -> Floats:
    """The integral, from time 0, of a slope of variance 1 that forgets itself over `memory`."""

    def spread(gap: Floats) -> Floats:
        return memory**2 * (np.abs(gap) / memory + np.expm1(-np.abs(gap) / memory))

    return spread(times)[:, None] + spread(times) - spread(times[:, None] - times)


def harmonics(table: LexisTable) -> list[Floats]:
    """The mean sine and cosine over each period, for one and for two cycles a year."""
    years = table.period_edges / (12 * steps_in_month(table.calendar))
    waves = []
    for angle in (2 * np.pi * years, 4 * np.pi * years):
        waves.append(ratio(np.diff(np.column_stack([np.sin(angle), np.cos(angle)]), axis=0), np.diff(angle)[:, None]))
    return waves
