"""The `claimcurve` command. Each subcommand imports what it needs when it runs, so that all start quickly."""

import os
import sys
from typing import Annotated

import typer

from claimcurve import __version__
from claimcurve.cli import asking, closing, keeping, running, slicing

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    *(keeping.init, running.demo, running.run, asking.query, slicing.rates, slicing.slice, slicing.explore),
    keeping.check,
    *(asking.what_if, running.serve, asking.export, asking.diff, closing.close, keeping.forget),
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"claimcurve {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Warranty analytics: what fails, what it will cost, and which warranty to offer."""


def main() -> None:
    # After an interruption the pool's tracker removes what the killed processes held, which is no news to the user.
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]))
    app(running.with_dask_address(sys.argv[1:]), prog_name="claimcurve")
