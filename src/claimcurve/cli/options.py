"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from claimcurve.cli.tables import Format

HERE = Path()

Folder = Annotated[Path, typer.Argument(metavar="[DIR]", help="The workspace.", show_default="the current folder")]
Form = Annotated[Format, typer.Option("--format", help="How to print the rows.")]
Output = Annotated[Path | None, typer.Option(metavar="FILE.duckdb", help="Write the results to this new database.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show Prefect's log, and tracebacks.")]
OfClose = Annotated[str | None, typer.Option("--close", metavar="NAME", help="Take the frozen results of this close.")]
