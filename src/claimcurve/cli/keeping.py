"""The commands that look after a workspace and its files."""

from pathlib import Path
from typing import Annotated

import typer

from claimcurve.cli.options import HERE, Folder, Form
from claimcurve.cli.tables import Format
from claimcurve.cli.terminal import one_message, out, say
from claimcurve.errors import RefusedFileError, UsageError


def init(folder: Folder = HERE) -> None:
    """Make a workspace, with a commented claimcurve.toml."""
    from claimcurve.store.workspace import Workspace

    workspace = Workspace.at(folder)
    with one_message():
        if workspace.root.is_file():
            raise UsageError(f"{folder} is a file. Name a folder for the workspace.")
        is_new = workspace.create()
    say(f"Made a workspace in {workspace.root}." if is_new else f"{workspace.root} keeps its claimcurve.toml.")
    say(f"Put your units, claims and usage files in {folder / 'inbox'}, then: claimcurve run {folder}")


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file, in the inbox or anywhere else.")],
    folder: Folder = HERE,
    form: Form = Format.TABLE,
) -> None:
    """Show how a file would be read. Nothing is stored."""
    from claimcurve.cli.file_check import check_file, print_check
    from claimcurve.cli.listed_numbers import WorkspaceList
    from claimcurve.settings import load_settings
    from claimcurve.store.workspace import Workspace

    workspace = Workspace.at(folder)
    with one_message():
        path = next((each.resolve() for each in (file, workspace.inbox / file) if each.is_file()), None)
        if path is None or not workspace.root.is_dir():
            raise UsageError(f"There is no file {file}." if path is None else f"There is no folder {folder}.")
        name = path.relative_to(workspace.inbox).as_posix() if path.is_relative_to(workspace.inbox) else file.name
        try:
            settings = load_settings(workspace.settings_file)
            checked = check_file(path, name, settings.rules_for(name), WorkspaceList(workspace, settings))
        except RefusedFileError as error:
            raise RefusedFileError(f"{name} would be refused. {error}") from None
        print_check(checked, form.value, out)


def forget(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The upload, as uploads.source_file names it.")],
    folder: Folder = HERE,
    version: Annotated[int | None, typer.Option(metavar="N", help="Forget this version alone.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Even if a close rests on it.")] = False,
) -> None:
    """Remove an upload from the inbox and the store."""
    from claimcurve.store import forgetting
    from claimcurve.store.workspace import Workspace

    with one_message():
        workspace = Workspace.existing(folder)
        gone = forgetting.forget(workspace, file, version, force)
    versions = ", ".join(str(upload.version) for upload in gone)
    say(f"Forgot {gone[0].name} (version {versions}). The next `claimcurve run` goes without it.")
    if broken := forgetting.closes_resting_on(workspace, gone):
        say(f"The close {', '.join(broken)} can no longer be verified. Its frozen figures stand.")
