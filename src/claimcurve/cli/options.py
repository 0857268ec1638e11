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


def database_in(folder: Path, close: str | None) -> Path:
    """What [DIR] and --close stand for. [DIR] may be a database itself."""
    from claimcurve.store.workspace import Workspace

    if close is None:
        return folder if folder.is_file() else Workspace.at(folder).database
    from claimcurve.store.closes import results_of

    return results_of(Workspace.at(folder), close)
