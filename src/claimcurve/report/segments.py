"""The saved segments, which span products and so have their own section of the page."""

from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.report.payloads import packed_json
from claimcurve.stats.constants.thresholds import JUDGEMENT

# Every month is kept of the first product only, which is (all) where the products can be pooled. It is the one drawn.
_RATES = f"""
    select *,
        at_risk >= {JUDGEMENT.mature_share} * units as is_mature,
        dense_rank() over (partition by segment order by product != '(all)', units desc, product) = 1 as is_drawn
    from segment_rates
    qualify is_drawn or months_in_service in (3, 6) or months_in_service % 12 = 0
    order by segment, is_drawn desc, product, months_in_service
"""


def packed_segments(connection: Connection) -> str | None:
    segments: list[dict[str, Any]] = records(connection, "from segments")
    if not segments:
        return None
    [(confidence,)] = connection.execute("select any_value(confidence) from products").fetchall()
    return packed_json({"segments": segments, "rates": records(connection, _RATES), "confidence": confidence})
