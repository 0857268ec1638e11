"""A table of Arrow as a Parquet file that the readers take."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet

from claimcurve.readers.formats.typed_cells import HAS_MARKS, span_as_text


def write_arrow(table: pa.Table, target: Any) -> None:
    columns = [_spans_as_text(each) if pa.types.is_interval(each.type) else each for each in table.columns]
    table = pa.Table.from_arrays(columns, table.column_names, metadata=HAS_MARKS)
    pyarrow.parquet.write_table(table, target, compression="lz4")


def _spans_as_text(column: pa.ChunkedArray) -> pa.Array:
    """Parquet has no type for so many months and days."""
    distinct = column.combine_chunks().dictionary_encode()
    spans = (each.as_py() for each in distinct.dictionary)
    texts = [span_as_text(span.months, span.days + span.nanoseconds / 86_400e9) for span in spans]
    return pa.array(texts, pa.string()).take(distinct.indices)
