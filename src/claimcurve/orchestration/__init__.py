"""Finds or starts the Prefect server that a flow needs."""
