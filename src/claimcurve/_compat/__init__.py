"""Released names that have moved or been superseded, and nothing else."""
