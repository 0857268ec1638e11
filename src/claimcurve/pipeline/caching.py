"""Keeps each product's result rows under a checksum of its data, its settings and the code."""

import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pyarrow as pa

from claimcurve.ledger.product_files import ProductFile
from claimcurve.pipeline.stepping import Rows, has_failure
from claimcurve.store.freshness import code_version
from claimcurve.store.records import digest

MOST_SPARE_BYTES = 200_000_000  # of entries that the published results do not use


@dataclass(frozen=True)
class ResultCache:
    folder: Path
    steps: tuple[str, ...]
    reads: bool = True
    writes: bool = True

    def get(self, product: ProductFile) -> Rows | None:
        """None where the entry is missing or damaged. The archive has a checksum for each table, and lists them."""
        if not self.reads:
            return None
        try:
            with zipfile.ZipFile(self._path(product)) as archive:
                names = archive.read("tables").decode().split()
                return {name: pa.ipc.open_stream(archive.read(name)).read_all() for name in names}
        except Exception:  # damaged bytes raise many kinds
            return None

    def put(self, product: ProductFile, rows: Rows) -> None:
        """A failure is not kept, so that the next refresh tries again."""
        if not self.writes or has_failure(rows):
            return
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(self._path(product), "w") as archive:
                for name, table in rows.items():
                    sink = pa.BufferOutputStream()
                    with pa.ipc.new_stream(sink, table.schema) as stream:
                        stream.write_table(table.combine_chunks())
                    archive.writestr(name, sink.getvalue().to_pybytes())
                archive.writestr("tables", " ".join(rows))

    def prune(self, products: Iterable[ProductFile]) -> None:
        """Keep these products' entries, and the newest of the others that fit."""
        used, room = set(map(self._path, products)), MOST_SPARE_BYTES
        with suppress(OSError):
            for path in sorted(set(self.folder.iterdir()) - used, key=lambda path: -path.stat().st_mtime_ns):
                if (room := room - path.stat().st_size) < 0:
                    path.unlink()

    def _path(self, product: ProductFile) -> Path:
        return self.folder / digest(product.fingerprint, self.steps, _code())


@cache
def _code() -> list[str]:
    return [code_version(), *map(version, ("numpy", "scipy", "pyarrow"))]
