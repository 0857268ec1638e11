"""What follows from the steps' rows: the totals over products, and the curves with a row for every day."""

from functools import cache

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from claimcurve.analyses.accounts.fleet_totals import OF_THE_ACCOUNTS, with_fleet_totals
from claimcurve.analyses.findings import HANDED_ON
from claimcurve.analyses.spares.plan import products_left_out, spares_plan
from claimcurve.analyses.totals import ACROSS_PRODUCTS, across_products
from claimcurve.db.drafting import fill, write_table
from claimcurve.db.sqlfiles import quoted_text, render
from claimcurve.results.recommendations import ranked
from claimcurve.settings import ProductSettings
from claimcurve.store.closes import Close, standing

Rows = dict[str, pa.Table]

TOTALLED = (*ACROSS_PRODUCTS, *OF_THE_ACCOUNTS)  # `with_totals` needs these, though they may be empty
_OF_SYSTEMS = ("mcf_by_system", "pareto_by_system")
_MOST_STORED_ROWS = 150_000  # past this, a row for every day is computed on demand from curve_steps


def with_totals(rows: Rows, settings: ProductSettings, closes: list[Close]) -> Rows:
    tables = {name: table for name, table in ranked(rows).items() if name != HANDED_ON}
    tables |= across_products({name: rows[name] for name in ACROSS_PRODUCTS}, settings.confidence, rows.get(HANDED_ON))
    tables |= with_fleet_totals(tables, standing(closes), settings.confidence)
    if settings.spares and "spares_demand" in rows:
        tables["spares_plan"] = spares_plan(rows["spares_demand"], settings.spares.service_level, settings.confidence)
        tables["warnings"] = pa.concat_tables([tables["warnings"], products_left_out(rows["analysis_status"])])
    return tables


def fill_spread_curves(connection: Connection) -> None:
    """In a draft."""
    [(rows,)] = connection.execute("select coalesce(sum(next_point - point), 0) from curve_steps").fetchall()
    has_systems = bool(connection.execute("select 1 from system_steps limit 1").fetchall())
    # An earlier try may have made some of them views already.
    views = {name for (name,) in connection.execute("select view_name from duckdb_views()").fetchall()}
    for name, query in spread_curves().items():
        if name not in _OF_SYSTEMS and rows <= _MOST_STORED_ROWS:
            fill(connection, name, query)
        elif name not in _OF_SYSTEMS or has_systems:
            if name not in views:
                connection.execute(f"drop table {name}")
            write_table(connection, name, query, as_view=True)


@cache
def spread_curves() -> dict[str, str]:
    """The query for each table that spreads the curves' short form out, after those that it selects from."""
    by_mode, by_system, queries = "product, failure_mode", "product, system, subsystem, axis, age, date", {}
    for axis in ("age", "date"):
        queries[f"mcf_by_{axis}"] = _on_axis(axis, "curve_steps", "failure_mode"), f"{by_mode}, {axis}"
        shares = render("results/pareto_on_axis", curves=f"mcf_by_{axis}", point=axis)
        shares = f"({shares}) union all ({render('results/pareto_by_month')})" if axis == "date" else shares
        queries[f"pareto_by_{axis}"] = shares, f"{by_mode}, {axis}"
    queries["mcf_reversed"] = render("results/mcf_reversed"), f"{by_mode}, axis, time_back"
    axes = (f"from ({_on_axis(axis, 'system_steps', 'system, subsystem')})" for axis in ("age", "date"))
    queries["mcf_by_system"] = " union all ".join(axes), by_system
    queries["pareto_by_system"] = render("results/pareto_by_system"), by_system
    return {name: f"from ({query}) order by {order}" for name, (query, order) in queries.items()}


def _on_axis(axis: str, steps: str, series: str) -> str:
    return render("results/mcf_on_axis", axis=quoted_text(axis), steps=steps, series=series)
