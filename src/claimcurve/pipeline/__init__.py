"""The refresh, whoever runs it: the job, its stages, the registry of steps and the local runner."""
