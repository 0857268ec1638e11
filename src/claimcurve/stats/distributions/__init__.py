"""The named distributions, and means over them."""
