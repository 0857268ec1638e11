"""The list of uploads, in the order in which they were seen."""

import json
from dataclasses import asdict, dataclass
from datetime import date, datetime

from claimcurve.errors import ClaimcurveError
from claimcurve.store.files import write_whole
from claimcurve.store.workspace import STORE_FORMAT, Workspace


@dataclass(frozen=True)
class Upload:
    """One version of one file."""

    name: str  # the path under inbox/
    version: int
    sha256: str
    received_at: str  # ISO 8601, with the offset of the machine's zone
    batch: int  # the same for the files that one run first saw

    @property
    def received_on(self) -> date:
        return datetime.fromisoformat(self.received_at).date()


def load_manifest(workspace: Workspace) -> list[Upload]:
    path = workspace.manifest_file
    if not path.exists():
        if any((workspace.store / "uploads").glob("*")):
            raise ClaimcurveError(f"{path} is missing, though the store holds uploads. Restore it from a backup.")
        return []
    try:
        return [Upload(**entry) for entry in json.loads(path.read_bytes())["uploads"]]
    except (ValueError, KeyError, TypeError) as error:
        raise ClaimcurveError(f"{path} is damaged ({error}). Nothing was changed. Restore it from a backup.") from None


def save_manifest(workspace: Workspace, uploads: list[Upload]) -> None:
    document = {"format": STORE_FORMAT, "uploads": [asdict(upload) for upload in uploads]}
    write_whole(workspace.manifest_file, json.dumps(document, indent=1).encode())
