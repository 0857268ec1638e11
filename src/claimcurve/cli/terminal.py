"""What reaches the terminal: progress, plain text, and one message for each failure."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer
from rich.console import Console
from rich.text import Text

from claimcurve.errors import ClaimcurveError
from claimcurve.store import progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

out = Console(highlight=False, soft_wrap=True)
err = Console(stderr=True, highlight=False, soft_wrap=True)


def plain(text: str, style: str = "") -> Text:
    """Users' text as text: no markup is read, and no control character reaches the terminal."""
    return Text(_CONTROL.sub(lambda match: repr(match[0])[1:-1], text), style=style)


def say(text: str = "", style: str = "") -> None:
    out.print(plain(text, style))


@contextmanager
def one_message(verbose: bool = False) -> Iterator[None]:
    """Turn a failure into its message and exit status. With `verbose`, an unforeseen one keeps its traceback."""
    try:
        yield
    except ClaimcurveError as error:
        err.print(plain(str(error), "red"))
        raise typer.Exit(error.exit_status) from None
    except KeyboardInterrupt:
        err.print(plain("Interrupted.", "red"))
        raise
    except (typer.Exit, BrokenPipeError):
        raise
    except Exception as error:
        if verbose:
            raise
        cause = str(error) if isinstance(error, OSError) else f"{type(error).__name__}: {error}"
        err.print(plain(f"Failed: {cause}\nThe earlier results stand.", "red"))
        raise typer.Exit(1) from None


@contextmanager
def showing_progress() -> Iterator[None]:
    """A spinner with the current stage on a terminal, and a line for each stage elsewhere."""
    with err.status("Looking at the inbox") as status:

        def show(stage: str) -> None:
            if sys.stderr.isatty():
                status.update(plain(stage))
            else:
                err.print(plain(f"{stage} …"))

        with progress.listening(show):
            yield
