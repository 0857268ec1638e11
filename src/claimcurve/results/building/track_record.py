"""Warns where a product's backtests, as the summary and the report give them, are poor."""

from collections.abc import Iterator

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.results.headlines import FORECAST_RECORD
from claimcurve.results.wording import percent

_POOR_ERROR, _NOTABLE_ERROR = 0.25, 0.1  # worth a warning: the first always, the second where the rule did far better
_CHANCE_ERRORS = 2.5  # Poisson standard deviations, within which no forecast could have done better
_POOR = f"""
    from ({FORECAST_RECORD}) inner join (
        select product, {_CHANCE_ERRORS} * sum(sqrt(predicted)) / sum(actual) as by_chance
        from forecast_backtest group by product
    ) using (product)
    where runs - held >= greatest(runs / 2, 2)
        or error > greatest(by_chance, least({_POOR_ERROR}, greatest(1.5 * rule_error, {_NOTABLE_ERROR})))
    order by product
"""


def poor_records(connection: Connection) -> Iterator[dict[str, str]]:
    """As rows of `warnings`."""
    for row in records(connection, _POOR):
        off = "no claim came"
        if row["error"] is not None:
            off = f"it was off by {percent(row['error'])} (a planner's rule: {percent(row['rule_error'])})"
        message = (
            f"The forecast's own record here is poor: at {row['runs']} past cut-offs {off}, and "
            f"{row['runs'] - row['held']} fell outside their bounds. Read forecast_backtest before booking the reserve."
        )
        yield {"product": row["product"], "message": message}
