"""The alerts in order of money, each with the query for its claims."""

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.db.sqlfiles import quoted_text
from claimcurve.report.catalogue import Row
from claimcurve.report.listings import Listing
from claimcurve.results.wording import (
    alert_money,
    alert_part,
    alert_products,
    alert_subject,
    products_of,
    settings_entry,
)
from claimcurve.stats.labels import ALL

_MOST_ALERTS, _LONGEST_NOTE = 200, 300


def described_alerts(connection: Connection) -> list[Row]:
    alerts = records(connection, f"from alerts order by rank, p_value, product, failure_mode limit {_MOST_ALERTS}")
    for number, alert in enumerate(alerts, start=1):
        is_month = alert["kind"].endswith("_month")
        alert["last_period"] = alert["last_period"] or (alert["period"] if is_month else None)
        alert |= {
            "number": number,
            "holders": products_of(alert),
            "in_products": alert_products(alert),
            "entry": _as_an_entry(alert),
            "part": alert_part(alert),
            "subject": alert_subject(alert),
            "money": alert_money(alert),
            "sql": _claims_sql(alert),
        }
    return alerts


def claims_of(connection: Connection, alerts: list[Row]) -> dict[str, Listing]:
    """By the id under which the page looks for them. The costliest come first."""

    def listing(sql: str) -> Listing:
        [(size,)] = connection.execute(f"select count(*) from ({sql})").fetchall()
        order = "cost desc, source_file, source_row, age"
        cells = f"* replace (cost::double as cost, description[:{_LONGEST_NOTE}] as description)"
        query = f"select {cells} from ({sql}) order by {order}"
        return Listing(size, lambda rows: f"{query} limit {rows}")

    return {f"claims-{alert['number']}": listing(alert["sql"]) for alert in alerts}


def _claims_sql(alert: Row) -> str:
    shown = "claim_id, unit_id, failure_mode, failure_date, age, quantity, cost, description, source_file, source_row"
    shown = f"product, {shown}" if alert["product"] == ALL else shown
    return f"SELECT {shown}\nFROM alert_claims\nWHERE alert_id = {quoted_text(alert['alert_id'] or '')}"


def _as_an_entry(alert: Row) -> str | None:
    """What makes an investigation of it in claimcurve.toml."""
    if alert["investigation"] or not alert["alert_id"]:
        return None
    name = ", ".join(filter(None, (alert["failure_mode"], alert["value"] or f"{alert['period']:%B %Y}")))
    return settings_entry("investigations", {"name": name, "alert": alert["alert_id"], "owner": "", "status": "open"})
