"""Cohorts, alerts, the forecast and the reserve."""

from claimcurve.schema.table import Table

TABLES: tuple[Table, ...] = ()
