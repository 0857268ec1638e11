"""Vega and Vega-Lite as one script. Bundling them takes seconds, so a workspace keeps the result."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from claimcurve.files import write_whole

_EXPORTS = "window.vega = vega; window.vegaLite = vegaLite;"


def chart_library(cache: Path) -> str:
    bundle = _bundle_in(cache)
    bundle.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(bundle.with_name("lock")):
        if not bundle.is_file():
            import vl_convert

            write_whole(bundle, vl_convert.javascript_bundle(_EXPORTS).encode())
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
    return cache / "report" / f"vega-{version('vl-convert-python')}.js"


if __name__ == "__main__":
    chart_library(Path(sys.argv[1]))
