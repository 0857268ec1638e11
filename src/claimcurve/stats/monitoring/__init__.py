"""Scans for faults in time, and the audit of claims."""
