"""The fitted models and the cost of each warranty."""

from claimcurve.schema.table import Table

TABLES: tuple[Table, ...] = ()
