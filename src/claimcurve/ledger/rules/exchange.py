"""Brings each cost into the currency of the results, at the rate of its own day."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlFolder, render, set_variables
from claimcurve.errors import UsageError
from claimcurve.ledger.rules.inputs import create_table
from claimcurve.ledger.rules.warnings import Caution
from claimcurve.settings import Settings
from claimcurve.stats.accounts.exchange import ExchangeRates

_LARGEST_MOVE = 1.5  # from one rate to the next; a currency seldom moves so far, and an inverted rate often does
_LEAP = 0.1  # in the log; the main currencies seldom move so far in a month
_STALE_DAYS = 45  # a file of monthly rates that has missed a month
_WITH_COSTS = ("event_versions", "claim_editions", "claim_standings", "claim_version_statuses", "lines_in_force")
_UNRATED = """
    select distinct currency from (
        select original_currency as currency from claim_rows where original_cost is not null
        union all select original_currency from event_rows where original_cost is not null
        union all select currency from contract_rows where price is not null
    )
    where currency is not null and currency not in (select currency from exchange_rates)
    order by currency
"""
_FOREIGN = """
    select currency, list(holds_from - date '1970-01-01' order by holds_from), list(rate::double order by holds_from)
    from exchange_rates
    where holds_from <= coalesce(getvariable('as_of'), getvariable('today'))
    group by currency having bool_or(rate != 1) order by currency
"""


def load_rates(connection: Connection, rules: SqlFolder, settings: Settings, currency: str | None) -> ExchangeRates:
    """The table `exchange_rates`, once as_of is known."""
    stated = [(code, day, Decimal(repr(rate))) for code, own in settings.stated_rates.items() for day, rate in own]
    create_table(connection, "stated_rates", {"currency": str, "rate_date": date, "rate": pl.Decimal(20, 10)}, stated)
    set_variables(connection, currency=currency)
    rules.make("exchange_rates")
    foreign = connection.execute(_FOREIGN).fetchall()
    connection.execute("set variable foreign_currencies = ?::varchar[]", [[code for code, *_ in foreign]])
    [(has_dates, has_files)] = connection.execute(
        "select count(rate_date) > 0, exists (from versions where contains(kind, 'rates')) from exchange_rates"
    ).fetchall()
    rules.variables["has_dated_rates"] = has_dates
    # A file was admitted on the strength of rates that a later version, or an expectation, has taken away.
    if has_files and (unrated := [code for (code,) in connection.execute(_UNRATED).fetchall() if code != currency]):
        raise UsageError(f"No rate of {' or '.join(unrated)} is in force. Give it in a file, or under [currencies].")
    return ExchangeRates(
        tuple(code for code, _, _ in foreign),
        tuple(np.array(days) for _, days, _ in foreign),
        tuple(np.array(rates) for _, _, rates in foreign),
    )


def convert_by_date(connection: Connection, rules: SqlFolder) -> list[Caution]:
    """Which day a cost goes by is known only once the versions are settled, so those tables are made twice."""
    if not rules.variables["has_dated_rates"]:
        return []
    rules.make(*_WITH_COSTS)
    connection.execute(f"create table converted as {render('exchange/converted')}")
    connection.execute(f"create table converted_repeats as {render('exchange/converted_repeats')}")
    connection.execute("""
        update claim_rows set cost = converted.cost from converted where claim_rows.row_id = converted.row_id;
        update repeated_costs set cost = converted_repeats.cost
        from converted_repeats where repeated_costs.rowid = converted_repeats.tally;
        update event_rows set cost = original_cost::decimal(28, 6) * rate
        from todays_rates where original_currency = todays_rates.currency
    """)
    rules.remake(*_WITH_COSTS)
    doubts = render("exchange/doubts", largest_move=_LARGEST_MOVE, leap=_LEAP, stale_days=_STALE_DAYS)
    return [Caution(message) for (message,) in connection.execute(doubts).fetchall()]
