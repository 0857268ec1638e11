"""A slice's own alerts, with the ids that the refresh gave the same ones, and with their claims."""

from datetime import date

import numpy as np
import pyarrow as pa

from claimcurve.analyses.findings import no_rows
from claimcurve.analyses.totals import by_money
from claimcurve.db.reading import records
from claimcurve.pipeline.slicing.inherited import OF_ALERTS, Inheritance
from claimcurve.pipeline.stepping import Rows
from claimcurve.results.building.alert_register import Register
from claimcurve.results.wording import products_of
from claimcurve.slices.alerts import alert_claims, claims_behind, claims_meeting, with_conditions

_KEPT = ("investigation", "is_back")


def completed_alerts(inheritance: Inheritance, tables: Rows) -> Rows:
    """Notes are read for the whole fleet only, so it has those text alerts whose products it holds whole."""
    selection, fleet = inheritance.selection, inheritance.selection.fleet
    published = records(fleet.connection, "from alerts")
    found, watched = ([with_conditions(row, fleet) for row in tables[name].to_pylist()] for name in OF_ALERTS[:2])
    by_id = {row.get("alert_id"): row for row in published}
    rows = [
        row | {name: by_id.get(row["alert_id"], {}).get(name) for name in _KEPT}
        for row in Register.of(published, date.max).recognised(found)
    ]
    own = claims_meeting(fleet, selection.conditions, selection.scope)
    behind = {str(row["alert_id"]): claims_behind(row, fleet) for row in rows}
    claims = [alert_claims(fleet, {name: np.compress(own[each], each) for name, each in behind.items()})]
    whole = {name for name, is_whole in inheritance.products.items() if is_whole}
    if texts := [row for row in published if row["kind"] == "text" and whole.issuperset(products_of(row))]:
        query = "from alert_claims where list_contains(?, alert_id)"
        theirs = fleet.connection.sql(query, params=[[row["alert_id"] for row in texts]]).to_arrow_table()
        claims.append(theirs.cast(claims[0].schema))
    return {
        "alerts": by_money(pa.Table.from_pylist(rows + texts, no_rows("alerts").schema)),
        "watch_list": pa.Table.from_pylist(watched, no_rows("watch_list").schema),
        "alert_claims": pa.concat_tables(claims),
    }
