"""The alerts for interactions, and for a value that is high in a listed part over all its products."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from claimcurve.analyses.findings import Findings, no_rows
from claimcurve.analyses.monitoring.alert import Alert, row_for_products
from claimcurve.analyses.monitoring.cell_tallies import Tally
from claimcurve.stats.causes.corners import (
    Cells,
    Corner,
    Measured,
    comparisons_of,
    find_corners,
    high_values,
    measure,
    value_p,
)
from claimcurve.stats.causes.covariates import BUILD_MONTH
from claimcurve.stats.constants.priors import FORECAST
from claimcurve.stats.constants.signals import CORNERS
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.labels import ALL, UNKNOWN
from claimcurve.stats.monitoring.hierarchy import MODE, PRODUCT, Node
from claimcurve.stats.monitoring.levels import threshold_for
from claimcurve.stats.monitoring.shares import PRODUCTION
from claimcurve.stats.numerics.arrays import Flags, ratio, sum_by
from claimcurve.stats.numerics.intervals import log_interval

Row = dict[str, Any]
AND = " & "


@dataclass(frozen=True)
class _Series:
    """A listed part in all its products, another mode in one, or with None for `mode` all of one product's."""

    mode: str | None
    tallies: dict[str, Tally]

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        found = defaultdict(set)
        for tally in self.tallies.values():
            for name, values in tally.columns.items():
                found[name].update(values[1:])
        return {name: [UNKNOWN, *sorted(found[name])] for name in sorted(found)}

    def cells(self) -> Cells:
        pieces = []
        for number, tally in enumerate(self.tallies.values()):
            own = tally.of_mode(self.mode)
            codes, nowhere = dict(zip(tally.columns, own["codes"], strict=True)), np.zeros(len(own["month"]), np.int64)
            own["codes"] = np.array(
                [
                    np.array([0, *(values.index(v, 1) for v in tally.columns[name][1:])])[codes[name]]
                    if name in codes
                    else nowhere
                    for name, values in self.columns.items()
                ]
            )
            pieces.append(own | {"product": nowhere + number})
        joined: dict[str, Any] = {name: np.concatenate([each[name] for each in pieces], axis=-1) for name in pieces[0]}
        return Cells(**joined)


@dataclass(frozen=True)
class _Found:
    series: _Series
    cells: Cells
    corner: Corner

    @cached_property
    def size(self) -> Measured:
        return measure(self.cells, self.corner)

    @property
    def named(self) -> dict[str, str]:
        columns = [*self.series.columns.items()]
        return {columns[column][0]: columns[column][1][code] for column, code in self.corner.values}

    @property
    def products(self) -> list[str]:
        return [[*self.series.tallies][each] for each in np.unique(self.cells.product[self.size.inside])]

    def excess_in(self, product: str, where: dict[str, str], months: tuple[float, float]) -> float:
        """What it adds to some of a product's units, beyond what it adds to the others."""
        cells, columns = self.cells, self.series.columns
        if product not in self.series.tallies or any(
            value not in columns.get(name, ()) for name, value in where.items()
        ):
            return 0.0
        own: Flags = cells.product == [*self.series.tallies].index(product)
        chosen = own & (cells.month >= months[0]) & (cells.month <= months[1])
        for name, value in where.items():
            chosen &= cells.codes[[*columns].index(name)] == columns[name].index(value)
        excess, usual = (cells.claims - self.size.usual) * self.size.inside, cells.scaled
        return float(excess @ chosen - (excess @ (own & ~chosen)) * ratio(usual @ chosen, usual @ (own & ~chosen)))


