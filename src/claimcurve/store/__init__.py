"""The only state of a workspace: the bytes of each upload, their manifest, and the record of runs."""
