"""One refresh: what was asked for, and what it has to work on."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cache, partial
from pathlib import Path

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.settings import Settings, load_settings
from claimcurve.settings.limits import RunLimits, wait_in_words
from claimcurve.sources.snapshots import Snapshots, take_snapshots
from claimcurve.store.closes import Close, check_new, load_closes
from claimcurve.store.freshness import Published, code_version, suites_version
from claimcurve.store.intake import take_in
from claimcurve.store.manifest import Upload
from claimcurve.store.records import digest
from claimcurve.store.runs import Run
from claimcurve.store.workspace import Workspace, check_output


@dataclass(frozen=True)
class Request:
    as_of: date | None = None
    known_on: date | None = None
    output: Path | None = None
    force: bool = False
    strict: bool = False  # publish nothing where an analysis fails
    settings: Settings | None = None  # in place of claimcurve.toml
    only: tuple[str, ...] | None = None  # the tables that are wanted, in an `output`
    eager: bool = False  # begin while new files must still prove quiet, and give way if they do not
    close: str | None = None  # the name under which to freeze the results
    snapshots: Snapshots | None = None  # of the sources, where a preview has just taken them


@dataclass(frozen=True)
class Job:
    workspace: Workspace
    request: Request
    settings: Settings
    uploads: list[Upload]
    left: dict[str, str]  # files of the inbox that could not be taken in, and why
    inputs: str  # a checksum of all that the results depend on, but for the closes
    snapshots: Snapshots
    confirm: Callable[[], bool] | None = None  # as in `Intake`
    run: Run = field(default_factory=Run)
    closes: list[Close] = field(default_factory=list)
    settings_files: dict[str, bytes] = field(default_factory=dict)  # for a close to keep

    @property
    def today(self) -> date:
        return self.request.known_on or date.today()

    @property
    def draft(self) -> Path:
        """The database while it is being built."""
        return self.workspace.scratch / "warranty.duckdb"

    @property
    def snapshot(self) -> Path:
        """Of the results that it replaces, for `diff`."""
        return self.workspace.scratch / self.workspace.previous.name

    @property
    def is_needed(self) -> bool:
        return bool(self.request.force or self.request.output or self.confirm) or self.has_changes

    @property
    def has_changes(self) -> bool:
        return not Published.load(self.workspace).is_current(self.workspace, with_closes(self.inputs, self.closes))


def prepare_job(workspace: Workspace, request: Request, quiet: float = 0, *, preview: bool = False) -> Job:
    """Check the request and the settings, and take in the inbox as `take_in` does. Needs the workspace's turn."""
    _check(workspace, request)
    files = settings_files(workspace) if request.close is not None else {}
    settings = request.settings or load_settings(workspace.settings_file)
    if request.as_of:
        settings = settings.model_copy(update={"as_of": request.as_of})
    closes = load_closes(workspace, request.known_on)
    if request.close is not None:
        check_new(closes, request.close, settings.as_of)
    sources = [] if request.known_on else settings.sources
    snapshots = cache(partial(take_snapshots, workspace, sources, request.snapshots))
    intake = take_in(workspace, quiet, preview, lambda: snapshots().taken, request.eager)
    taken = snapshots()
    intake, request = replace(intake, left=intake.left | taken.unreadable), replace(request, snapshots=taken)
    if taken.down and not intake.uploads:
        if preview:  # the flow is to fail, so that there is an event
            return Job(workspace, request, settings, [], intake.left, "unknown", taken)
        raise ClaimcurveError("\n".join(taken.down.values()))
    uploads = [upload for upload in intake.uploads if upload.received_on <= (request.known_on or date.max)]
    if intake.uploads and not uploads:
        first = intake.uploads[0].received_on
        raise UsageError(f"No upload had been received by {request.known_on}. The first came on {first}.")
    if not uploads and intake.left and not preview:
        causes = "".join(f"\n{name}: {cause}" for name, cause in intake.left.items())
        raise ClaimcurveError(f"No file of the inbox could be taken in.{causes}")
    if not uploads and not intake.left and not workspace.database.exists():
        raise UsageError(
            f"The inbox is empty: {workspace.inbox}\nPut there a file of units (columns unit_id and in_service_date) "
            "and a file of claims (unit_id and failure_date, with failure_mode and cost if you have them), as CSV, "
            "Excel, Parquet or JSON Lines. `claimcurve demo` makes an example."
        )
    stated = settings.model_dump(exclude={"schedule", "limits"}, warnings=False)
    faults = intake.left, taken.down, taken.warnings
    inputs = digest([asdict(u) for u in uploads], faults, stated, suites_version(workspace), code_version())
    job = Job(workspace, request, settings, uploads, intake.left, inputs, taken, intake.confirm)
    return replace(job, closes=closes, settings_files=files)


def limits_of(workspace: Workspace) -> RunLimits:
    """For the waits around a refresh. Settings that are wrong are for the refresh itself to report."""
    with suppress(UsageError):
        return load_settings(workspace.settings_file).limits
    return RunLimits()


def overdue(limits: RunLimits) -> str:
    return (
        f"The refresh was stopped after {wait_in_words(limits.refresh_timeout)}. The earlier results stand. If it "
        "needs longer, raise `refresh_timeout` under [limits]."
    )


def settings_files(workspace: Workspace) -> dict[str, bytes]:
    paths = (workspace.settings_file, *sorted(workspace.suites.glob("*.json")))
    return {path.relative_to(workspace.root).as_posix(): path.read_bytes() for path in paths if path.is_file()}


def with_closes(inputs: str, closes: list[Close]) -> str:
    """The checksum of all that the results depend on."""
    return digest(inputs, [(each.checksum, each.reopening is None) for each in closes])


def _check(workspace: Workspace, request: Request) -> None:
    if request.known_on and not request.output:
        raise UsageError("--known-on needs --output FILE.duckdb, so that an audit leaves the published results alone.")
    if request.output:
        check_output(request.output, workspace)
