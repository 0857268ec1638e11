"""Runs the estimators and policies for one product and lays their answers out as result rows."""
