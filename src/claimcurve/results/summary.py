"""What a refresh found, in a few lines: for the terminal, and for Prefect's UI."""

from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import reading, records
from claimcurve.db.sqlfiles import quoted_name, render
from claimcurve.results.outcome import Outcome
from claimcurve.results.recommendations import recommendations
from claimcurve.results.wording import alert_money, alert_subject, counted
from claimcurve.stats.labels import ALL

DEGRADED = "Degraded: these results are incomplete"

_MOST_FAILURES = 8
_MOST_PRODUCTS, _MOST_ADVISED, _MOST_ALERTS, _MOST_WARNINGS = 8, 3, 8, 20
_TRENDS = {"improving": "improving", "constant": "no clear trend", "wearing_out": "wearing out", "mixed": "mixed trend"}


def summarise(outcome: Outcome) -> dict[str, list[str]]:
    """Headings with their lines, the most urgent first."""
    with reading(outcome.database) as connection:
        paths = [str(path) for path in (outcome.database, outcome.report) if path]
        return summary_of(connection, outcome.new_alerts, outcome.refused) | {"Results": paths}


def summary_of(
    connection: Connection, new_alerts: list[dict[str, Any]], refused: dict[str, str], alerts: str = "New alerts"
) -> dict[str, list[str]]:
    products = records(connection, render("results/headlines"))
    shown = {each["product"] for each in products[:_MOST_ADVISED]}
    advice = recommendations(lambda table: records(connection, f"from {quoted_name(table)}"))
    sections = {
        DEGRADED: _capped(failures_in(connection), _MOST_FAILURES, "analysis_status"),
        alerts: _capped([describe_alert(alert) for alert in new_alerts], _MOST_ALERTS, "alerts"),
        "Refused": [f"{name}: {cause}" for name, cause in refused.items()],
        "Rows": _rows(connection),
        "Products": _capped([_product(each) for each in products], _MOST_PRODUCTS, "products"),
        "Reserve": _reserve(connection),
        "Policies": [f"{product}: {sentence}" for product, sentence in advice if product in shown],
        "Warnings": _capped(_warnings(connection, refused), _MOST_WARNINGS, "warnings"),
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def failures_in(connection: Connection) -> list[str]:
    return [failure for (failure,) in connection.execute(render("results/failures")).fetchall()]


def describe_alert(alert: dict[str, Any]) -> str:
    money = alert_money(alert)
    return (
        f"{alert['product']}, {alert['failure_mode']}: {alert_subject(alert)} come to {alert['observed']:,.0f} claims "
        f"where {alert['expected']:,.1f} were expected" + (f", at a cost of {money:,.0f} in all." if money else ".")
    )


def _capped(lines: list[str], most: int, table: str) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"… and {len(lines) - most:,} more in the table {table}."]


def _rows(connection: Connection) -> list[str]:
    [(files, read, used, aside, superseded, cost_aside)] = connection.execute("""
        select count(*), sum(rows_read), sum(rows_used), sum(rows_set_aside), sum(rows_superseded), sum(cost_set_aside)
        from uploads where status = 'loaded'
    """).fetchall()
    if not files:
        return ["No file is loaded."]
    statuses = f"{used:,} loaded, {aside:,} set aside, {superseded:,} superseded"
    lines = [f"{counted(read, 'row')} in {counted(files, 'file')}: {statuses}."]
    if aside:
        reasons = connection.execute("select reason, count(*) from set_aside_rows group by 1 order by 2 desc, 1")
        listed = ", ".join(f"{count:,} {reason}" for reason, count in reasons.fetchall())
        money = f", with costs of {cost_aside:,.2f}" if cost_aside else ""
        lines.append(f"Set aside{money}: {listed}. The table set_aside_rows has each one.")
    return lines


def _product(row: dict[str, Any]) -> str:
    as_of = f" as of {row['as_of']}" if row["as_of"] else ""
    line = f"{row['product']}: {counted(row['units'], 'unit')} and {counted(row['claims'], 'claim')}{as_of}"
    line += f"; {_TRENDS[row['trend']]} (beta {row['beta']:.2f})." if row["trend"] else "."
    modes = [
        f"{mode['name']} {mode['share']:.0%}" + (f" ({_TRENDS[mode['trend']]})" if mode["trend"] else "")
        for mode in row["leading_modes"] or []
    ]
    return f"{line}\n    Leading modes: {', '.join(modes)}." if modes else line


def _reserve(connection: Connection) -> list[str]:
    totals = [row for row in records(connection, "from warranty_reserve") if row["product"] == ALL]
    if not totals or (total := totals[0])["reserve"] is None:
        return []
    currency = records(connection, "from products")[0].get("currency")
    lines = [
        f"{total['reserve']:,.0f}"
        + (f" {currency}" if currency else "")
        + (
            f", between {total['reserve_lower']:,.0f} and {total['reserve_upper']:,.0f}"
            if total["reserve_upper"]
            else ""
        )
        + (
            f", without {counted(total['products_left_out'], 'product')} with none."
            if total["products_left_out"]
            else "."
        )
    ]
    earlier = [run for run in records(connection, "from runs")[:-1] if run["status"] != "failed"]
    if earlier and (last := earlier[-1].get("reserve")) is not None:
        move = round(total["reserve"] - last)
        words = f"{'Up' if move > 0 else 'Down'} {abs(move):,} from {last:,.0f}" if move else "The same as"
        lines.append(f"{words} at the last refresh." + " `claimcurve diff` says why." * bool(move))
    if "present_value" in total:
        if round(total["present_value"] or total["reserve"]) != round(total["reserve"]):
            lines.append(f"Its present value is {total['present_value']:,.0f}.")
        apart = connection.execute("""
            select liability, sum(reserve) from liabilities where liability in ('goodwill', 'recall')
            group by 1 having sum(reserve) > 0 order by 1
        """).fetchall()
        lines += [f"Beside it: {' and '.join(f'{name} {amount:,.0f}' for name, amount in apart)}."] * bool(apart)
    return lines + _record(records(connection, "from forecast_backtest"))


def _record(tests: list[dict[str, Any]]) -> list[str]:
    actual = sum(test["actual"] for test in tests)
    if not actual or "rule_predicted" not in tests[0]:
        return []
    own, rule = (sum(abs(t[name] - t["actual"]) for t in tests) / actual for name in ("predicted", "rule_predicted"))
    return [
        f"In {counted(len(tests), 'backtest')} the forecast was off by {own:.0%}, and a planner's rule by {rule:.0%}; "
        f"{sum(test['within_bounds'] for test in tests)} lay within their bounds."
    ]


def _warnings(connection: Connection, refused: dict[str, str]) -> list[str]:
    """A message that several products share is said once."""
    warnings = connection.execute("""
        select source_file, list(product order by product) filter (where product != '(all)'), message
        from warnings group by source_file, message order by min(rowid)
    """).fetchall()
    lines = []
    for source_file, products, message in warnings:
        if source_file not in refused:
            about = source_file or (
                f"{len(products)} products" if len(products or []) > 3 else ", ".join(products or [])
            )
            lines.append(f"{about}: {message}" if about else message)
    return lines