def with_interactions(tables: dict[str, pa.Table], handed_on: pa.Table, confidence: float) -> dict[str, pa.Table]:
    """The tables of the alerts and the statuses anew. What an interaction explains gives way to it."""
    tallies = {row["product"]: Tally.unpacked(row["content"]) for row in handed_on.to_pylist()}
    status, kept, rows = Findings(ALL), {name: tables[name].to_pylist() for name in ("alerts", "watch_list")}, []
    with status.attempt("interactions") as caveats:
        series = [*_series_of(dict(sorted(tallies.items())))]
        comparisons = sum(_comparisons(each) for each in series)
        threshold = CORNERS.share_of_level * threshold_for(comparisons, confidence)
        found = [each for one in series for each in _found_in(one, threshold, kept["alerts"])]
        found = _at_their_levels([each for each in found if not _is_a_lot(each, kept["alerts"])])
        rows = [_row_of(each, confidence) for each in found]
        corners = [each for each in found if len(each.corner.values) > 1 or each.corner.span]
        kept = {name: [row for row in own if not _is_explained(row, corners)] for name, own in kept.items()}
        kept["watch_list"] = [row for row in kept["watch_list"] if not any(_is_part_of(row, each) for each in found)]
        status.add(
            "alert_scans", kind="interaction", periods=len(series), comparisons=round(comparisons), threshold=threshold
        )
        if left_out := sorted({name for tally in tallies.values() for name in tally.left_out}):
            caveats.append(f"The columns make too many kinds of unit, so none was looked for in {', '.join(left_out)}.")
    kept["alerts"] += rows
    finished = {name: pa.Table.from_pylist(own, no_rows(name).schema) for name, own in kept.items()}
    return finished | {name: pa.concat_tables([tables[name], own]) for name, own in status.tables().items()}


def _series_of(tallies: dict[str, Tally]) -> Iterator[_Series]:
    holders: dict[tuple[str | None, str | None], dict[str, Tally]] = defaultdict(dict)
    claims: dict[tuple[str | None, str | None], float] = defaultdict(float)
    for product, tally in tallies.items():
        counts = sum_by(tally.arrays["mode"], tally.arrays["claims"], len(tally.modes))
        totals = [(None, counts.sum())] if len(counts) > 1 else []
        for mode, count in (*zip(tally.modes, counts, strict=True), *totals):
            key = mode, None if mode in tally.listed else product
            holders[key][product], claims[key] = tally, claims[key] + count
    return (_Series(key[0], own) for key, own in holders.items() if claims[key] >= CORNERS.fewest_claims)


def _comparisons(series: _Series) -> float:
    months = np.unique(np.concatenate([tally.arrays["month"] for tally in series.tallies.values()]))
    return comparisons_of([len(values) - 1 for values in series.columns.values()], months)


def _found_in(series: _Series, threshold: float, alerts: list[Row]) -> Iterator[_Found]:
    cells = series.cells()
    corners = find_corners(cells, threshold)
    yield from (_Found(series, cells, corner) for corner in corners)
    if corners or len(series.tallies) < 2:
        return
    for corner in high_values(cells, threshold):
        [(name, value)] = _Found(series, cells, corner).named.items()
        raised = [
            row["product"]
            for row in alerts
            if (row["attribute"], row["value"]) == (name, value) and _holds(row, series)
        ]
        rest = cells.take(~np.isin([*series.tallies], raised)[cells.product])
        # A product that shows it by itself keeps its own alert. The others need then only confirm it.
        if not raised or (len(rest.month) and value_p(rest, corner.values[0])[0] <= ALERTS.spread_p):
            yield _Found(series, rest, corner)


def _holds(row: Row, series: _Series) -> bool:
    if series.mode is None or row["product"] not in series.tallies:
        return False
    listing = series.tallies[row["product"]].listing(series.mode)
    return row["failure_mode"] == {MODE: series.mode, PRODUCT: ALL, **vars(listing)}[row["level"]]


def _is_a_lot(found: _Found, alerts: list[Row]) -> bool:
    """One bad lot, in a column of many values, also lies in one supplier's month."""
    excess = found.size.observed - found.size.expected
    lots = [
        row["observed"] - row["expected"]
        for row in alerts
        if row["kind"] == "group"
        and row["attribute"] not in found.series.columns
        and row["product"] in found.series.tallies
        if found.series.mode is None or _holds(row, found.series)
    ]
    return bool(lots) and _is_slight(excess - sum(lots), found.size.expected)


