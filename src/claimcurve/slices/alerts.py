"""Each alert as a slice: its conditions, and the claims behind it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from claimcurve.analyses.findings import no_rows
from claimcurve.db.sqlfiles import quoted_name, quoted_text
from claimcurve.ledger.rules.terms import column_named
from claimcurve.results.wording import products_of
from claimcurve.slices.columns import Field
from claimcurve.slices.conditions import Conditions
from claimcurve.slices.published import PublishedFleet
from claimcurve.stats.labels import ALL, UNKNOWN
from claimcurve.stats.monitoring.shares import CALENDAR, PRODUCTION
from claimcurve.stats.numerics.arrays import Flags, Ints

Row = dict[str, Any]

_USUAL_WAIT = """
    select count(*) - count(production_date), coalesce(floor(median(date_diff('month', production_date, sold))), 0)
    from (select *, coalesce(in_service_date, assumed_sale_date) as sold from units)
    where first_age is not null and list_contains(?, product)
"""


def one_of(column: str, values: Iterable[str]) -> str:
    texts = [*map(quoted_text, values)]
    return f"{column} = {texts[0]}" if len(texts) == 1 else f"{column} IN ({', '.join(texts)})"


def build_date(fleet: PublishedFleet, products: list[str]) -> str:
    """As SQL. As in the failure model, a unit with none was built as long before its sale as most are."""
    [(lacking, wait)] = fleet.connection.execute(_USUAL_WAIT, [products]).fetchall()
    sold = f"(sale_date - INTERVAL ({wait:.0f}) MONTH)::DATE" if wait else "sale_date"
    return f"coalesce(production_date, {sold})" if lacking else "production_date"


def with_conditions(alert: Row, fleet: PublishedFleet) -> Row:
    values = json.loads(alert["unit_values"] or "{}")
    values |= {alert["attribute"]: alert["value"]} if alert["kind"] == "group" else {}
    units = []
    for key, value in values.items():
        column = column_named(key, fleet.columns.further["units"]) or key
        name = column if column.isidentifier() and column.isascii() else quoted_name(column)
        units.append(f"{name} IS NULL" if value == UNKNOWN else one_of(name, [value]))
    if alert["axis"] == PRODUCTION:
        units.append(_in_months(build_date(fleet, products_of(alert)), alert))
    return alert | {
        "unit_values": json.dumps(values, ensure_ascii=False) if values else None,
        "units_condition": " AND ".join(units) or None,
        "claims_condition": alert["claims_condition"] or _of_its_modes(alert),
    }


def claims_meeting(fleet: PublishedFleet, conditions: Conditions, products: list[str]) -> Flags:
    """In the order of the table. With no `products`, all count."""
    chosen = fleet.meeting("claims", conditions.claims).rows
    if products:
        coded = fleet.columns.coded(Field("claims", "product"))
        chosen = chosen & coded.values.is_in(products).to_numpy()[coded.codes]
    if conditions.units:
        chosen = chosen & np.append(fleet.meeting("units", conditions.units).rows, False)[fleet.unit_of_claims]
    return chosen


def claims_behind(alert: Row, fleet: PublishedFleet) -> Ints:
    """Their places in the table."""
    conditions = Conditions(alert["units_condition"], alert["claims_condition"])
    if alert["axis"] == CALENDAR:
        conditions &= Conditions(claims=_in_months("failure_date", alert))
    return np.flatnonzero(claims_meeting(fleet, conditions, products_of(alert)))


def alert_claims(fleet: PublishedFleet, places: Mapping[str, Ints]) -> pa.Table:
    """The table of that name, from each `alert_id`'s claims."""
    blank = no_rows("alert_claims")
    if not places:
        return blank
    rows = np.concatenate([*places.values()])
    owners = pa.array([*places]).take(np.repeat(np.arange(len(places)), [*map(len, places.values())]))
    stored = fleet.columns.stored["claims"]  # an earlier version's results have no description
    cells = ", ".join(name if name in stored else f"null as {name}" for name in blank.column_names[1:])
    with fleet.connection.cursor() as connection:
        wanted, place = np.unique(fleet.row_ids["claims"][rows], return_inverse=True)
        connection.register("wanted", pa.table({"row_id": wanted}))
        claims = connection.sql(f"select {cells} from warranty.claims where rowid in (from wanted) order by rowid")
        return claims.to_arrow_table().take(place).add_column(0, "alert_id", owners).cast(blank.schema)


def _of_its_modes(alert: Row) -> str | None:
    if alert["level"] in ("subsystem", "system"):
        return " AND ".join(one_of(name, [alert[name]]) for name in ("subsystem", "system") if alert[name])
    modes = [*json.loads(alert["earlier_numbers"] or "[]"), alert["failure_mode"]]
    return None if modes == [ALL] else one_of("failure_mode", modes)


def _in_months(day: str, alert: Row) -> str:
    last: date | None = alert["last_period"]
    until = f" AND {day} < '{(last + timedelta(31)).replace(day=1)}'" if last else ""
    return f"{day} >= '{alert['period']}'{until}"
