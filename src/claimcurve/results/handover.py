"""Analyses products from the scratch folder and leaves their rows there, so that only paths cross processes."""

import pickle
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from claimcurve.analyses.run import analyse


def analyse_files(products: list[Path]) -> Path:
    """Analyse pickled products. Returns the file that holds their result rows."""
    rows = _joined(analyse(pickle.loads(path.read_bytes())).tables() for path in products)
    target = products[0].with_suffix(".rows")
    target.write_bytes(pickle.dumps(rows, protocol=pickle.HIGHEST_PROTOCOL))
    return target


def collect_rows(files: list[Path]) -> dict[str, pa.Table]:
    return _joined(pickle.loads(path.read_bytes()) for path in files)


def _joined(results: Iterable[dict[str, pa.Table]]) -> dict[str, pa.Table]:
    pieces = defaultdict(list)
    for tables in results:
        for name, rows in tables.items():
            pieces[name].append(rows)
    return {name: pa.concat_tables(parts) for name, parts in pieces.items()}
