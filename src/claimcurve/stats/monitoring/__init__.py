"""Scans for months that stand out."""
