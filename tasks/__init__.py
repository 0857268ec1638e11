"""Prefect tasks: each fetches its inputs, calls the library and hands on paths."""
