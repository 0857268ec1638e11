"""Whose fault it is: the proportional rates model over the units' columns."""
