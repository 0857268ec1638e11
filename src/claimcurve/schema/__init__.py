"""Each published table and column, described once. The database, its comments and the dictionary come from here."""

from claimcurve.schema import curves, inputs, models, outlook, policies
from claimcurve.schema.table import Table

TABLES: dict[str, Table] = {
    table.name: table for area in (inputs, curves, models, outlook, policies) for table in area.TABLES
}
