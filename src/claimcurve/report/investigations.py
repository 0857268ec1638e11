"""The investigations, which span products and so have their own section of the page."""

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.report.payloads import packed_json
from claimcurve.results.wording import campaign_in_words, fix_in_words


def packed_investigations(connection: Connection) -> str | None:
    if not (rows := records(connection, "from investigations")):
        return None
    [(confidence, currency)] = connection.execute(
        "select any_value(confidence), any_value(currency) from products"
    ).fetchall()
    return packed_json(
        {
            "investigations": [
                row | {"fix": fix_in_words(row), "campaign": campaign_in_words(row, currency)} for row in rows
            ],
            "months": records(connection, "from investigation_months"),
            "choices": records(connection, "from campaign_choices"),
            "confidence": confidence,
        }
    )
