"""Spare parts: each product's demand, and one plan of stock for all products."""
