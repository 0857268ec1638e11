"""What is slow to make is made once for all the processes of a test run."""

import json
import os

from filelock import FileLock


def made_once(tmp_path_factory, name, make):
    """What `make` returns for an empty folder, as JSON. The first process to ask does it, and the others wait."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"shared-{name}"
    with FileLock(folder.with_suffix(".lock")):
        if not (record := folder.with_suffix(".json")).exists():
            folder.mkdir()
            record.write_text(json.dumps(make(folder)))
    return json.loads(record.read_text())
