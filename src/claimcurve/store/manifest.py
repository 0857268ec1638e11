"""The list of uploads, in the order in which they were seen."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, fields
from datetime import date, datetime

from claimcurve.errors import ClaimcurveError
from claimcurve.store.files import write_whole
from claimcurve.store.workspace import STORE_FORMAT, Workspace

REMOVAL = b"claimcurve: this object has left its source.\n"  # the bytes of a version that ends the earlier ones
_OF_REMOVAL = hashlib.sha256(REMOVAL).hexdigest()


@dataclass(frozen=True)
class Upload:
    """One version of one file."""

    name: str  # the path under inbox/
    version: int
    sha256: str
    received_at: str  # ISO 8601, with the offset of the machine's zone
    batch: int  # the same for the files that one run first saw

    def __post_init__(self) -> None:
        for field in fields(self):
            if type(value := getattr(self, field.name)) is not field.type:
                raise ValueError(f"{field.name} is {value!r}")
        if not re.fullmatch("[0-9a-f]{64}", self.sha256) or not 0 < self.version < 2**31 or abs(self.batch) >= 2**31:
            raise ValueError(f"the entry of {self.name!r} has no valid sha256, version or batch")
        datetime.fromisoformat(self.received_at)

    @property
    def is_removal(self) -> bool:
        return self.sha256 == _OF_REMOVAL

    @property
    def received_on(self) -> date:
        return datetime.fromisoformat(self.received_at).date()


def load_manifest(workspace: Workspace) -> list[Upload]:
    path = workspace.manifest_file
    if not path.exists():
        if any(workspace.uploads.glob("*")):
            raise ClaimcurveError(f"{path} is missing, though the store holds uploads. Restore it from a backup.")
        return []
    try:
        document = json.loads(path.read_bytes())
        if document["format"] not in range(1, STORE_FORMAT + 1) or not isinstance(document["uploads"], list):
            raise ValueError("it has no valid format or list of uploads")
        return [Upload(**entry) for entry in document["uploads"]]
    except (ValueError, KeyError, TypeError) as error:
        raise ClaimcurveError(f"{path} is damaged ({error}). Nothing was changed. Restore it from a backup.") from None


def save_manifest(workspace: Workspace, uploads: list[Upload]) -> None:
    document = {"format": STORE_FORMAT, "uploads": [asdict(upload) for upload in uploads]}
    write_whole(workspace.manifest_file, json.dumps(document, indent=1).encode())
