"""The alerts in order of money, each with the query for its claims."""

import json

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.db.sqlfiles import quoted_name, quoted_text
from claimcurve.ledger.terms import column_named
from claimcurve.report.catalogue import Row
from claimcurve.report.listings import Listing
from claimcurve.results.wording import alert_money, alert_part, alert_subject
from claimcurve.stats.labels import ALL

_MOST_ALERTS = 200


def described_alerts(connection: Connection) -> list[Row]:
    alerts = records(connection, f"from alerts order by rank, p_value, product, failure_mode limit {_MOST_ALERTS}")
    columns = {table: connection.sql(f"from {table}").columns for table in ("units", "claims")}
    for number, alert in enumerate(alerts, start=1):
        is_month = alert["kind"].endswith("_month")
        alert["last_period"] = alert["last_period"] or (alert["period"] if is_month else None)
        alert |= {
            "number": number,
            "part": alert_part(alert),
            "subject": alert_subject(alert),
            "money": alert_money(alert),
            "sql": _claims_sql(alert, columns),
        }
    return alerts


def claims_of(connection: Connection, alerts: list[Row]) -> dict[str, Listing]:
    """By the id under which the page looks for them. The costliest come first."""

    def listing(sql: str) -> Listing:
        [(size,)] = connection.execute(f"select count(*) from ({sql})").fetchall()
        order = "cost desc, source_file, source_row, age"
        query = f"select * replace (cost::double as cost) from ({sql}) order by {order}"
        return Listing(size, lambda rows: f"{query} limit {rows}")

    return {f"claims-{alert['number']}": listing(alert["sql"]) for alert in alerts}


def _claims_sql(alert: Row, columns: dict[str, list[str]]) -> str:
    product = f"product = {quoted_text(alert['product'])}"
    conditions = [product]
    if alert.get("level") in ("subsystem", "system"):
        conditions += [f"{name} = {quoted_text(alert[name])}" for name in ("subsystem", "system") if alert[name]]
    elif earlier := json.loads(alert.get("earlier_numbers") or "[]"):
        conditions.append(f"failure_mode IN ({', '.join(map(quoted_text, [*earlier, alert['failure_mode']]))})")
    elif alert["failure_mode"] != ALL:
        conditions.append(f"failure_mode = {quoted_text(alert['failure_mode'])}")
    if alert["kind"] == "group":
        table = "units" if column_named(alert["attribute"], columns["units"]) else "claims"
        column = column_named(alert["attribute"], columns[table])
        own = f"{quoted_name(column)} = {quoted_text(alert['value'])}" if column else "false"
    else:
        table, day = (
            ("units", "production_date") if alert["kind"].startswith("production") else ("claims", "failure_date")
        )
        own = f"{day} >= '{alert['period']}'"
        own += f" AND {day} <= last_day(DATE '{alert['last_period']}')" if alert["last_period"] else ""
    conditions.append(own if table == "claims" else f"unit_id IN (SELECT unit_id FROM units WHERE {product} AND {own})")
    shown = "claim_id, unit_id, failure_mode, failure_date, age, quantity, cost, source_file, source_row"
    return f"SELECT {shown}\nFROM claims\nWHERE " + "\n  AND ".join(conditions)
