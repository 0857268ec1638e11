"""What reaches the terminal: progress, plain text, and one message for each failure."""

import logging
import re
import sys
from collections.abc import Callable, Iterator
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
    except (typer.Exit, BrokenPipeError):
        raise
    except Exception as error:
        if verbose:
            raise
        is_io = isinstance(error, OSError)
        cause = str(error) if is_io else f"{type(error).__name__}: {error}"
        err.print(plain(f"Failed: {cause}\nThe earlier results stand.", "red"))
        raise typer.Exit(1) from None


@contextmanager
def showing_progress() -> Iterator[None]:
    """A spinner with the current stage on a terminal, and a line for each stage elsewhere."""
    with err.status("Looking at the inbox") as status:
        show = (lambda stage: status.update(plain(stage))) if sys.stderr.isatty() else _print_stage
        handler = _Stages(show)
        progress.logger.addHandler(handler)
        progress.logger.setLevel(logging.INFO)
        progress.logger.propagate = False
        try:
            yield
        finally:
            progress.logger.removeHandler(handler)


def _print_stage(stage: str) -> None:
    err.print(plain(f"{stage} …"))


class _Stages(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self.show = show

    def emit(self, record: logging.LogRecord) -> None:
        self.show(record.getMessage())
