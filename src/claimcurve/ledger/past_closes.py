"""What the accounts need of the closes that lie before as_of."""

from __future__ import annotations

from datetime import date

from duckdb import DuckDBPyConnection as Connection

from claimcurve.errors import ClaimcurveError
from claimcurve.ledger.books import PastClose
from claimcurve.ledger.rules.inputs import set_files
from claimcurve.ledger.rules.warnings import Caution
from claimcurve.stats.accounts.position import Position
from claimcurve.store.closes import Close, standing

_OPEN_AT_CLOSES = """
    create table open_at_closes as
    select claim_name(claim_id, unit_id, failure_date, failure_mode) as claim, max(as_of) as open_until,
        if(is_part_paid, line_name(line, original_cost), null) as line
    from read_parquet(getvariable('open_claims'), hive_partitioning = false)
    group by all
"""


def load_past_closes(
    connection: Connection, closes: list[Close], as_of: date | None, currency: str | None
) -> tuple[list[Close], list[Caution]]:
    """Those that a roll-forward can open at, and with any the table `open_at_closes`."""
    past, cautions = [], []
    for close in standing(closes):
        if currency and close.record.currency not in (None, currency):
            message = f"The close {close.name} is in {close.record.currency}, and these results are in {currency}."
            cautions.append(Caution(f"{message} No roll-forward opens at it, and it has no record of estimates."))
        elif as_of and close.record.as_of < as_of:
            if not close.is_intact(path := close.open_claims):
                raise ClaimcurveError(f"{path}, of the close {close.name}, is damaged. Restore it from a backup.")
            past.append(close)
    if past:
        set_files(connection, "open_claims", [str(close.open_claims) for close in past])
        connection.execute(_OPEN_AT_CLOSES)
    return past, cautions


def closes_of(product: str, closes: list[Close]) -> list[PastClose]:
    """A product that a close did not have, or had no reserve for, stood at nothing in it."""
    found = []
    for close in closes:
        own = [each for each in close.record.liabilities if each.product == product]
        positions = {
            each.liability: Position.of(each.reserve, each.present_value, each.discount_rate, each.payments)
            for each in own
            if each.reserve is not None and each.present_value is not None
        }
        day, paid = own[0].as_of if own else close.record.as_of, {each.liability: each.paid for each in own}
        found.append(PastClose(close.name, day, positions, paid, close.record.rates, close.record.campaigns))
    return found
