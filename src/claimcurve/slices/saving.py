"""Writes a table of rates as a database of its own."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from claimcurve.db.drafting import drafting
from claimcurve.db.sqlfiles import quoted_text
from claimcurve.results.building.publishing import publish_database
from claimcurve.schema.slices import AGAINST_THE_REST, RATES


def write_rates(target: Path, rates: pl.DataFrame) -> None:
    with TemporaryDirectory(prefix=".claimcurve-", dir=target.parent) as folder:
        with drafting(draft := Path(folder, "draft.duckdb")) as connection:
            connection.register("given_rows", rates.to_arrow())
            connection.execute("create table rates as from given_rows")
            connection.execute("comment on table rates is 'One row for each group and month in service.'")
            for column in (each for each in (*RATES, *AGAINST_THE_REST) if each.name in rates.columns):
                connection.execute(f"comment on column rates.{column.name} is {quoted_text(column.meaning)}")
        publish_database(draft, target)
