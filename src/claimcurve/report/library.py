"""Vega, Vega-Lite and Vega-Embed as one script. Bundling them takes seconds, so the result is kept."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from claimcurve.store.records import read_record, write_record

_PACKAGE = Path(__file__).parent


def chart_library(cache: Path) -> str:
    bundle = _bundle_in(cache)
    if script := read_record(bundle):
        return script
    bundle.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(bundle.with_suffix(".lock")):
        if not (script := read_record(bundle)):
            import vl_convert

            script = vl_convert.javascript_bundle()  # type: ignore[call-arg]  # its stub lacks the default
            write_record(bundle, script)
    return script


@contextmanager
def bundling_ahead(cache: Path) -> Iterator[None]:
    """Fill an empty cache while the block runs. It takes a process, since the bundler holds the interpreter's lock."""
    if _bundle_in(cache).is_file():
        yield
        return
    # If it fails, `chart_library` tries again, and reports why.
    with subprocess.Popen([sys.executable, "-P", "-m", __name__, str(cache)], stderr=subprocess.DEVNULL) as bundler:
        try:
            yield
        finally:
            bundler.kill()


def _bundle_in(cache: Path) -> Path:
    """Beside this package's bytecode, for all workspaces to share; in `cache` where the installation is read-only."""
    name = f"vega-{version('vl-convert-python')}.bundle"
    shared = _PACKAGE / "__pycache__" / name
    is_writable = os.access(shared.parent if shared.parent.is_dir() else _PACKAGE, os.W_OK)
    return shared if is_writable or read_record(shared) else cache / "report" / name


if __name__ == "__main__":
    chart_library(Path(sys.argv[1]))
