"""The command that closes a period."""

from datetime import datetime
from typing import Annotated

import typer

from claimcurve.cli.options import HERE, Folder, Verbose
from claimcurve.cli.running import day_option, print_summary
from claimcurve.cli.terminal import one_message, say, showing_progress
from claimcurve.errors import UsageError

_MOST_LISTED = 200
_FIRST_CLOSE = (
    "No close came before it. Its disclosure opens at reserve.rollforward_from or the last reserve.booked, and with "
    "neither it covers one month."
)


def close(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Of the close, such as 2024-Q3.")],
    folder: Folder = HERE,
    as_of: Annotated[datetime | None, day_option("The day to close, in place of the setting.")] = None,
    verify: Annotated[bool, typer.Option("--verify", help="Work it out again, and exit 1 if it differs.")] = False,
    reopen: Annotated[bool, typer.Option("--reopen", help="Take it back. That stays on record.")] = False,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is reopened.")] = None,
    verbose: Verbose = False,
) -> None:
    """Refresh, and freeze the results with the uploads and the settings behind them."""
    from claimcurve.orchestration import closing, refreshing
    from claimcurve.store import closes
    from claimcurve.store.workspace import Workspace

    with one_message(verbose):
        if verify + reopen + bool(as_of) > 1 or (reason and not reopen):
            raise UsageError("Give only one of --as-of, --verify and --reopen; --reason goes with --reopen.")
        if verify:
            raise typer.Exit(_verified(name, folder, verbose))
        workspace = Workspace.existing(folder)
        if reopen:
            say(f"Reopened {closes.reopen(workspace, name, reason).name}. The table close_log keeps it on record.")
            with showing_progress():
                outcome = refreshing.refresh(folder, verbose=verbose)
        else:
            with showing_progress():
                outcome = closing.close(name, folder, as_of and as_of.date(), verbose)
            print_summary(outcome)
            made = closes.find_close(workspace, name)
            say(f"Closed {made.name} as of {made.record.as_of}. It is frozen in {made.folder}.", "bold")
            if not made.record.earlier:
                say(_FIRST_CLOSE)
    raise typer.Exit(outcome.exit_status)


def _verified(name: str, folder: Folder, verbose: bool) -> int:
    from claimcurve.orchestration.closing import verify

    say("Working it out again in a new folder. Nothing in this workspace is changed.")
    with showing_progress():
        verdict = verify(name, folder, verbose)
    found, about = verdict.differences, f"{verdict.close.name}, as of {verdict.close.record.as_of},"
    if not found:
        say(f"{about} is verified: its {verdict.amounts:,} amounts came out the same, to the cent. {verdict.builds}")
        return 0
    say(f"{about} differs in {len(found):,} of its {verdict.amounts:,} amounts. {verdict.builds}", "bold")
    for line in found[:_MOST_LISTED]:
        say(f"  {line}")
    if len(found) > _MOST_LISTED:
        say(f"  and {len(found) - _MOST_LISTED:,} more")
    say("The frozen figures stand.")
    return 1
