"""Checks the ties of `schema.ties`, and withholds the tables that break one."""

from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection as Connection

from claimcurve.analyses.findings import Findings
from claimcurve.errors import ClaimcurveError
from claimcurve.schema.ties import TIES, Tie
from claimcurve.stats.labels import ALL

_OUR_FAULT = "This is a fault in claimcurve, not in your files."


class Breach(NamedTuple):
    tie: Tie
    owner: str  # the value of the tie's first column: as a rule, the product
    copy: float
    source: float

    @property
    def words(self) -> str:
        return f"{self.tie.copy} is {self.copy:,.15g}, but {self.tie.source} is {self.source:,.15g}."


def check_ties(connection: Connection, empty: set[str]) -> tuple[list[dict[str, Any]], list[Breach]]:
    """A row of `data_checks` for each tie that had figures to compare, and what broke. `empty` tables are not read."""
    queries = [_comparison(number, tie) for number, tie in enumerate(TIES) if not empty.intersection(tie.tables)]
    checks, breaches = [], []
    for number, unequal in sorted(connection.execute("\nunion all\n".join(queries)).fetchall()):
        tie, own = TIES[number], [Breach(TIES[number], *each) for each in unequal or ()]
        outcome = {"success": not own, "failing_rows": len(own), "expects": tie.words}
        checks.append({"kind": "results", "expectation": "tie", "suite": "built-in"} | outcome)
        breaches += own
    return checks, breaches


def _comparison(number: int, tie: Tie) -> str:
    by, keys = (tie.by, tie.by.split(", ")) if tie.by else (f"'{ALL}' as product", ["product"])
    copy, source = (
        f"select {by}, ({value})::double as figure from {rows} group by all"
        for value, rows in (side.split(" from ", 1) for side in (tie.copy, tie.source))
    )
    allowed = f"{tie.tolerance.absolute} + {tie.tolerance.relative} * greatest(abs(a.figure), abs(b.figure))"
    return f"""
        select {number}, list((a.{keys[0]}, a.figure, b.figure)) filter (abs(a.figure - b.figure) > {allowed})
        from ({copy}) as a inner join ({source}) as b
            on {" and ".join(f"a.{key} is not distinct from b.{key}" for key in keys)}
        having count(a.figure - b.figure) > 0
    """


def withheld(rows: dict[str, pa.Table], breaches: list[Breach]) -> dict[str, pa.Table]:
    """Without that product's rows of each copy that broke a tie, and of the copies of those. They count as failed.

    The source stays, and the failure gives both figures. A copy that no analysis answers for stops the refresh.
    """
    rows = dict(rows)
    analyses = set(rows["analysis_status"]["analysis"].to_pylist())
    for breach in sorted(breaches, key=lambda each: each.words):
        if breach.tie.tables[0] not in analyses:
            raise ClaimcurveError(
                f"The new results do not tie, and were not published. For {breach.owner}, {breach.words} {_OUR_FAULT}"
            )
        tables, is_own = _with_copies(breach.tie.tables[0]), pc.field("product") == breach.owner
        rows |= {name: rows[name].filter(~is_own) for name in tables if name in rows}
        failure = Findings(breach.owner)
        failure.record(tables, ALL, "failed", f"Two figures do not tie: {breach.words} {_OUR_FAULT}")
        others = rows["analysis_status"].filter(~(is_own & pc.field("analysis").isin(tables)))
        rows["analysis_status"] = pa.concat_tables([others, failure.tables()["analysis_status"]])
    return rows


def _with_copies(table: str) -> list[str]:
    found = [table]
    for source in found:
        found += sorted({tie.tables[0] for tie in TIES if tie.tables[1] == source} - set(found))
    return found
