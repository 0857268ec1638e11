"""Vega, Vega-Lite and Vega-Embed as one script. Bundling them takes two seconds, so a workspace's cache keeps it."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path

from claimcurve.store.records import read_record, write_record


def chart_library(folder: Path | None) -> str:
    """From the cache in `folder`, where there is one and it is whole."""
    if folder is None:
        return _bundled()
    if not (script := read_record(_bundle_in(folder))):
        write_record(_bundle_in(folder), script := _bundled())
    return script


@contextmanager
def bundling_ahead(folder: Path) -> Iterator[None]:
    """Fill an empty cache while the block runs. It takes a process, since the bundler holds the interpreter's lock."""
    if _bundle_in(folder).is_file():
        yield
        return
    # If it fails or is late, `chart_library` does the work itself.
    with subprocess.Popen([sys.executable, "-P", "-m", __name__, str(folder)], stderr=subprocess.DEVNULL) as bundler:
        try:
            yield
        finally:
            bundler.kill()


@cache
def _bundled() -> str:
    import vl_convert

    return vl_convert.javascript_bundle()  # type: ignore[call-arg]  # its stub lacks the default


def _bundle_in(folder: Path) -> Path:
    return folder / "report" / f"vega-{version('vl-convert-python')}.bundle"


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)  # so that it takes only the time that the refresh leaves over
    chart_library(Path(sys.argv[1]))
