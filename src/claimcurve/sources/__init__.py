"""Snapshots of databases and object stores, which then are uploads like any file."""
