"""Any part of a fleet, from the published rows: which rows it has, and its rates."""
