"""Failures after as_of by part, region and month: the failure model's series, divided among their parts and regions."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.priors import FORECAST, SPARES
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.fleet import Calendar, Fleet
from claimcurve.stats.forecast.projection import Predicted, claims_within
from claimcurve.stats.months import first_steps, last_whole_month
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by, with_total
from claimcurve.stats.spares.after_cover import AfterCover
from claimcurve.stats.spares.failures import Failures, weighted
from claimcurve.stats.spares.regions import RegionalLevels, Regions, regional_levels
from claimcurve.stats.spares.under_cover import UnderCover

MOST_CELLS = 5_000_000  # parts × regions × months of one product, which take about 2 GB on their way to the database


@dataclass(frozen=True)
class Spans:
    """In calendar steps."""

    horizon: float  # after as_of, for which a unit with no age limit is in cover
    lead_time: float = 0.0
    support: float | None = None  # the age until which a unit needs parts; None to leave out what no cover takes in


@dataclass(frozen=True)
class Demand:
    """Arrays of parts × regions × windows. The parts and the regions each end with their total.

    The windows are the months, then the lead time, and last all the months together.
    """

    parts: tuple[str, ...]
    months: Ints
    in_warranty: Predicted
    out_of_warranty: Predicted
    total: Predicted
    extrapolated: Floats  # of the total: all that is out of warranty, or at ages that too few units have reached


def spares_demand(model: FailureModel, fleet: Fleet, regions: Regions, spans: Spans) -> Demand:
    """`fleet` has the model's units, and every claim under its own mode. Those that it can place count by region."""
    covers = [UnderCover(each, regions, spans.horizon) for each in model.parts]
    after = [AfterCover(each, spans.support) if spans.support else None for each in covers]
    tables = [each.table for each in (*covers, *after) if each]
    months = last_whole_month(model.table.calendar) + 1 + np.arange(max(t.shape[-1] - t.past for t in tables))
    parts = tuple(dict.fromkeys([*fleet.modes, *(name for each in model.every_mode for name in each.members.names)]))
    if (cells := len(parts) * len(regions) * len(months)) > MOST_CELLS:
        raise NotEstimableError(
            f"{len(parts):,} parts in {len(regions):,} regions over {len(months)} months make {cells:,} rows, and the "
            f"limit is {MOST_CELLS:,} a product. Name a coarser spares.region, or shorten spares.support."
        )

    tally = _Tally(parts, len(regions), _windows(model.table.calendar, months, spans.lead_time))
    claims = claims_within(model, tally.windows)
    every = [(cover, later, series) for cover, later in zip(covers, after, strict=True) for series in cover.model.modes]
    for (cover, later, series), error in zip(every, claims.error[:-1], strict=True):
        tally.add(cover, later, series, error)
    seen = _claims_by_region(fleet, regions, len(parts))
    return tally.finished(months, claims.error[-1], seen)


def _windows(calendar: Calendar, months: Ints, lead_time: float) -> Floats:
    """Months × windows."""
    edges = np.maximum(first_steps(calendar, np.append(months, months[-1] + 1)) - calendar.as_of - 1, 0)
    within = np.clip((lead_time - edges[:-1]) / np.diff(edges), 0, 1)
    return np.column_stack([np.eye(len(months)), within, np.ones(len(months))])


def _claims_by_region(fleet: Fleet, regions: Regions, parts: int) -> Floats:
    """Parts × regions."""
    claims = fleet.claims
    if not regions.places_claims(fleet):
        return np.zeros((parts, len(regions)))
    slot = claims.mode * len(regions) + regions.of_unit[claims.unit]
    return sum_by(slot, claims.weight, parts * len(regions)).reshape(parts, -1)


