"""What went in."""

from claimcurve.schema.table import Table

TABLES: tuple[Table, ...] = ()
