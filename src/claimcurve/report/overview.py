"""What the page says without its scripts: the findings at its top, and the account of the data at its end."""

import json
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from itertools import compress
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.db.sqlfiles import render
from claimcurve.report import accounts
from claimcurve.report.catalogue import Row
from claimcurve.report.listings import Listing
from claimcurve.results import headlines
from claimcurve.results.summary import failures_in

_MOST_ROWS = 200
_DOUBTFUL = (
    "unreadable",
    "missing_value",
    "unknown_unit",
    "conflict",
    "before_service",
    "outside_observation",
    "failed_expectation",
)

# The reader sees these beside their answers, so they keep to the published tables.
_SHOWN = {
    "alerts": "SELECT * FROM alerts\nORDER BY rank, p_value, product, failure_mode",
    "followed": "SELECT * FROM investigations",
    "defects": headlines.DEFECTS_BY_MODE,
    "by_product": """SELECT product, units, claims, reserve, reserve_lower, reserve_upper, currency
FROM products LEFT JOIN warranty_reserve USING (product)
ORDER BY claims DESC, product""",
    "backtest": headlines.FORECAST_RECORD,
    "reserve": headlines.TOTAL_RESERVE,
    "movement": """SELECT from_date, to_date, count(*) AS products, count(*) FILTER (opening_is_booked) AS booked,
  max(opening_close) AS opening_close,
  round(sum(COLUMNS(['opening', 'new_sales', 'paid', 'change_in_estimate', 'closing'])), 2)
FROM reserve_rollforward
GROUP BY from_date, to_date
ORDER BY from_date, to_date""",
    "modes": """SELECT failure_mode, sum(quantity) / sum(sum(quantity)) OVER () AS claim_share,
  sum(cost) / nullif(sum(sum(cost)) OVER (), 0) AS cost_share
FROM claims
GROUP BY failure_mode
ORDER BY claim_share DESC, failure_mode""",
    "rising": f"""SELECT product, failure_mode, beta, claims FROM (\n{headlines.TRENDS}\n)
WHERE trend = 'wearing_out' AND failure_mode NOT IN ('(all)', '(other)')
ORDER BY claims DESC, product, failure_mode""",
    "recommended": "SELECT * FROM recommendations\nWHERE worth_acting_on\nORDER BY rank",
    "uploads": """SELECT * FROM uploads
ORDER BY status = 'refused' DESC, status = 'loaded' DESC, place""",
    "loaded": headlines.LOADED,
    "refused": """SELECT source_file, message FROM uploads
QUALIFY status = 'refused' AND version = max(version) OVER (PARTITION BY source_file)
ORDER BY place""",
    "set_aside": headlines.SET_ASIDE,
    "checks": "SELECT * FROM data_checks\nORDER BY success, kind, suite, expects",
    "warnings": headlines.WARNINGS,
}
_OWN = {
    "run": "from runs order by started_at desc",
    "scans": "select sum(comparisons) as comparisons from alert_scans having sum(comparisons) > 0",
    "imputed": "select sum(quantity) as claims, sum(cost) as cost from claims where cost_imputed having count(*) > 0",
    "beside": headlines.OTHER_LIABILITIES,
    "costliest": """
        select failure_mode, sum(cost) / sum(sum(cost)) over () as cost_share from claims
        group by failure_mode having sum(cost) > 0 order by sum(cost) desc, failure_mode
    """,
    "unscanned": "select product from analysis_status where status != 'ok' and analysis = 'alerts' order by product",
}

# Every reason gets its first rows before any gets more.
_SET_ASIDE_ROWS = """
    select source_file, sheet, source_row, reason, detail[:300] as detail, raw[:300] as raw, cost::double as cost
    from (
        from set_aside_rows
        order by row_number() over (partition by reason order by source_file, sheet, source_row), reason
        limit {}
    ) order by source_file, sheet, source_row
"""
_WHY_NONE = """
    select analysis, mode(reason order by reason) from analysis_status
    where status != 'ok' and analysis in ('alerts', 'warranty_reserve') group by analysis
"""


@dataclass(frozen=True)
class Answer:
    """The first rows of a query, and how many it has."""

    sql: str
    rows: list[Row]
    count: int

    @property
    def json(self) -> str:
        """For the download."""
        return json.dumps(self.rows, default=lambda value: float(value) if isinstance(value, Decimal) else str(value))

    @property
    def first(self) -> Row | None:
        return self.rows[0] if self.rows else None


def overview(connection: Connection, alerts: list[Row], new_alerts: list[Row]) -> dict[str, Any]:
    queries = _SHOWN | _OWN | accounts.QUERIES | {"skipped": render("report/skipped")}
    answers = {name: _answer(connection, sql) for name, sql in queries.items()}
    new = {alert["alert_id"] for alert in new_alerts}
    is_news = [alert["is_back"] or not alert["investigation"] for alert in alerts]
    attention = [alert | {"is_new": alert["alert_id"] in new} for alert in compress(alerts, is_news)]
    attention += [
        row | {"money": abs(float(row["cost"]))}
        for row in answers["set_aside"].rows
        if row["cost"] and row["reason"] in _DOUBTFUL
    ]
    return answers | {
        "failures": failures_in(connection),
        "new_alerts": new_alerts,
        "covered": len(alerts) - sum(is_news),
        "disclosed": accounts.disclosure_table(answers["disclosure"].rows),
        "explained": accounts.causes_in_words(answers["causes"].rows),
        "liability_names": accounts.LIABILITIES,
        "attention": sorted(attention, key=lambda row: -row["money"]),
        "why": dict(connection.execute(_WHY_NONE).fetchall()),
        "leading": _modes_by_product(connection, "rank <= 3"),
        "wearing": _modes_by_product(connection, "trend = 'wearing_out'"),
    }


def rows_set_aside(connection: Connection) -> dict[str, Listing]:
    [(size,)] = connection.execute("select count(*) from set_aside_rows").fetchall()
    return {"aside-data": Listing(size, _SET_ASIDE_ROWS.format)} if size else {}


def _answer(connection: Connection, sql: str) -> Answer:
    rows = records(connection, f"{sql}\nlimit {_MOST_ROWS}")
    if len(rows) < _MOST_ROWS:
        return Answer(sql, rows, len(rows))
    [(count,)] = connection.execute(f"select count(*) from (\n{sql}\n)").fetchall()
    return Answer(sql, rows, count)


def _modes_by_product(connection: Connection, condition: str) -> dict[str, list[Row]]:
    """Each product's three commonest modes of those that meet the condition, and how many do."""
    modes = defaultdict(list)
    query = f"""
        select product, failure_mode, claim_share, count(*) over (partition by product) as mode_count
        from report_modes where {condition}
        qualify row_number() over (partition by product order by rank) <= 3 order by rank
    """
    for row in records(connection, query):
        modes[row["product"]].append(row)
    return modes
