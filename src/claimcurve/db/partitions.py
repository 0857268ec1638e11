"""Makes a table one partition of its keys at a time, so that memory is bounded by a partition's rows.

A query allows this in a line such as `-- partitioned: claims by unit_id, units by unit_id`. Each row of its result must
follow from the rows of one key in those tables, and from the whole of its other tables. It pays for windows. A plain
join is quicker left to DuckDB, which partitions it by itself.
"""

import glob
import math
import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.drafting import working
from claimcurve.db.sqlfiles import macros, quoted_name, quoted_text, sources_of

MOST_ROWS_WHOLE = 2_000_000  # below this, splitting the rows costs more than it saves
ROWS_PER_PARTITION = 500_000  # the widest windows take about 1 kB a row
_KEYS = re.compile(r"\n-- partitioned: (.+)\n")
_VARIABLE = re.compile(r"getvariable\('(\w+)'\)")
_VARIABLES = "variables"  # the table that carries them to another machine


@dataclass(frozen=True)
class Partition:
    """A query, and Parquet files for each table that it selects from."""

    query: str
    files: Mapping[str, Sequence[Path | bytes]]

    def in_memory(self) -> Self:
        """So that it can go to another machine."""
        read = {name: [Path(str(each)).read_bytes() for each in own] for name, own in self.files.items()}
        return replace(self, files=read)

    @property
    def on_files(self) -> str:
        tables = (f"{name} as not materialized (from {_scan(own)})" for name, own in self.files.items())
        return f"with {', '.join(tables)} from (\n{self.query}\n)"


Sharer = Callable[[Sequence[Partition]], Iterator[bytes]]  # has `work_out` called for each, somewhere else


@dataclass(frozen=True)
class Partitioner:
    most_rows: int  # that any table can have
    folder: Path
    share: Sharer | None = None

    def __call__(self, connection: Connection, name: str, query: str) -> None:
        """Makes the table: whole, unless its query names keys and the first of those tables is large."""
        declared = _KEYS.search(query)
        keys = dict(each.split(" by ") for each in declared[1].split(", ")) if declared else {}
        rows = len(connection.table(next(iter(keys)))) if keys and self.most_rows > MOST_ROWS_WHOLE else 0
        if rows <= MOST_ROWS_WHOLE:
            connection.execute(f"create table {name} as {query}")
            return
        if len({str(connection.table(table)[key].types[0]) for table, key in keys.items()}) > 1:
            raise TypeError(f"the keys of {name} differ in type, so equal ones would part")
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        # To keep an order, DuckDB holds rows back that it cannot spill.
        connection.execute(f"set preserve_insertion_order = false; create table {name} as from (\n{query}) limit 0")
        count = math.ceil(rows / ROWS_PER_PARTITION)
        partitions = self._partitions(connection, query, keys, count, connection.table(name).columns)
        if self.share:
            for result in self.share(partitions):
                (path := self.folder / "result.parquet").write_bytes(result)
                connection.execute(f"insert into {name} from {_scan([path])}")
        else:
            for partition in partitions:
                connection.execute(f"insert into {name} {partition.on_files}")
        connection.execute("reset preserve_insertion_order")
        shutil.rmtree(self.folder)

    def _partitions(
        self, connection: Connection, query: str, keys: dict[str, str], count: int, given: list[str]
    ) -> list[Partition]:
        """`given` are the columns of the result."""
        variables = [f"getvariable('{name}') as {name}" for name in _variables_of(query)]
        whole = {name: f"from {name}" for name in sorted(sources_of(query) - keys.keys())}
        whole[_VARIABLES] = f"select {', '.join(variables)}"
        shared = {name: [self._written(connection, name, rows)] for name, rows in whole.items()}
        split: list[dict[str, list[Path]]] = [{} for _ in range(count)]
        for name, key in keys.items():
            # A column that is neither named nor handed on cannot matter.
            used = [c for c in connection.table(name).columns if c in given or quoted_name(c)[1:-1] in query]
            rows = f"select {', '.join(map(quoted_name, used))} from {name}"
            empty = self._written(connection, name, f"{rows} limit 0")
            # Hashed twice, or the keys of a partition would crowd into a part of DuckDB's own hash tables.
            numbered = f"select *, hash(hash({key})) % {count} as partition_no from ({rows})"
            connection.execute(
                f"copy ({numbered}) to {quoted_text(str(self.folder / name))} "
                "(format parquet, compression lz4, partition_by partition_no)"
            )
            for number, files in enumerate(split):
                files[name] = [empty, *sorted((self.folder / name / f"partition_no={number}").glob("*.parquet"))]
        return [Partition(query, shared | files) for files in split]

    def _written(self, connection: Connection, name: str, rows: str) -> Path:
        connection.execute(f"copy ({rows}) to {quoted_text(str(path := self.folder / f'{name}.parquet'))}")
        return path


def work_out(partition: Partition) -> bytes:
    """The result as Parquet, of one that has come `in_memory`. It needs nothing of the refresh's machine."""
    with TemporaryDirectory(prefix="claimcurve-") as folder, working(result := Path(folder, "result")) as connection:
        files = {name: [Path(folder, f"{name}-{n}") for n in range(len(own))] for name, own in partition.files.items()}
        for name, paths in files.items():
            for path, content in zip(paths, partition.files[name], strict=True):
                assert isinstance(content, bytes)
                path.write_bytes(content)
        connection.execute(macros())
        for variable in _variables_of(partition.query):
            connection.execute(f"set variable {variable} = (select {variable} from {_scan(files[_VARIABLES])})")
        query = replace(partition, files=files).on_files
        connection.execute(f"copy ({query}) to {quoted_text(str(result))} (format parquet, compression lz4)")
        return result.read_bytes()


def _variables_of(query: str) -> list[str]:
    return sorted({*_VARIABLE.findall(query + macros())})


def _scan(paths: Sequence[Path | bytes]) -> str:
    listed = ", ".join(quoted_text(glob.escape(str(path))) for path in paths)
    return f"read_parquet([{listed}], hive_partitioning = false)"
