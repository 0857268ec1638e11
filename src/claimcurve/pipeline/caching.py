"""Keeps each step's result rows, under a checksum of the data and the settings that it can see, and of the code."""

import json
import zipfile
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pyarrow as pa

from claimcurve.analyses.memory import REMEMBERED
from claimcurve.ledger.product_files import ProductFile
from claimcurve.pipeline.registry import all_steps, with_downstream
from claimcurve.pipeline.stepping import Rows, has_failure, joined
from claimcurve.store.freshness import code_version
from claimcurve.store.records import digest, read_record, write_record

SPARE_SETS = 3  # of entries beside those in use, by size, so that a setting can be tried and taken back

ByStep = dict[str, Rows]


@dataclass(frozen=True)
class ResultCache:
    """An archive for each state of a product, and beside it what the product's last analyses had to remember."""

    folder: Path
    reads: bool = True
    writes: bool = True

    def get(self, product: ProductFile) -> ByStep:
        """The steps that still stand; none where the archive is damaged, for which each table has a checksum."""
        if not self.reads:
            return {}
        try:
            with zipfile.ZipFile(self._archive(product)) as archive:
                policy, sizes = json.loads(archive.read("contents"))
                names = {name for own in sizes.values() for name in own}
                tables = {name: pa.ipc.open_stream(archive.read(name)).read_all() for name in names}
        except Exception:  # damaged bytes raise many kinds
            return {}
        found, starts = {}, Counter[str]()
        for step, own in sizes.items():
            found[step] = {name: tables[name].slice(starts[name], rows) for name, rows in own.items()}
            starts.update(own)
        outdated = () if policy == product.policy else _seeing_policy()
        return {step: rows for step, rows in found.items() if step not in outdated}

    def remembered(self, product: ProductFile) -> Mapping[str, str]:
        return (self.reads and read_record(self._memory(product))) or {}

    def put(self, product: ProductFile, steps: ByStep) -> None:
        """A failure is not kept, nor what came after it, so that the next refresh tries again."""
        if not self.writes:
            return
        spoilt = with_downstream(step for step, rows in steps.items() if has_failure(rows))
        steps = {step: rows for step, rows in steps.items() if step not in spoilt}
        tables = joined(steps.values())
        sizes = {step: {name: table.num_rows for name, table in rows.items()} for step, rows in steps.items()}
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(self._archive(product), "w") as archive:
                for name, table in tables.items():
                    sink = pa.BufferOutputStream()
                    with pa.ipc.new_stream(sink, table.schema) as stream:
                        stream.write_table(table.combine_chunks())
                    archive.writestr(name, sink.getvalue().to_pybytes())
                archive.writestr("contents", json.dumps([product.policy, sizes]))
            if REMEMBERED in tables:
                write_record(self._memory(product), dict(zip(*tables[REMEMBERED].to_pydict().values(), strict=True)))

    def prune(self, products: Iterable[ProductFile]) -> None:
        """Keep these products' entries, and the newest of the others that fit."""
        used = {path for each in products for path in (self._archive(each), self._memory(each))}
        with suppress(OSError):
            room = SPARE_SETS * sum(path.stat().st_size for path in used if path.exists())
            for path in sorted(set(self.folder.iterdir()) - used, key=lambda path: -path.stat().st_mtime_ns):
                if (room := room - path.stat().st_size) < 0:
                    path.unlink()

    def _archive(self, product: ProductFile) -> Path:
        return self.folder / f"{digest(product.fingerprint, _code())}.zip"

    def _memory(self, product: ProductFile) -> Path:
        return self.folder / digest(product.name, _code())


@cache
def _seeing_policy() -> set[str]:
    return with_downstream(name for name, step in all_steps().items() if "policy" in step.given)


@cache
def _code() -> list[str]:
    return [code_version(), *map(version, ("numpy", "scipy", "pyarrow"))]
