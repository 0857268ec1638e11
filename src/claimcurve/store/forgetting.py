"""Removes an upload from the inbox and the store."""

import difflib

from claimcurve.errors import UsageError
from claimcurve.store.arrivals import inbox_files
from claimcurve.store.closes import load_closes, standing
from claimcurve.store.files import sha256_of
from claimcurve.store.manifest import Upload, load_manifest, save_manifest
from claimcurve.store.migrating import migrate
from claimcurve.store.packing import drop_bytes
from claimcurve.store.records import write_record
from claimcurve.store.workspace import Workspace


def forget(workspace: Workspace, name: str, version: int | None = None, force: bool = False) -> list[Upload]:
    """Forget every version of a file, or one; with `force`, even what a close rests on. Returns what was forgotten."""
    with workspace.turn():
        uploads = load_manifest(workspace)
        gone = _chosen(workspace, uploads, name, version)
        if (resting := closes_resting_on(workspace, gone)) and not force:
            raise UsageError(
                f"{gone[0].name} is part of the close {', '.join(resting)}, which could not be verified without it. "
                "Nothing was changed. To correct it, upload a new version; to forget it all the same, add --force."
            )
        kept = [upload for upload in uploads if upload not in gone]
        checksums = {upload.sha256 for upload in gone}
        # The inbox goes first: were it left behind by a crash, the next run would take the file in again.
        path = dict(inbox_files(workspace)).get(gone[0].name)
        if path and (version is None or (_is_latest(gone[0], uploads) and sha256_of(path) in checksums)):
            if not path.parent.resolve().is_relative_to(workspace.inbox.resolve()):
                raise UsageError(
                    f"{gone[0].name} lies in a linked folder, where claimcurve deletes nothing. Move it away, and then "
                    "forget it."
                )
            path.unlink()
        migrate(workspace)
        save_manifest(workspace, kept)
        write_record(workspace.forgotten, name)
        drop_bytes(workspace, checksums - {upload.sha256 for upload in kept})
    return gone


def closes_resting_on(workspace: Workspace, uploads: list[Upload]) -> list[str]:
    return [each.name for each in standing(load_closes(workspace)) if set(uploads) & set(each.record.uploads)]


def _chosen(workspace: Workspace, uploads: list[Upload], name: str, version: int | None) -> list[Upload]:
    names = {upload.name for upload in uploads}
    name = name if name in names else name.removeprefix("inbox/")
    versions = [upload for upload in uploads if upload.name == name]
    if not (workspace.inbox / name).exists():  # the objects of a source
        versions = versions or [upload for upload in uploads if upload.name.startswith(f"{name}/")]
    if not versions:
        nearest = difflib.get_close_matches(name, names, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "Name it as in uploads.source_file."
        raise UsageError(f"No upload is named {name}. {hint}")
    chosen = [upload for upload in versions if version in (None, upload.version)]
    if not chosen:
        raise UsageError(f"{name} has no version {version}. It has: {', '.join(str(u.version) for u in versions)}.")
    return chosen


def _is_latest(upload: Upload, uploads: list[Upload]) -> bool:
    return all(other.version <= upload.version for other in uploads if other.name == upload.name)
