"""Takes one product through its steps. A step that is skipped or fails stops only those that need it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pyarrow as pa

from claimcurve.analyses.checks import check_rows
from claimcurve.analyses.findings import HANDED_ON, Findings, Setback, setback_of
from claimcurve.analyses.memory import REMEMBERED, Memory
from claimcurve.analyses.step import Step
from claimcurve.ledger.product import Product
from claimcurve.pipeline.registry import Steps, steps_for
from claimcurve.settings.policy import PolicySections
from claimcurve.stats.labels import ALL

Rows = dict[str, pa.Table]


class ProductRun:
    """Keeps each step's result for the steps after it."""

    def __init__(
        self, name: str, source: Callable[[], Product], steps: Steps, remembered: Mapping[str, str] | None = None
    ) -> None:
        self.name, self.source, self.steps, self.remembered = name, source, steps, remembered or {}
        self._policy: PolicySections | None = None
        self.results: dict[str, Any] = {}  # a `Setback` for a step that has none
        self.crashes: Mapping[str, str] = {}  # the steps that killed an earlier process, and are not tried again

    @classmethod
    def of(cls, product: Product, only: Iterable[str] | None = None) -> Self:
        """For a product at hand, with the steps that the tables `only` need."""
        return cls(product.name, lambda: product, steps_for(only))

    def run(self, name: str) -> Rows:
        """The checked rows of one step. Steps before it whose results this process lacks are run again."""
        step, findings = self.steps[name], Findings(self.name)
        setback = self._obstacle(step)
        if setback is None:
            try:
                return self._rows(step, findings)
            except Exception as error:
                setback = setback_of(error, f"The step {name} of product {self.name!r}")
        self.results[name], findings = setback, findings.warnings_alone()
        # A step with no table of its own fails under its name, since those that use it may not show it.
        findings.record(step.fills or [name] * (setback.status == "failed"), ALL, *setback)
        return findings.tables()

    def run_all(self) -> Rows:
        rows = published(self.run(name) for name in self.steps)
        return {name: table for name, table in rows.items() if name != HANDED_ON}

    def release(self, done: str) -> None:
        """Free the results that no step after this one needs."""
        names = list(self.steps)
        needed = {need for name in names[names.index(done) + 1 :] for need in self.steps[name].upstream}
        self.results = {name: result for name, result in self.results.items() if name in needed}

    def _obstacle(self, step: Step) -> Setback | None:
        if step.name in self.crashes:
            return Setback("failed", self.crashes[step.name])
        setbacks = (result for result in map(self._result, step.needs) if isinstance(result, Setback))
        return min(setbacks, key=lambda setback: setback.status != "failed", default=None)

    def _result(self, name: str) -> Any:
        if name not in self.results:
            self.run(name)
        return self.results[name]

    def _rows(self, step: Step, findings: Findings) -> Rows:
        caveats: list[str] = []
        memory = Memory(self.remembered)
        given = {
            "findings": findings,
            "caveats": caveats,
            "source": self._load,
            "memory": memory,
            "policy": self._policy,
        }
        arguments = {name: given[name] for name in step.given}
        for name in step.upstream[: -1 if step.by_cover else None]:
            arguments[name] = None if isinstance(result := self._result(name), Setback) else result
        result = step.function(**arguments)
        if step.fills and not findings.has_status(ALL):
            findings.record(step.fills, ALL, "ok", " ".join(caveats) or None)
        rows = findings.tables()
        if undeclared := rows.keys() - {*step.tables, "warnings", "analysis_status"}:
            raise ValueError(f"the step does not declare {', '.join(sorted(undeclared))}")
        check_rows(rows)
        self.results[step.name] = result
        for part in self._parts if step.by_cover else ():
            own, modes = part.run(step.name), part.source().fleet.modes
            rows = joined([_of_modes(rows, modes, kept=False), _of_modes(own, modes, kept=True)])
        if findings.handed_on:
            rows[HANDED_ON] = pa.table(
                {"product": [self.name], "content": pa.array([findings.handed_on], pa.large_binary())}
            )
        if memory.used:
            rows[REMEMBERED] = pa.table({"key": [*memory.used], "answer": [*memory.used.values()]})
        return rows

    def _load(self) -> Product:
        product = self.source()
        self._policy = product.settings.policy
        return product.without_policy()

    @cached_property
    def _parts(self) -> list["ProductRun"]:
        covers = self._result("covers")
        plain = {
            name: replace(s, by_cover=False, uses=s.uses[:-1]) if s.by_cover else s for name, s in self.steps.items()
        }
        return [] if isinstance(covers, Setback) else [ProductRun(self.name, partial(copy, p), plain) for p in covers]


def _of_modes(rows: Rows, modes: tuple[str, ...], kept: bool) -> Rows:
    """The rows of these modes, or all the others. A failure is always kept."""
    chosen = {}
    for name, table in rows.items():
        if "failure_mode" in table.column_names:
            wanted = np.isin(table["failure_mode"].to_numpy(), modes) == kept
            has_failed = table["status"].to_numpy() == "failed" if name == "analysis_status" else False
            chosen[name] = table.filter(pa.array(wanted | has_failed))
        elif not kept:
            chosen[name] = table
    return chosen


def joined(pieces: Iterable[Rows]) -> Rows:
    by_table = defaultdict(list)
    for piece in pieces:
        for name, rows in piece.items():
            by_table[name].append(rows)
    return {name: pa.concat_tables(parts) for name, parts in by_table.items()}


def published(pieces: Iterable[Rows]) -> Rows:
    return {name: rows.combine_chunks() for name, rows in joined(pieces).items() if name != REMEMBERED}


def has_failure(rows: Rows) -> bool:
    return "analysis_status" in rows and "failed" in rows["analysis_status"]["status"].to_pylist()
