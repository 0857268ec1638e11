"""Completes the draft database with the analyses' rows and the results that are plain SQL."""

from pathlib import Path
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from claimcurve.analyses.findings import no_rows
from claimcurve.analyses.totals import across_products
from claimcurve.job import Job
from claimcurve.ledger.build import Ledger
from claimcurve.results.checks import check_results
from claimcurve.results.database import drafting, use_draft, write_rows, write_table
from claimcurve.results.handover import collect_rows
from claimcurve.schema import TABLES
from claimcurve.sqlfiles import quoted_text, render
from claimcurve.store.runs import past_runs

_ACROSS_PRODUCTS = ("alerts", "alert_scans", "warranty_reserve", "analysis_status", "warnings")
_MOST_STORED_ROWS = 1_000_000  # past this, a row for every day is computed on demand from curve_steps


def assemble(job: Job, ledger: Ledger, result_files: list[Path]) -> None:
    """Fill every table that the ledger has not, and check the whole."""
    tables = collect_rows(result_files)
    tables |= across_products({n: tables.get(n, no_rows(n)) for n in _ACROSS_PRODUCTS}, job.settings.confidence)
    cautions = pa.Table.from_pylist([each._asdict() for each in ledger.cautions], no_rows("warnings").schema)
    tables["warnings"] = pa.concat_tables([cautions, tables["warnings"]])

    with drafting(job.draft) as connection:
        use_draft(connection)
        written = connection.execute("select table_name from duckdb_tables() where database_name = current_database()")
        for name in sorted(TABLES.keys() - {name for (name,) in written.fetchall()}):
            write_rows(connection, name, tables.get(name))
        _spread_curves(connection)
        write_rows(connection, "data_checks", _from_records("data_checks", ledger.checks + check_results(connection)))
        runs = [*past_runs(job.workspace), job.run.row("ok", ledger.as_of)]
        write_rows(connection, "runs", _from_records("runs", runs))


def _spread_curves(connection: Connection) -> None:
    [(rows,)] = connection.execute("select coalesce(sum(next_point - point), 0) from curve_steps").fetchall()
    as_view = rows > _MOST_STORED_ROWS
    queries = {}
    for axis in ("age", "date"):
        queries[f"mcf_by_{axis}"] = render("results/mcf_on_axis", axis=quoted_text(axis)), axis
        queries[f"pareto_by_{axis}"] = render("results/pareto_on_axis", curves=f"mcf_by_{axis}", point=axis), axis
    queries["mcf_reversed"] = render("results/mcf_reversed"), "axis, time_back"
    for name, (query, order) in queries.items():
        connection.execute(f"drop table {name}")
        write_table(connection, name, f"from ({query}) order by product, failure_mode, {order}", as_view=as_view)


def _from_records(table: str, records: list[dict[str, Any]]) -> pa.Table:
    return pa.table({name: [record.get(name) for record in records] for name in TABLES[table].column_names})
