"""What a refresh found, in a few lines: for the terminal, and for Prefect's UI."""

from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import reading, records
from claimcurve.db.sqlfiles import render
from claimcurve.results import headlines
from claimcurve.results.older import as_current
from claimcurve.results.outcome import Outcome
from claimcurve.results.recommendations import in_words
from claimcurve.results.wording import (
    about,
    alert_money,
    alert_part,
    alert_products,
    alert_subject,
    campaign_in_words,
    counted,
    defect_outlook,
    fix_in_words,
    percent,
    some,
)

DEGRADED = "Degraded: these results are incomplete"

_MOST_FAILURES = 8
_MOST_PRODUCTS, _MOST_ADVISED, _MOST_ALERTS, _MOST_WARNINGS = 8, 5, 8, 20
_RATES_OF_TODAY = """
    select currency, arg_max(rate, coalesce(rate_date, '-infinity')) from exchange_rates
    where currency in (select original_currency from claims)
        and coalesce(rate_date <= (select max(as_of) from products), true)
    group by currency having bool_or(rate != 1) order by currency
"""
_TRENDS = {
    "improving": "improving",
    "constant": "no clear trend",
    "wearing_out": "wearing out",
    "mixed": "mixed trend",
    "new_defect": "a new defect",
}


def summarise(outcome: Outcome) -> dict[str, list[str]]:
    """Headings with their lines, the most urgent first."""
    with reading(outcome.database) as connection:
        paths = [str(path) for path in (outcome.database, outcome.report) if path]
        return summary_of(connection, outcome.new_alerts, outcome.refused) | {"Results": paths}


def summary_of(
    connection: Connection, new_alerts: list[dict[str, Any]], refused: dict[str, str], alerts: str = "New alerts"
) -> dict[str, list[str]]:
    with as_current(connection):
        products = records(connection, render("results/headlines", modes=headlines.MODES, trends=headlines.TRENDS))
        sections = {
            DEGRADED: _capped(failures_in(connection), _MOST_FAILURES, "analysis_status"),
            "New defects": _capped(_defects(connection), _MOST_ALERTS, "failure_models"),
            alerts: _capped([describe_alert(alert) for alert in new_alerts], _MOST_ALERTS, "alerts"),
            "Investigations": _capped(_investigations(connection), _MOST_ALERTS, "investigations"),
            "Refused": [f"{name}: {cause}" for name, cause in refused.items()],
            "Rows": _rows(connection),
            "Products": _capped([_product(each) for each in products], _MOST_PRODUCTS, "products"),
            "Reserve": _reserve(connection),
            "Worth acting on": _capped(_advice(connection), _MOST_ADVISED, "recommendations"),
            "Warnings": _capped(_warnings(connection, refused), _MOST_WARNINGS, "warnings"),
        }
    return {heading: lines for heading, lines in sections.items() if lines}


def failures_in(connection: Connection) -> list[str]:
    return [failure for (failure,) in connection.execute(render("results/failures")).fetchall()]


def describe_alert(alert: dict[str, Any]) -> str:
    money = alert_money(alert)
    return (
        f"{alert_products(alert)}, {alert_part(alert)}: {alert_subject(alert)} come to {alert['observed']:,.0f} claims "
        f"where {about(alert['expected'])} were expected"
        + (f", at a cost of {money:,.0f} in all." if money else ".")
        + (f" It is there after the fix of {alert['investigation']}." if alert.get("is_back") else "")
    )


def _capped(lines: list[str], most: int, table: str) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"… and {len(lines) - most:,} more in the table {table}."]


def _defects(connection: Connection) -> list[str]:
    [(currency,)] = connection.execute("select any_value(currency) from products").fetchall()
    return [
        f"{row['failure_mode']} ({some(row['products'], 'product')}), in {defect_outlook(row, currency)}"
        for row in records(connection, headlines.DEFECTS_BY_MODE)
    ]


def _investigations(connection: Connection) -> list[str]:
    lines = []
    for row in records(
        connection, "select *, (select any_value(currency) from products) as currency from investigations"
    ):
        state = ", ".join(filter(None, (row["status"], row["owner"])))
        size = "It cannot be followed." if row["claims"] is None else f"{counted(row['claims'], 'claim')} so far."
        sentences = (size, fix_in_words(row), campaign_in_words(row, row["currency"]))
        lines.append(f"{row['investigation']} ({state}): {' '.join(filter(None, sentences))}")
    return lines


