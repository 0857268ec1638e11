"""The plan of stock, which is of all products together and so has its own section of the page."""

import json
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.report.columns import fetch, shortened
from claimcurve.report.payloads import packed_json
from claimcurve.settings.spares import Spares

MOST_ROWS = 20_000  # which take about 0.5 MB

# One region with no name would only repeat its total.
_PLAN = """
    select *, max(lead_time_demand) over (partition by failure_mode) as need from spares_plan
    where region = '(all)' or exists (from spares_plan where region not in ('(all)', '(unspecified)'))
"""
_ORDER = "need desc, failure_mode, region"
_FACTS = f"""
    select count(*), count(distinct failure_mode), any_value(service_level),
        sum(stock) filter (region = '(all)'), sum(stock) filter (region != '(all)')
    from ({_PLAN})
"""


def stock_section(connection: Connection) -> dict[str, Any] | None:
    """None where there is no plan."""
    [(rows, parts, service_level, central, regional)] = connection.execute(_FACTS).fetchall()
    if not rows:
        return None
    plan = fetch(connection, f"{_PLAN} order by {_ORDER} limit {MOST_ROWS}", _ORDER)
    del plan["need"]
    return {
        "rows": rows,
        "shown": min(rows, MOST_ROWS),
        "parts": parts,
        "service_level": service_level,
        **_terms(connection),
        "central": central,
        "regional": regional,
        "packed": packed_json({name: shortened(values).tolist() for name, values in plan.items()}),
    }


def _terms(connection: Connection) -> dict[str, Any]:
    """What the plan assumes. The table `settings` has only what is not at its default."""
    rows = connection.execute("select key, value from settings where contains(key, 'spares.') order by key").fetchall()
    stated = {f"spares.{key}": value for key, value in Spares()} | {key: json.loads(value) for key, value in rows}
    [(units,)] = connection.execute("select list(distinct age_unit) from products").fetchall()
    unit = units[0] if len(units) == 1 and units[0] else "units of age"

    def in_words(duration: float | str) -> str:
        return duration if isinstance(duration, str) else f"{duration:,g} {unit}"

    return {
        "lead_time": in_words(stated["spares.lead_time"]),
        "support": in_words(stated["spares.support"]),
        "own_support": [
            f"{in_words(value)} for {key.removeprefix('products.').removesuffix('.spares.support')}"
            for key, value in stated.items()
            if key.endswith(".spares.support")
        ],
        "not_stocked": stated["spares.not_stocked"],
    }
