"""What surrounds the flow: Prefect's server, the processes that do the work, and the service."""

LOCAL_DASK = "local"  # in place of a scheduler's address
