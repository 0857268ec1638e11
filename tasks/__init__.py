"""Prefect's tasks: one for each stage of the pipeline, and for each step of each batch of products."""