class _Tally:
    """Sums over the series. A first axis of three is in warranty, out of it, and both."""

    def __init__(self, parts: tuple[str, ...], regions: int, windows: Floats) -> None:
        self.parts, self.windows = parts, windows
        self._place = {name: place for place, name in enumerate(parts)}
        months, size = windows.shape
        self.in_hand = np.zeros((len(parts), regions))  # as expected, were every part to fail alike in all regions
        self.expected = np.zeros((2, len(parts), regions, months))  # and so too
        self.beyond = np.zeros((len(parts), months))  # in warranty
        self.process, self.parameter = np.zeros((2, 3, len(parts), size))  # variances
        self.sds_after: list[Floats] = []  # of each series, out of warranty

    def add(self, cover: UnderCover, after: AfterCover | None, series: ModeRates, error: Floats) -> None:
        """`error` is that of the log of the series' claims in each window."""
        members, months = series.members, len(self.windows)
        rows = np.array([self._place[name] for name in members.names])
        if len(cover.regions) > 1:
            self.in_hand[rows] += _divided(series, cover.in_hand(series), cover.table.past).sum(axis=2)[:, :-1]
        claims = cover.to_come(series)
        inside = _divided(series, claims, months)
        outside, sd = np.zeros_like(inside), np.zeros(len(error))
        if after:
            later = Failures.joined([after.past_age_limit(series), *after.past_usage_limit(series, claims)])
            outside, sd = _divided(series, later, months), after.standard_errors(series, later, self.windows)
        self.sds_after.append(sd)
        self.beyond[rows] += inside[:, -1]
        self.expected[:, rows] += (own := np.array([inside[:, :-1], outside[:, :-1]]))

        means = own.sum(axis=2) @ self.windows
        errors = np.array([error, ratio(sd, means[1].sum(axis=0))])[:, None]
        means, sds = with_total(means), with_total(means * errors)  # the two rest on one curve, so they err together
        self.process[:, rows] += series.rates.dispersion * means
        self.parameter[:, rows] += sds**2 + (means * members.error[:, None]) ** 2
        if after and after.has_usage_limit and len(rows) > 1:
            self.parameter[1:, rows] += (SPARES.pooled_usage_sd * means[1]) ** 2

    def finished(self, months: Ints, total_error: Floats, claims: Floats) -> Demand:
        """`total_error` is that of all claims in each window, and `claims` are those in hand by part and region."""
        levels = _levels(claims, self.in_hand)
        totals = self.expected.sum(axis=2, keepdims=True)
        shares = weighted(ratio(self.expected, totals), levels.factor[..., None], axis=2)
        means = _with_totals(with_total(shares * totals) @ self.windows)
        beyond = _with_totals((shares[0] * self.beyond[:, None])[None] @ self.windows)[0]

        overall = means[:, :, -1]
        sds, alike = np.array(self.sds_after), FORECAST.cover_correlation
        after = np.sqrt(alike * sds.sum(axis=0) ** 2 + (1 - alike) * np.square(sds).sum(axis=0))
        of_all = with_total(np.array([overall[0, -1] * total_error, after])) ** 2
        parameter = ratio(np.concatenate([self.parameter, of_all[:, None]], axis=1), overall**2)
        dispersion = ratio(np.concatenate([self.process, self.process.sum(axis=1, keepdims=True)], axis=1), overall)
        regional = _regional_variance(levels, claims, means[-1, :-1, :-1, -1])[..., None]

        last = np.flatnonzero(overall[-1, -1, : len(months)]).max(initial=0)
        kept = np.r_[: last + 1, -2, -1]
        means, parameter, dispersion = means[..., kept], parameter[:, :, None, kept], dispersion[:, :, None, kept]
        inside, outside, total = (
            Predicted(mean, mean * spread, np.sqrt(variance + regional), is_count=True)
            for mean, spread, variance in zip(means, dispersion, parameter, strict=True)
        )
        return Demand(self.parts, months[: last + 1], inside, outside, total, beyond[..., kept] + outside.mean)


def _divided(series: ModeRates, failures: Failures, months: int) -> Floats:
    """Members × regions × months, with one more region: the failures of all that lie beyond the ages observed."""
    amounts = failures.expected[:, None] * np.column_stack([failures.regions, failures.is_beyond])
    members, size = series.members, amounts.shape[1]
    if len(members.names) == 1:
        slot = np.arange(size) * months + failures.month[:, None]
        return sum_by(slot.ravel(), amounts.ravel(), size * months).reshape(1, size, months)
    sums = np.zeros((len(members.names), size, months))
    for month, (first, end) in enumerate(pairwise(np.searchsorted(failures.month, np.arange(months + 1)))):
        if end > first:  # a month at a time, since a pool may have thousands of members
            sums[..., month] = members.shares(*(each[first:end] for each in failures.levels)) @ amounts[first:end]
    return sums


def _levels(claims: Floats, expected: Floats) -> RegionalLevels:
    if claims.shape[1] == 1:
        return RegionalLevels(np.ones(claims.shape), np.zeros(claims.shape))
    return regional_levels(claims, expected)


def _with_totals(means: Floats) -> Floats:
    """Over the parts and over the regions, which are its second and third axes."""
    for axis in (1, 2):
        means = np.concatenate([means, means.sum(axis=axis, keepdims=True)], axis=axis)
    return means


def _regional_variance(levels: RegionalLevels, claims: Floats, demand: Floats) -> Floats:
    """Of each region's log share, with the totals. That of all parts is no less sure than its plain count makes it."""
    by_region = claims.sum(axis=0)
    counted = ratio(1 - ratio(by_region, by_region.sum()), by_region, np.inf)
    of_all = np.minimum(ratio((levels.variance * demand).sum(axis=0), demand.sum(axis=0)), counted)
    return np.pad(np.vstack([levels.variance, of_all]), ((0, 0), (0, 1)))
