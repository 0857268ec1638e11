"""Takes a snapshot of each source into the store. Each is read in a process of its own, which has a time limit."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from claimcurve.apart import ProcessDiedError, call_apart
from claimcurve.errors import ClaimcurveError
from claimcurve.settings.limits import wait_in_words
from claimcurve.settings.sources import DATABASES, Source, scheme_of
from claimcurve.sources.addresses import Address
from claimcurve.sources.object_stores import Fetched, fetch_objects
from claimcurve.store.manifest import REMOVAL, Upload, load_manifest
from claimcurve.store.packing import drop_bytes, keep_bytes
from claimcurve.store.progress import announce
from claimcurve.store.records import digest, read_record, write_record
from claimcurve.store.workspace import Workspace

_MOST_NAMED = 10
_SETTING_FOR = {"lock_timeout": r"(?i)\block(ed)?\b", "connect_timeout": r"(?i)(connect\w*|read) timeout"}


@dataclass(frozen=True)
class Snapshots:
    basis: str  # a checksum of the sources and the uploads, as they were then
    taken: dict[str, str] = field(default_factory=dict)  # checksums, by each one's name as an upload
    down: dict[str, str] = field(default_factory=dict)  # sources that could not be read, and why
    unreadable: dict[str, str] = field(default_factory=dict)  # single objects, likewise
    warnings: list[str] = field(default_factory=list)


def take_snapshots(workspace: Workspace, sources: Sequence[Source], earlier: Snapshots | None = None) -> Snapshots:
    """`earlier` ones, of this same refresh, will do if nothing has been stored or removed since."""
    uploads = load_manifest(workspace) if sources else []
    snapshots = Snapshots(digest([each.model_dump() for each in sources], [*map(asdict, uploads)]))
    if (
        earlier
        and earlier.basis == snapshots.basis
        and all(workspace.stored(s).exists() for s in earlier.taken.values())
    ):
        return earlier
    if not sources:
        return snapshots
    before, tags = read_record(workspace.cache / "snapshots") or {}, {}  # by name, a tag and a checksum
    held = {name: entry for name, entry in before.items() if workspace.stored(entry[1]).exists()}
    for number, source in enumerate(sources):
        announce(f"Reading the source {source.name}")
        try:
            fetched = _fetched(workspace, source, {name: tag for name, (tag, _) in held.items()}, f"source-{number}")
        except ClaimcurveError as error:
            snapshots.down[source.name] = f"The source {source.name} cannot be read: {error}."
            continue
        for name, (tag, copy, fault) in fetched.items():
            if fault:
                snapshots.unreadable[name] = f"It cannot be fetched: {fault}. Any earlier version stays in force."
            else:
                snapshots.taken[name] = keep_bytes(workspace, copy) if copy else held[name][1]
                tags[name] = [tag, snapshots.taken[name]]
        latest = {each.name: each for each in uploads if source.owns(each.name) and each.name not in fetched}
        _note_departed(workspace, source, [each for each in latest.values() if not each.is_removal], snapshots)
    # A snapshot whose refresh never began is no upload.
    in_use = {*snapshots.taken.values(), *(each.sha256 for each in uploads)}
    drop_bytes(workspace, {sha256 for _, sha256 in before.values()} - in_use)
    write_record(workspace.cache / "snapshots", tags)
    return snapshots


def _note_departed(workspace: Workspace, source: Source, departed: list[Upload], snapshots: Snapshots) -> None:
    """A mirror marks each with a version of its own, so that earlier days and closes can still be worked out."""
    names = sorted(each.name for each in departed)
    if names and source.mirror:
        (marker := workspace.scratch / "removal").write_bytes(REMOVAL)
        snapshots.taken.update(dict.fromkeys(names, keep_bytes(workspace, marker)))
    elif names:
        more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
        snapshots.warnings.append(
            f"The source {source.name} no longer has {', '.join(names[:_MOST_NAMED])}{more}, whose rows stay loaded. "
            f'Remove each as in `claimcurve forget "{names[0]}"`, or set mirror = true under [[sources]].'
        )


def _fetched(workspace: Workspace, source: Source, held: dict[str, str], stem: str) -> dict[str, Fetched]:
    if (workspace.inbox / source.name).exists():
        raise ClaimcurveError("the inbox holds something of the same name. Rename one of them")
    own = {name.partition("/")[2]: tag for name, tag in held.items() if source.owns(name)}
    try:
        return call_apart(_fetch, source, own, workspace.root, workspace.scratch / stem, seconds=source.timeout)
    except TimeoutError:
        waited = wait_in_words(source.timeout)
        raise ClaimcurveError(f"it took over {waited}. If it needs longer, raise `timeout` under [[sources]]") from None
    except ProcessDiedError:
        raise ClaimcurveError("the process that read it died, perhaps for lack of memory") from None


def _fetch(source: Source, held: dict[str, str], root: Path, copy: Path) -> dict[str, Fetched]:
    address = Address.of(source.url)
    try:
        if (scheme := scheme_of(address.url)) == "s3":
            return {
                f"{source.name}/{name}": each._replace(fault=each.fault and address.cause(Exception(each.fault)))
                for name, each in fetch_objects(address.url, source, held, copy).items()
            }
        if not (scheme and source.query):
            raise ClaimcurveError(f"its url should begin with s3://, or have a query and begin with {DATABASES}")
        from claimcurve.sources.databases import write_snapshot

        write_snapshot(address.url, source, root, copy)
        return {source.name: Fetched("", copy)}
    except Exception as error:  # each driver has its own, and none may reach a log with its secrets
        cause = address.cause(error)
        key = next((key for key, sign in _SETTING_FOR.items() if re.search(sign, cause)), None)
        raise ClaimcurveError(f"{cause}. `{key}` under [[sources]] sets the wait" if key else cause) from None
