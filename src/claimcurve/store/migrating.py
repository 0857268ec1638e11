"""Brings a store of an earlier format up to this one."""

import os
from pathlib import Path

from claimcurve.errors import ClaimcurveError
from claimcurve.store.manifest import load_manifest, save_manifest
from claimcurve.store.packing import keep_packed, pack, unpacks_to
from claimcurve.store.progress import announce
from claimcurve.store.workspace import STORE_FORMAT, Workspace


def migrate(workspace: Workspace) -> None:
    """Needs the workspace's turn. Until the manifest is rewritten, the release that wrote the store still opens it.

    Format 1 kept each upload uncompressed. Such a file may also come back later, from an old backup.
    """
    plain_files = sorted(workspace.uploads.glob("[0-9a-f]" * 64))
    if not plain_files and workspace.format in (None, STORE_FORMAT):
        return
    uploads = load_manifest(workspace)
    announce(f"Compressing {len(plain_files):,} stored upload(s)")
    for plain in plain_files:
        _compress(workspace, plain)
    save_manifest(workspace, uploads)
    for plain in plain_files:
        plain.unlink()


def _compress(workspace: Workspace, plain: Path) -> None:
    """One that is damaged keeps its name and its bytes, so that it is reported, or mended, as any other."""
    packed = workspace.scratch / "packed"
    sha256 = pack(plain, packed)
    if unpacks_to(packed, Path(os.devnull)) != sha256:
        raise ClaimcurveError(f"The compressed copy of {plain} does not read back. The store is as it was.")
    if sha256 == plain.name or not workspace.stored(plain.name).exists():
        keep_packed(workspace, packed, plain.name)
