"""The commands that refresh a workspace, once or for as long as they stay up."""

import shlex
import signal
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from claimcurve.cli.options import HERE, Folder, Output, Verbose
from claimcurve.cli.terminal import one_message, say, showing_progress
from claimcurve.orchestration import LOCAL_DASK
from claimcurve.store import progress

if TYPE_CHECKING:
    from claimcurve.results.outcome import Outcome


def day_option(meaning: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=meaning)


def run(
    folder: Folder = HERE,
    as_of: Annotated[datetime | None, day_option("The last day that the data cover, in place of the setting.")] = None,
    known_on: Annotated[
        datetime | None, day_option("Use only the uploads received by this day. Needs --output.")
    ] = None,
    output: Output = None,
    force: Annotated[bool, typer.Option("--force", help="Analyse everything again, changed or not.")] = False,
    dask: Annotated[
        str | None, typer.Option(metavar="[ADDRESS]", help="Analyse on Dask: locally, or at a scheduler's address.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="If an analysis fails, publish nothing and exit 1.")] = False,
    verbose: Verbose = False,
) -> None:
    """Refresh the results from the files in the inbox."""
    from claimcurve.orchestration.refreshing import refresh

    with one_message(verbose):
        with showing_progress():
            days = {"as_of": as_of and as_of.date(), "known_on": known_on and known_on.date()}
            outcome = refresh(folder, **days, output=output, force=force, dask=dask, verbose=verbose, strict=strict)
        if outcome.refreshed:
            print_summary(outcome)
        else:
            say(f"Nothing changed since the last refresh: {outcome.database} is up to date. --force refreshes anyway.")
    raise typer.Exit(outcome.exit_status)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A new workspace.")] = Path("demo"),
    tutorial: Annotated[bool, typer.Option("--tutorial", help="Only write the tutorial's messy files.")] = False,
    verbose: Verbose = False,
) -> None:
    """Simulate a fleet into a new workspace, close a quarter, refresh the next, and show what was found."""
    from claimcurve.orchestration.closing import close
    from claimcurve.orchestration.refreshing import refresh
    from claimcurve.results.building.alert_register import Register
    from claimcurve.simulation.demo import FIRST_CLOSE, write_demo
    from claimcurve.simulation.extract import write_extract
    from claimcurve.store.workspace import Workspace

    with one_message(verbose):
        if tutorial:
            write_extract(Workspace.at(folder).root)
            say(f"The tutorial's files are in {folder / 'inbox'}.")
            return
        with showing_progress():
            progress.announce("Simulating a fleet")
            if write_demo(Workspace.at(folder).root):
                name, day = FIRST_CLOSE
                progress.announce(f"Closing {name}")
                close(name, folder, day, verbose)
                Register([]).save(Workspace.at(folder))  # its alerts were shown to no one, so they are still new
                progress.announce("Refreshing the next quarter")
            outcome = refresh(folder, verbose=verbose)
        print_summary(outcome)
    there = shlex.quote(str(folder))
    say("Try next", "bold")
    say(f"  Open {folder / 'report.html'} in a browser.")
    say(f'  claimcurve query "SELECT product, failure_mode, beta, trend FROM power_law_fits" {there}')
    say("  claimcurve init my-fleet, then put your own files in my-fleet/inbox and: claimcurve run my-fleet")
    raise typer.Exit(outcome.exit_status)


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


def with_dask_address(arguments: list[str]) -> list[str]:
    """Give a bare `--dask` its value, as Typer has no options whose value may be left out."""
    if "--dask" not in arguments:
        return arguments
    after = arguments.index("--dask") + 1
    following = arguments[after] if after < len(arguments) else "-"
    has_value = following == LOCAL_DASK or (":" in following and not Path(following).exists())
    return arguments if has_value else [*arguments[:after], LOCAL_DASK, *arguments[after:]]


def _note(news: str) -> None:
    say(f"{datetime.now():%Y-%m-%d %H:%M:%S}  {news}")


def print_summary(outcome: "Outcome") -> None:
    from claimcurve.results.summary import summarise

    for heading, lines in summarise(outcome).items():
        say(heading, "bold")
        for line in lines:
            say(f"  {line}")
        say()
