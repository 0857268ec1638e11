"""Bytes to typed rows: dialects, headers, dates, numbers and layouts."""
