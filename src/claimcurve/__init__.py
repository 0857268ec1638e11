"""Warranty analytics: what fails, what it will cost, and which warranty to offer."""

__version__ = "0.1.0"
