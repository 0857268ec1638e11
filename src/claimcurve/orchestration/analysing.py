"""Shares the products among processes, and keeps one that dies from stopping the others."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from claimcurve import __version__
from claimcurve.analyses.findings import Findings
from claimcurve.errors import ClaimcurveError
from claimcurve.labels import ALL
from claimcurve.orchestration.child import ChildDiedError, call_in_child
from claimcurve.orchestration.connection import FOR_NUMPY
from claimcurve.results.handover import analyse_file, leave_rows
from claimcurve.schema import curves, models, outlook, policies

if TYPE_CHECKING:
    from claimcurve.ledger.build import ProductFile

log = logging.getLogger(__name__)

_EFFORT_OF_A_START = 250_000  # about what a process could have analysed while it imports NumPy and SciPy
_MOST_EFFORT_HERE = 2_000_000  # past this, the start of one more process is a small price for surviving its death
_MOST_LOCAL_BATCHES = 8
_MOST_DASK_BATCHES = 32


@dataclass(frozen=True)
class Batch:
    """The products of one task."""

    products: dict[str, Path]
    apart: bool  # in a process of its own
    version: str = __version__

    @property
    def label(self) -> str:
        first, *others = self.products
        return f"{first} and {len(others)} more" if others else first


def batches_of(products: Sequence["ProductFile"], dask_slots: int | None = None) -> list[Batch]:
    """Batches of about equal effort: one for each of a cluster's slots, or for each core that is worth a process."""
    efforts = [product.effort for product in products]
    if dask_slots:
        count = min(dask_slots, _MOST_DASK_BATCHES)
    else:
        movable = sum(efforts) - max(efforts, default=0)
        count = min(cores(), _MOST_LOCAL_BATCHES, 1 + movable // _EFFORT_OF_A_START)
    shares: list[list[ProductFile]] = [[] for _ in range(count)]
    first_is_here = not dask_slots and (count == 1 or sum(efforts) <= _MOST_EFFORT_HERE)
    apart = [not first_is_here, *[True] * (count - 1)]
    loads = [_EFFORT_OF_A_START * is_apart for is_apart in apart]
    for product in sorted(products, key=lambda each: -each.effort):
        lightest = loads.index(min(loads))
        shares[lightest].append(product)
        loads[lightest] += product.effort
    return [Batch({each.name: each.path for each in share}, apart[at]) for at, share in enumerate(shares) if share]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def analyse_batch(batch: Batch) -> None:
    _check_worker(batch)
    if not batch.apart:
        analyse_here(batch.products)
        return
    remaining = batch.products
    while remaining:
        try:
            call_in_child(f"{__name__}:analyse_here", [remaining], environment=os.environ | FOR_NUMPY)
        except ChildDiedError as error:
            for name, path in list(_not_done(remaining).items())[:1]:
                _record_failure(name, path, str(error))
        remaining = _not_done(remaining)


def analyse_here(products: dict[str, Path]) -> None:
    """One after another, so that the first one left undone is the one that killed the process."""
    for name, path in products.items():
        try:
            analyse_file(path)
        except OSError:
            raise
        except Exception as error:
            log.exception("The analysis of product %r failed", name)
            _record_failure(name, path, f"{type(error).__name__}: {error}")
        _done_mark(path).touch()


def _check_worker(batch: Batch) -> None:
    if batch.version != __version__:
        raise ClaimcurveError(f"A Dask worker has claimcurve {__version__}, and this refresh has {batch.version}.")
    for path in batch.products.values():
        if not path.is_file():
            raise ClaimcurveError(f"A worker cannot see {path}. Dask workers need the workspace at the same path.")


def _not_done(products: dict[str, Path]) -> dict[str, Path]:
    return {name: path for name, path in products.items() if not _done_mark(path).exists()}


def _done_mark(product: Path) -> Path:
    return product.with_suffix(".done")


def _record_failure(name: str, product: Path, reason: str) -> None:
    findings = Findings(name)
    tables = [table for area in (curves, models, outlook, policies) for table in area.TABLES]
    analyses = [table.name for table in tables if table not in (curves.RISK_SETS, curves.CURVE_STEPS)]
    findings.record(analyses, ALL, "failed", reason)
    findings.warn(f"This product could not be analysed. {reason}")
    leave_rows(product, findings)
    _done_mark(product).touch()
