"""Spare parts: the demand for each part in each region, and the stock that meets it."""
