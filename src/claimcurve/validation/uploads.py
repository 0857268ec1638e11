"""Runs the expectation suites on each table once, and keeps which rows failed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import numpy as np
import polars as pl

from claimcurve.ingest.parsing import Parsed, Part, ensure_rows, scan_rows
from claimcurve.readers.rules import merged
from claimcurve.readers.typed import KIND_FIELDS
from claimcurve.store.freshness import code_version, suites_version
from claimcurve.store.records import digest, read_record, write_record
from claimcurve.store.workspace import Workspace
from claimcurve.validation.comparing import Types, as_compared, typed
from claimcurve.validation.suites import Expectation, Verdict, checked_suite, read_suite, validate

ABSENT_COLUMN = "no file has its column"
_ROWS_AT_ONCE = 2_000_000
Table = tuple[Parsed, Part]


@dataclass(frozen=True)
class Check:
    """How one table fared against one expectation."""

    suite: str  # "built-in" or "workspace"
    expectation: str
    column_name: str | None
    expects: str
    reason: str
    success: bool
    failing: list[int] | None  # positions in the table
    error: str | None = None
    severity: str = "critical"

    @property
    def sets_aside(self) -> bool:
        """With `mostly`, an expectation is met though some rows fail."""
        return bool(self.failing) and not self.success and self.severity == "critical"


def validate_tables(workspace: Workspace, tables: list[Table]) -> list[list[Check]]:
    """The checks of each table, from the cache where it has been validated before."""
    version = digest(
        code_version("claimcurve.expectations", "claimcurve.validation", "claimcurve.ingest"), suites_version(workspace)
    )
    paths = [parsed.path(part).with_suffix(".checks") for parsed, part in tables]
    records = [read_record(path) for path in paths]
    fresh = [at for at, record in enumerate(records) if not record or record["version"] != version]
    found: dict[int, list[Check]] = defaultdict(list)
    for parsed, part in (tables[at] for at in fresh):
        ensure_rows(workspace, parsed, [part])

    for layout in sorted({_layout(tables[at][1]) for at in fresh}):
        places = [at for at in fresh if _layout(tables[at][1]) == layout]
        found.update(zip(places, _built_in_checks(layout, [tables[at] for at in places]), strict=True))
    own_suites = _own_suites(workspace) if fresh else {}
    for at in fresh:
        found[at] += _own_checks(own_suites.get(tables[at][1].kind, []), *tables[at])
        records[at] = {"version": version, "checks": [vars(check) for check in found[at]]}
        write_record(paths[at], records[at])
    return [[Check(**check) for check in record["checks"]] for record in records]


def _layout(part: Part) -> str:
    if part.is_claims_alone:
        return "claims_alone"
    is_counted = part.kind in ("units", "claims") and "unit_id" not in part.columns
    return f"counted_{part.kind}" if is_counted else part.kind


def _built_in_checks(layout: str, tables: list[Table]) -> list[list[Check]]:
    """These suites look at one row at a time, so many tables can share a call, which is what costs."""
    suite = read_suite(Path(str(resources.files("claimcurve.expectations") / f"{layout}.json")))
    columns = sorted({column for expectation in suite for column in expectation.columns})
    rows = scan_rows(*tables)
    schema = rows.collect_schema()
    # Great Expectations is much quicker on numbers: text goes as its length and a date as its day.
    numbers = rows.select(
        (pl.col(name).str.len_bytes() if schema[name] == pl.String else pl.col(name).to_physical()).cast(pl.Float32)
        for name in columns
    )
    failing: list[list[int]] = [[] for _ in suite]
    edges = np.cumsum([0, *(part.rows for _, part in tables)])
    for offset in range(0, edges[-1], _ROWS_AT_ONCE):
        verdicts = validate(numbers.slice(offset, _ROWS_AT_ONCE).collect(), suite)
        for places, verdict in zip(failing, verdicts, strict=True):
            if verdict.failing is None:
                raise RuntimeError(f"the suite {layout}.json gave no rows: {verdict.error}")
            places += (verdict.failing + offset).tolist()
    by_table = [np.split(np.array(places, dtype=np.int64), np.searchsorted(places, edges[1:-1])) for places in failing]
    return [
        [
            _check("built-in", expectation, Verdict(not len(split[at]), split[at] - edges[at]))
            for expectation, split in zip(suite, by_table, strict=True)
        ]
        for at in range(len(tables))
    ]


def _own_suites(workspace: Workspace) -> dict[str, list[Expectation]]:
    paths = {kind: workspace.suites / f"{kind}.json" for kind in KIND_FIELDS}
    return {kind: checked_suite(read_suite(path), path.name) for kind, path in paths.items() if path.exists()}


def _own_checks(suite: list[Expectation], parsed: Parsed, part: Part) -> Iterator[Check]:
    """A workspace's suite may compare rows with each other, so it sees each table whole and by itself."""
    if not suite or not part.rows:
        return
    names = {name: name for name in part.columns}
    aliases = {name.removeprefix("x_"): name for name in part.columns} | {v: k for k, v in part.headers.items()}
    names |= {alias: name for alias, name in aliases.items() if alias not in names and name in names}
    # Expectations about the table as a whole see each column once.
    asked = str([expectation.kwargs for expectation in suite])
    shown = {alias: name for alias, name in names.items() if alias == name or repr(alias)[1:-1] in asked}
    frame = scan_rows((parsed, part)).select(**shown).cast({pl.Decimal: pl.Float64}).collect()
    alike: dict[Types, dict[int, Expectation]] = defaultdict(dict)
    for number, expectation in enumerate(suite):
        if set(expectation.columns) <= shown.keys():
            compared, types = as_compared(expectation, frame)
            # One call serves all the expectations that agree on their columns' types.
            kin = next((each for each in alike if dict(each) | dict(types) == dict(types) | dict(each)), None)
            alike[tuple(sorted({*(kin or ()), *types}))] = alike.pop(kin or (), {}) | {number: compared}
    verdicts: dict[int, Verdict] = {}
    for types, group in alike.items():
        rows = typed(frame, dict(types), merged(parsed.rules))
        verdicts |= zip(group, validate(rows, list(group.values())), strict=True)
    for number, expectation in enumerate(suite):
        yield _check("workspace", expectation, verdicts.get(number, Verdict(True, None, ABSENT_COLUMN)))


def _check(suite: str, expectation: Expectation, verdict: Verdict) -> Check:
    reason = expectation.meta["reason"] if suite == "built-in" else "failed_expectation"
    failing = None if verdict.failing is None else verdict.failing.tolist()
    column = ", ".join(expectation.columns) or None
    outcome = (verdict.success, failing, verdict.error, expectation.severity)
    return Check(suite, expectation.type, column, expectation.wording, reason, *outcome)
