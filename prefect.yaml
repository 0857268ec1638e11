# Deploys the refresh to your own Prefect server. docs/operations.md gives the commands.
name: claimcurve

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $CLAIMCURVE_WORKSPACE }}"

deployments:
  - name: warranty
    description: Refreshes a claimcurve workspace every night, and after each upload.
    entrypoint: claimcurve.flows.preloaded.refresh_flow
    parameters:
      workspace: "{{ $CLAIMCURVE_WORKSPACE }}" # an absolute path, as the worker sees it
    work_pool:
      name: claimcurve
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          OMP_NUM_THREADS: "1"
          OPENBLAS_NUM_THREADS: "1"
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    # Each event makes a run. Dropping the runs of a burst could miss its last file, and a run
    # that finds nothing new ends at once.
    triggers:
      - type: event
        name: Refresh the warranty results after an upload
        expect:
          - claimcurve.upload
        match:
          prefect.resource.id: claimcurve.inbox
