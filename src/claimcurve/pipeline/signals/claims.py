"""The published claims as the arrays that the scans of shares need."""

import numpy as np
import polars as pl

from claimcurve.db.sqlfiles import quoted_name
from claimcurve.ledger.bookkeeping import REPAIRER
from claimcurve.ledger.rules.notes import vague_modes
from claimcurve.settings.signals import TextRules
from claimcurve.slices.alerts import build_date
from claimcurve.slices.columns import Field
from claimcurve.slices.published import PublishedFleet
from claimcurve.stats.months import DAYS_IN_MONTH
from claimcurve.stats.numerics.arrays import Ints
from claimcurve.text.corpus import Claims

PRODUCT, MODE = Field("claims", "product"), Field("claims", "failure_mode")
IN_MONTHS = "date_diff('month', date '1970-01-01', {})"
_MONTH = f"coalesce({IN_MONTHS}, 0)"


def dated_claims(fleet: PublishedFleet, rules: TextRules, where: str = "true") -> tuple[Ints, Claims]:
    """With their places in the table. An event list has no dates, and a chart neither notes nor modes."""
    ask, columns = fleet.connection.sql, fleet.columns
    cells = f"failure_date is not null and {where} as is_in, {_MONTH.format('failure_date')} as failed"
    cells += ", coalesce(coalesce(report_date, failure_date) - date '1970-01-01', 0) as written"
    rows = ask(f"select {cells}, age, quantity::double as weight, (cost / quantity)::double as cost from claims").pl()
    product, mode = columns.coded(PRODUCT), columns.coded(MODE)
    charts = [name for name, basis in fleet.bases.items() if basis.layout == "nevada"]
    is_in = (
        rows["is_in"].to_numpy()
        & ~product.values.is_in(charts).to_numpy()[product.codes]
        & (rows["weight"] > 0).to_numpy()
    )
    places = np.flatnonzero(is_in)
    rows, unit = rows.filter(is_in), fleet.unit_of_claims[places]
    built = ask(f"select {_MONTH.format(build_date(fleet, [*fleet.bases]))} from {columns.source('units')}").pl()
    is_counted = ask("select unit_id is null or batch_date is not null from claims").pl().to_series().to_numpy()[places]
    repairers = [name for name in columns.stored["claims"] if REPAIRER.fullmatch(name)][:1]
    dealers = [columns.coded(Field("claims", quoted_name(name))).codes[places] for name in repairers]
    return places, Claims(
        product=product.codes[places],
        mode=mode.codes[places],
        is_vague=mode.values.is_in(vague_modes(rules, mode.values)).to_numpy()[mode.codes[places]],
        has_units=unit >= 0,
        built=np.append(built.to_series().to_numpy(), 0)[unit],
        failed=rows["failed"].to_numpy(),
        written=rows["written"].to_numpy(),
        age_months=rows["age"].cast(pl.Float64).to_numpy() / DAYS_IN_MONTH,
        unit=np.where(is_counted | (unit < 0), -1 - places, unit),
        dealer=dealers[0] if dealers else np.full(len(places), -1),
        weight=rows["weight"].to_numpy(),
        cost=rows["cost"].to_numpy(),
    )
