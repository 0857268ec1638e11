"""Event lists: tables with ages and no dates."""
