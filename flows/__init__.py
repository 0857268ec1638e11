"""Prefect flows: the order of the pipeline, its retries and its concurrency."""