def _at_their_levels(found: list[_Found]) -> list[_Found]:
    """A corner of all modes stays where single modes do not explain it, or where most of the claims share it."""
    kept = [each for each in found if each.series.mode is not None]
    for whole in (each for each in found if each.series.mode is None):
        [product], (first, last) = whole.series.tallies, whole.corner.span or (-np.inf, None)
        months = first, np.inf if last is None else last
        explained = sum(each.excess_in(product, whole.named, months) for each in kept if each.series.mode is not None)
        alike = [each for each in kept if each.named == whole.named and each.products == [product]]
        is_most = len(alike) > 1 and 2 * sum(each.size.expected for each in alike) > whole.size.expected
        if is_most or not _is_slight(whole.size.observed - whole.size.expected - explained, whole.size.expected):
            apart = [each for each in alike if each.size.ratio > 2 * whole.size.ratio]
            kept = [
                *(each for each in kept if not any(each is e for e in alike) or any(each is e for e in apart)),
                whole,
            ]
    return kept


def _is_explained(row: Row, corners: list[_Found]) -> bool:
    if row["axis"] not in (None, PRODUCTION):
        return False
    where = {row["attribute"]: row["value"]} if row["kind"] == "group" else {}
    first, last = (float(np.datetime64(row[name] or "NaT", "M").astype(np.int64)) for name in ("period", "last_period"))
    months = first, last if row["last_period"] else np.inf
    own = (each for each in corners if each.series.mode is None or _holds(row, each.series))
    explained = sum(each.excess_in(row["product"], where, months) for each in own)
    excess = row["observed"] - row["expected"]
    return bool(explained > excess / 4 and _is_slight(excess - explained, row["expected"]))


def _is_part_of(row: Row, found: _Found) -> bool:
    return found.named == {row["attribute"]: row["value"]} and _holds(row, found.series)


def _is_slight(left_over: float, expected: float) -> bool:
    """The claims and what is expected of them are both counts, and a little more is in control."""
    return bool(left_over < CORNERS.left_over_score * np.sqrt(2 * expected + (ALERTS.in_control_sd * expected) ** 2))


def _row_of(found: _Found, confidence: float) -> Row:
    series, cells, size, span, named = found.series, found.cells, found.size, found.corner.span, found.named
    # The forecast knows the corner only as a part of its months of build.
    month = cells.product * (np.ptp(cells.month) + 1) + cells.month - cells.month.min()
    lift = size.lift * np.where(size.inside, size.ratio, 1)
    share = lift * ratio(sum_by(month, cells.units, 1), sum_by(month, cells.units * lift, 1))[month]
    to_come, spent = (cells.cost_to_come * share) @ size.inside, float(cells.cost @ size.inside)
    chance = float(ratio(np.array(spent / size.observed), np.array(to_come)))
    error = np.sqrt(max(tally.forecast_error(series.mode) for tally in series.tallies.values()) ** 2 + chance)
    if span:
        first, last = (None if each is None else np.datetime64(each, "M") for each in span)
        named |= {
            BUILD_MONTH: f"from {first}" if last is None else str(first) if first == last else f"{first} to {last}"
        }
    listing = next(iter(series.tallies.values())).listing(series.mode or ALL)
    alert = Alert(
        Node(PRODUCT if series.mode is None else MODE, series.mode or ALL, listing, ()),
        "interaction" if len(named) > 1 else "group",
        *(float(cells.units @ size.inside), size.observed, size.expected, size.error, found.corner.p_value),
        cost_spent=spent,
        cost_to_come=log_interval(to_come, min(error, FORECAST.widest_sd), confidence),
        attribute=AND.join(named),
        value=AND.join(named.values()),
    )
    alert = replace(alert, month=span[0], last_month=span[1], axis=PRODUCTION) if span else alert
    return row_for_products(alert, found.products, confidence, unit_values=json.dumps(found.named, ensure_ascii=False))
