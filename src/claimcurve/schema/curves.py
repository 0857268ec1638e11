"""What happened: the observed curves."""

from claimcurve.schema.table import Table

TABLES: tuple[Table, ...] = ()
