"""Cells to a table: its header, its fields and its rows of data."""