def _advice(connection: Connection) -> list[str]:
    rows = records(connection, "from recommendations join products using (product) where worth_acting_on order by rank")
    return [f"{row['product']}: {in_words(row, row['currency'])}" for row in rows]


def _rows(connection: Connection) -> list[str]:
    if not (loaded := records(connection, headlines.LOADED)):
        return ["No file is loaded."]
    [row] = loaded
    statuses = "{rows_used:,} loaded, {rows_set_aside:,} set aside, {rows_superseded:,} superseded".format(**row)
    lines = [f"{counted(row['rows_read'], 'row')} in {counted(row['files'], 'file')}: {statuses}."]
    if reasons := records(connection, headlines.SET_ASIDE):
        listed = ", ".join(f"{each['row_count']:,} {each['reason']}" for each in reasons)
        money = f", with costs of {row['cost_set_aside']:,.2f}" if row["cost_set_aside"] else ""
        lines.append(f"Set aside{money}: {listed}. The table set_aside_rows has each one.")
    return lines


def _product(row: dict[str, Any]) -> str:
    as_of = f" as of {row['as_of']}" if row["as_of"] else ""
    units = f"{counted(row['units'], 'unit')} and " if row["units"] else ""
    line = f"{row['product']}: {units}{counted(row['claims'], 'claim')}{as_of}"
    line += f"; {_TRENDS[row['trend']]} (beta {row['beta']:.2f})." if row["trend"] else "."
    modes = [
        f"{mode['name']} {mode['share']:.0%}" + (f" ({_TRENDS[mode['trend']]})" if mode["trend"] else "")
        for mode in row["leading_modes"] or []
    ]
    return f"{line}\n    Leading modes: {', '.join(modes)}." if modes else line


def _reserve(connection: Connection) -> list[str]:
    if not (totals := records(connection, headlines.TOTAL_RESERVE)):
        return []
    total, currency = totals[0], records(connection, "from products")[0]["currency"]
    amount = f"{total['reserve']:,.0f} {currency or ''}".strip()
    if total["reserve_upper"]:
        amount += f", between {total['reserve_lower']:,.0f} and {total['reserve_upper']:,.0f}"
    if total["products_left_out"]:
        amount += f", without {counted(total['products_left_out'], 'product')} with none"
    lines = [f"{amount}."]
    earlier = [run for run in records(connection, "from runs")[:-1] if run["status"] != "failed"]
    if earlier and (last := earlier[-1]["reserve"]) is not None:
        move = round(total["reserve"] - last)
        words = f"{'Up' if move > 0 else 'Down'} {abs(move):,} from {last:,.0f}" if move else "The same as"
        lines.append(f"{words} at the last refresh." + " `claimcurve diff` says why." * bool(move))
    if round(total["present_value"] or total["reserve"]) != round(total["reserve"]):
        lines.append(f"Its present value is {total['present_value']:,.0f}.")
    if apart := connection.execute(headlines.OTHER_LIABILITIES).fetchall():
        lines.append(f"Beside it: {' and '.join(f'{name} {amount:,.0f}' for name, amount in apart)}.")
    if rates := connection.execute(_RATES_OF_TODAY).fetchall():
        lines.append(
            f"It takes {', '.join(f'1 {code} as {rate:g}' for code, rate in rates)} {currency or ''}".strip() + "."
        )
    return lines + [
        f"In {counted(row['runs'], 'backtest')} the forecast was off by {percent(row['error'])}, and a planner's rule "
        f"by {percent(row['rule_error'])}; {row['held']} lay within their bounds."
        for row in records(connection, headlines.FORECAST_RECORD)[:1]
        if row["rule_error"] is not None
    ]


def _warnings(connection: Connection, refused: dict[str, str]) -> list[str]:
    lines = []
    for message, source_file, products in connection.execute(headlines.WARNINGS).fetchall():
        if source_file not in refused:
            subject = source_file or some(products or [], "product")
            lines.append(f"{subject}: {message}" if subject else message)
    return lines
