"""Takes a snapshot of each source into the store."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from claimcurve.errors import ClaimcurveError
from claimcurve.settings.sources import Source, scheme_of
from claimcurve.sources.addresses import Address
from claimcurve.store.intake import keep_bytes
from claimcurve.store.workspace import Workspace


def take_snapshots(workspace: Workspace, sources: Sequence[Source]) -> tuple[dict[str, str], dict[str, str]]:
    """The checksum of each snapshot by its name as an upload; and for each source that is down, why."""
    taken: dict[str, str] = {}
    down = {}
    for number, source in enumerate(sources):
        address, copy = Address("", []), workspace.scratch / f"source-{number}"
        try:
            address = Address.of(source.url)
            taken |= {name: keep_bytes(workspace, copy) for name in _fetched(source, address, workspace, copy)}
        except Exception as error:  # each driver has its own, and none may reach a log with its secrets
            down[source.name] = f"The source {source.name} cannot be read: {address.cause(error)}."
    return taken, down


def _fetched(source: Source, address: Address, workspace: Workspace, copy: Path) -> Iterator[str]:
    from claimcurve.sources.databases import write_snapshot
    from claimcurve.sources.object_stores import fetch_objects

    scheme = scheme_of(address.url)
    if (workspace.inbox / source.name).exists():
        raise ClaimcurveError("the inbox holds something of the same name. Rename one of them")
    if scheme == "s3":
        yield from (f"{source.name}/{name}" for name in fetch_objects(address.url, copy))
    elif scheme and source.query:
        write_snapshot(address.url, source.query, workspace.root, copy)
        yield source.name
    else:
        raise ClaimcurveError(
            "its url should begin with s3://, or have a query and begin with sqlite:/// or postgresql://"
        )
