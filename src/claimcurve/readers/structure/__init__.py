"""Cells to a table: its header, its layout and its rows of data."""
