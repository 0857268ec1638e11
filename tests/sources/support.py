import json

import zstandard

from claimcurve.readers.upload import read_upload
from claimcurve.settings.sources import Source
from claimcurve.sources.snapshots import take_snapshots
from claimcurve.store.manifest import load_manifest, save_manifest
from claimcurve.store.packing import unpacks_to

SECRET = "s3cr/t@pass"


def source(bench, url, query=None, **keys):
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in ({"url": url, "query": query} | keys).items() if value)
    bench.set('as_of = 2024-06-30\n[[sources]]\nname = "erp"\n' + "".join(lines))


def snapshots(bench, url, query=None, **keys):
    with bench.workspace.turn():
        save_manifest(bench.workspace, load_manifest(bench.workspace))
        return take_snapshots(bench.workspace, [Source(name="erp", url=url, query=query, **keys)])


def table_from(bench, url, query, rules=(), **keys):
    taken = snapshots(bench, url, query, **keys)
    assert not taken.down, taken.down
    unpacks_to(bench.workspace.stored(taken.taken["erp"]), plain := bench.workspace.root / "snapshot")
    [table] = read_upload(plain, "erp", rules)
    plain.unlink()
    return table


def holders_of(secret, bench):
    files = [path for path in bench.workspace.root.rglob("*") if path.is_file() and path.suffix != ".toml"]
    return [path.name for path in files if secret.encode() in _content(path)]


def _content(path):
    with zstandard.open(path) if path.suffix == ".zst" else path.open("rb") as file:
        return file.read()
