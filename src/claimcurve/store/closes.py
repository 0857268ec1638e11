"""The closes: each a folder that holds frozen results and all that they were made from. One rename makes it."""

from __future__ import annotations

import difflib
import hashlib
import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.store.files import flush, sha256_of, write_whole
from claimcurve.store.manifest import Upload
from claimcurve.store.records import write_record
from claimcurve.store.workspace import Workspace

_LONGEST_NAME = 80
_RECORD, _REOPENING = "close.json", "reopened.json"


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class ClosedLiability(_Frozen):
    """A row of `closes`, with its payments by month."""

    product: str
    liability: str
    as_of: date
    reserve: float | None
    reserve_lower: float | None
    reserve_upper: float | None
    present_value: float | None
    paid: float
    discount_rate: float = 0.0
    payments: dict[date, float] = {}


class Record(_Frozen):
    name: str
    as_of: date
    closed_at: datetime  # with the offset of the machine's zone
    today: date  # as its refresh took it
    version: str
    code: str  # a checksum, which tells two builds of one version apart
    currency: str | None
    rates: dict[str, float]  # of exchange, on as_of
    campaigns: list[str]
    uploads: list[Upload]
    earlier: list[int]  # the closes that stood when it was made
    files: dict[str, str]  # the checksum of each other file in its folder
    liabilities: list[ClosedLiability]


class Reopening(_Frozen):
    reopened_at: datetime
    reason: str | None


@dataclass(frozen=True)
class Close:
    number: int
    folder: Path
    record: Record
    checksum: str  # of the record, and through it of every file
    reopening: Reopening | None = None

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def frozen(self) -> Workspace:
        """Its settings, suites, database and report lie where a workspace has them."""
        return Workspace(self.folder)

    @property
    def open_claims(self) -> Path:
        return open_claims_in(self.folder)

    def is_intact(self, path: Path) -> bool:
        """Whether one of its files is as it was frozen."""
        return path.is_file() and sha256_of(path) == self.record.files[path.relative_to(self.folder).as_posix()]


def open_claims_in(folder: Path) -> Path:
    return folder / "open-claims.parquet"


def load_closes(workspace: Workspace, known_on: date | None = None) -> list[Close]:
    """Every close in the order of its making, reopened or not; or as they stood at the end of a day."""
    folders = [each for each in workspace.closes.glob("[0-9]*") if each.name.isdecimal()]
    closes = [_read(folder, known_on or date.max) for folder in sorted(folders, key=lambda each: int(each.name))]
    if missing := sorted({number for each in closes for number in each.record.earlier} - {c.number for c in closes}):
        raise ClaimcurveError(f"{workspace.closes / f'{missing[0]:04}'} is missing. Restore it from a backup.")
    return [each for each in closes if each.record.closed_at.date() <= (known_on or date.max)]


def standing(closes: list[Close]) -> list[Close]:
    """Those that are not reopened, by their as_of."""
    return sorted((each for each in closes if each.reopening is None), key=lambda each: each.record.as_of)


def next_number(closes: list[Close]) -> int:
    return 1 + max((each.number for each in closes), default=0)


def close_named(closes: list[Close], name: str) -> Close | None:
    return next((each for each in standing(closes) if each.name.casefold() == name.strip().casefold()), None)


def find_close(workspace: Workspace, name: str) -> Close:
    closes = load_closes(workspace)
    if found := close_named(closes, name):
        return found
    if reopened := [each for each in closes if each.name.casefold() == name.strip().casefold()]:
        raise UsageError(f"The close {name} was reopened. Its frozen results are still in {reopened[-1].folder}.")
    nearest = difflib.get_close_matches(name, [each.name for each in standing(closes)], n=5, cutoff=0)
    hint = f"There are: {', '.join(nearest)}." if nearest else f"{workspace.root} has none."
    raise UsageError(f"No close is named {name}. {hint}")


