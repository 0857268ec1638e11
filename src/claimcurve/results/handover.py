"""Analyses products from the scratch folder and leaves their rows there, so that only paths cross processes."""

import pickle
from collections import defaultdict
from pathlib import Path

import pyarrow as pa

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.run import analyse


def analyse_file(product: Path) -> Path:
    """Analyse a pickled product. Returns the file that holds its result rows."""
    with product.open("rb") as file:
        return leave_rows(product, analyse(pickle.load(file)))


def leave_rows(product: Path, findings: Findings) -> Path:
    rows_file(product).write_bytes(pickle.dumps(findings.tables(), protocol=pickle.HIGHEST_PROTOCOL))
    return rows_file(product)


def rows_file(product: Path) -> Path:
    return product.with_suffix(".rows")


def collect_rows(files: list[Path]) -> dict[str, pa.Table]:
    pieces = defaultdict(list)
    for path in files:
        for name, rows in pickle.loads(path.read_bytes()).items():
            pieces[name].append(rows)
    return {name: pa.concat_tables(parts) for name, parts in pieces.items()}
