"""Runs a user's query where it can reach nothing but one table. For a process of its own."""

import io
from typing import Any

import duckdb
import pyarrow as pa

from claimcurve.apart import cap_memory
from claimcurve.db.reading import seal
from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.formats.arrow_tables import write_arrow
from claimcurve.readers.notes import printable

_OWN_MEMORY = 1_200_000_000  # that the libraries reserve as they begin to work
_LONGEST_CAUSE = 300
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)  # a PIVOT first looks up its columns


def run_sealed(query: str, cells: bytes, memory: int) -> bytes | Exception:
    """The result as Parquet; or a `MemoryError`, a `LookupError` for an unknown name, or another fault in words."""
    cap_memory(_OWN_MEMORY + memory + 2 * len(cells))  # DuckDB's own limit does not count single long values
    # With one thread the rows keep their order, also through a GROUP BY.
    config: dict[str, Any] = {"memory_limit": f"{memory}B", "threads": 1, "temp_directory": ""}
    try:
        with duckdb.connect(config=config | {"python_enable_replacements": False}) as connection:
            connection.from_arrow(pa.ipc.open_stream(cells).read_all()).create("file")
            connection.execute("set timezone = 'UTC'")
            seal(connection)
            statements = connection.extract_statements(query)
            if len(statements) != 1 or statements[0].type not in _READING:
                raise RefusedFileError("Its `sql` should be one SELECT on the table `file`.")
            write_arrow(_within_limits(connection.execute(query).to_arrow_reader(100_000)), result := io.BytesIO())
            return result.getvalue()
    except (MemoryError, duckdb.OutOfMemoryException):
        return MemoryError()
    except duckdb.PermissionException:
        raise RefusedFileError("Its `sql` can read only the table `file`: no other file, and no address.") from None
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        cause = printable(str(error).strip().partition("\n")[0])[:_LONGEST_CAUSE].rstrip(".!")
        if "out of memory" in cause.lower():
            return MemoryError()
        return LookupError(cause) if isinstance(error, duckdb.BinderException) else ValueError(cause)


def _within_limits(reader: pa.RecordBatchReader) -> pa.Table:
    batches, rows, size = [], 0, 0
    for batch in reader:
        limits.check_shape(rows := rows + len(batch), batch.num_columns)
        limits.check_size(size := size + batch.nbytes)
        batches.append(batch)
    return pa.Table.from_batches(batches, reader.schema)