def results_of(workspace: Workspace, close: str | None) -> Path:
    """The database of a close, or else the published one."""
    if close is None:
        return workspace.database
    found = find_close(workspace, close)
    database = found.frozen.database
    if not found.is_intact(database):
        raise ClaimcurveError(f"{database} is missing, or was changed after the close. Restore it from a backup.")
    return database


def check_new(closes: list[Close], name: str, as_of: date | None) -> None:
    """A name, and a day, can be closed only once, and each close opens at the one before."""
    if name != name.strip() or not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise UsageError(f"A close needs a name such as 2024-Q3: up to {_LONGEST_NAME} characters, on one line.")
    same_day = next((each for each in standing(closes) if each.record.as_of == as_of), None)
    if taken := close_named(closes, name) or same_day:
        raise UsageError(
            f"{taken.name} is closed already, as of {taken.record.as_of}. Give another "
            f"{'as_of' if taken.name.casefold() != name.casefold() else 'name'}, or reopen it with --reopen."
        )
    if as_of and (later := [each for each in standing(closes) if each.record.as_of > as_of]):
        raise UsageError(
            f"{as_of} lies before the close {later[0].name}, of {later[0].record.as_of}, which would not open at it. "
            "Reopen the later closes first, or look at that day with `claimcurve run --as-of`."
        )


def commit_close(workspace: Workspace, draft: Path, record: Record) -> None:
    """`draft` is a folder in the scratch folder that has the files. Needs the workspace's turn."""
    (draft / _RECORD).write_bytes(_sealed(record))
    for path in (*(each for each in draft.rglob("*") if each.is_file()), draft):
        _flush(path)
    workspace.closes.mkdir(exist_ok=True)
    draft.rename(workspace.closes / f"{next_number(load_closes(workspace)):04}")
    for folder in (workspace.closes, workspace.store):
        _flush(folder)


def reopen(workspace: Workspace, name: str, reason: str | None) -> Close:
    """It no longer counts, but stays in the store and on record."""
    with workspace.turn():
        close = find_close(workspace, name)
        later = [
            each.name
            for each in standing(load_closes(workspace))
            if close.number in each.record.earlier and each.record.as_of > close.record.as_of
        ]
        if later:
            raise UsageError(f"{later[-1]} rests on {close.name}. Reopen {later[-1]} first.")
        reopening = Reopening(reopened_at=datetime.now().astimezone(), reason=reason)
        write_whole(close.folder / _REOPENING, reopening.model_dump_json(indent=1).encode())
        write_record(workspace.forgotten, name)
    return close


def copy_record(close: Close, to: Workspace, has_stood: bool) -> None:
    """What a refresh needs of it. One that `has_stood` counts there, even if it was reopened later."""
    (folder := to.closes / close.folder.name).mkdir(parents=True)
    for name in (_RECORD, close.open_claims.name) if has_stood else (_RECORD, _REOPENING):
        shutil.copyfile(close.folder / name, folder / name)


def _flush(path: Path) -> None:
    with suppress(*[OSError] * path.is_dir()):  # some systems cannot flush a folder
        flush(path)


def _checksum(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _sealed(record: Record) -> bytes:
    document = record.model_dump(mode="json")
    return json.dumps({"sha256": _checksum(document), "close": document}, indent=1).encode()


def _read(folder: Path, known_on: date) -> Close:
    path = folder / _RECORD
    try:
        sealed = json.loads(path.read_bytes())
        if _checksum(sealed["close"]) != sealed["sha256"]:
            raise ValueError("its checksum does not match")
        record, path = Record.model_validate(sealed["close"]), folder / _REOPENING
        reopening = Reopening.model_validate_json(path.read_bytes()) if path.exists() else None
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        cause = str(error).splitlines()[0]
        raise ClaimcurveError(f"{path} is damaged or missing ({cause}). Restore it from a backup.") from None
    is_known = reopening and reopening.reopened_at.date() <= known_on
    return Close(int(folder.name), folder, record, sealed["sha256"], reopening if is_known else None)
