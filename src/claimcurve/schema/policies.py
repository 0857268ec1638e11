"""The optimal policies."""

from claimcurve.schema.table import Table

TABLES: tuple[Table, ...] = ()
