"""Runs the files in sql/ledger, which decide what counts, and hands each product on as arrays."""
