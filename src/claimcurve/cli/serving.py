"""The command that stays up."""

import signal
from contextlib import suppress
from datetime import datetime
from typing import Annotated

import typer

from claimcurve.cli.options import HERE, Folder, Verbose
from claimcurve.cli.terminal import one_message, say
from claimcurve.store import progress


def serve(
    folder: Folder = HERE,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="The port of Prefect's UI.", show_default="4200, if free"),
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Stay up: refresh every night and after each upload."""
    from claimcurve.orchestration import refreshing

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with one_message(verbose), progress.listening(_note), suppress(KeyboardInterrupt):
        refreshing.serve(folder, port=port, verbose=verbose)
    _note("Stopped.")


def _note(news: str) -> None:
    say(f"{datetime.now():%Y-%m-%d %H:%M:%S}  {news}")
