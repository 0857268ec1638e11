"""Where everything in a workspace lives."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from filelock import FileLock, Timeout

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.settings.limits import LONGEST_REFRESH, wait_in_words
from claimcurve.store.files import remove_drafts
from claimcurve.store.progress import announce

STORE_FORMAT = 2


@dataclass(frozen=True)
class _Place:
    """An attribute of a workspace that is a path under its root."""

    path: str

    def __get__(self, workspace: "Workspace | None", _owner: type) -> Path:
        return workspace.root / self.path if workspace else Path(self.path)


@dataclass(frozen=True)
class Workspace:
    root: Path

    settings_file = _Place("claimcurve.toml")
    inbox = _Place("inbox")
    suites = _Place("expectations")
    database = _Place("warranty.duckdb")
    report = _Place("report.html")
    store = _Place("store")
    manifest_file = _Place("store/manifest.json")
    uploads = _Place("store/uploads")  # the bytes of each, compressed, under their checksum
    alerts_file = _Place("store/alerts.json")
    closes = _Place("store/closes")  # a numbered folder for each
    cache = _Place("store/cache")
    parsed = _Place("store/cache/uploads")  # the typed rows of each upload, in a folder named by its checksum
    analysed = _Place("store/cache/products")  # each product's result rows
    notes = _Place("store/cache/notes")  # each note's words, and each product's suggested modes
    previous = _Place("store/cache/previous.duckdb")  # what `diff` needs of the results that were last replaced
    forgotten = _Place("store/cache/forgotten")  # written by each `forget` and reopening, so that `serve` notices
    scratch = _Place("store/scratch")  # belongs to whoever holds the lock, and is emptied before and after each turn
    serve_log = _Place("store/serve.log")
    prefect_home = _Place("store/prefect")

    @classmethod
    def at(cls, folder: str | Path) -> "Workspace":
        return cls(Path(folder).expanduser().resolve())

    @classmethod
    def existing(cls, folder: str | Path) -> "Workspace":
        if not str(folder).strip():
            raise UsageError("No workspace is named. For a deployment, set CLAIMCURVE_WORKSPACE to its folder.")
        workspace = cls.at(folder)
        if not any(path.exists() for path in (workspace.inbox, workspace.settings_file, workspace.manifest_file)):
            raise UsageError(
                f"{workspace.root} is not a workspace: it has no inbox/ folder. "
                "Make one with `claimcurve init`, then put your units and claims files in its inbox/."
            )
        _check_path(workspace.root, "The workspace")
        workspace.check_format()
        return workspace

    def stored(self, sha256: str) -> Path:
        return self.uploads / f"{sha256}.zst"

    def create(self) -> bool:
        """Make what is missing. Says whether the settings file is new; one that exists is never touched."""
        self.inbox.mkdir(parents=True, exist_ok=True)
        if self.settings_file.exists():
            return False
        self.settings_file.write_bytes((resources.files("claimcurve") / "settings" / "template.toml").read_bytes())
        return True

    @property
    def format(self) -> int | None:
        """None where there is no manifest, or a damaged one, which shows when it is read."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            return int(json.loads(self.manifest_file.read_bytes())["format"])
        return None

    def check_format(self) -> None:
        """Refuse a store of a newer format before anything in it is touched."""
        if (found := self.format) and found > STORE_FORMAT:
            raise ClaimcurveError(
                f"This store has format {found}, written by a newer claimcurve; this one reads format "
                f"{STORE_FORMAT}. Nothing was changed. Upgrade claimcurve."
            )

    @contextmanager
    def turn(self, timeout: float = LONGEST_REFRESH) -> Iterator[None]:
        """Hold the store alone. The operating system frees the lock when its holder dies, so none goes stale."""
        self.store.mkdir(exist_ok=True)
        lock = FileLock(self.store / "lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            announce("Waiting for another refresh of this workspace")
            try:
                lock.acquire(timeout)
            except Timeout:
                raise ClaimcurveError(
                    f"Another process has held {lock.lock_file} for {wait_in_words(timeout)}, so nothing was done. "
                    "End it, or raise `refresh_timeout` under [limits]."
                ) from None
        try:
            self._tidy()
            self.scratch.mkdir(exist_ok=True)
            yield
        finally:
            self._tidy()
            lock.release()

    def _tidy(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        for folder in (self.root, self.store):
            remove_drafts(folder)


def check_output(output: Path, workspace: Workspace) -> None:
    """Refuse a place for a database that would cost the user another file."""
    _check_path(output, "--output")
    if output.suffix.lower() not in (".duckdb", ".ddb", ".db") or output.is_dir():
        raise UsageError(f"--output should name a database file such as audit.duckdb, not {output}.")
    if not output.parent.is_dir():
        raise UsageError(f"--output: the folder {output.parent} does not exist.")
    is_inside = output.is_relative_to(workspace.store) or output.is_relative_to(workspace.inbox)
    if workspace.store.is_dir() and (is_inside or output == workspace.database):
        raise UsageError("--output cannot be the published database, nor lie in inbox/ or store/. Name another file.")


def _check_path(path: Path, what: str) -> None:
    if "?" in str(path):
        raise UsageError(f"{what} has a ? in its path, and DuckDB cannot write there: {path}. Rename it.")
