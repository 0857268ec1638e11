"""Vega, Vega-Lite and Vega-Embed as one script. Bundling them takes seconds, so the result is kept."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from claimcurve.files import write_whole

_PACKAGE = Path(__file__).parent


def chart_library(cache: Path) -> str:
    bundle = _bundle_in(cache)
    if not bundle.is_file():
        bundle.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(bundle.with_suffix(".lock")):
            if not bundle.is_file():
                import vl_convert

                write_whole(bundle, vl_convert.javascript_bundle().encode())
    return bundle.read_text(encoding="utf-8")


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
    name = f"vega-{version('vl-convert-python')}.js"
    shared = _PACKAGE / "__pycache__" / name
    is_writable = os.access(shared.parent if shared.parent.is_dir() else _PACKAGE, os.W_OK)
    return shared if shared.is_file() or is_writable else cache / "report" / name


if __name__ == "__main__":
    chart_library(Path(sys.argv[1]))
