"""`claimcurve serve`: its Prefect server and deployment, the watch on the inbox, and the runs."""
