"""Takes the README's picture from the report of a fresh demo: `make picture`."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.report.browsing import Reader, chromium

VIEW = "#product=city&mode=door+seal&section=cohorts"  # the bad month of build that the demo hides
WINDOW = {"width": 1280, "height": 796}  # ends under the first chart's note


def take_picture(report: Path, picture: Path) -> None:
    with chromium() as browser, Reader(browser, report.resolve(), WINDOW, VIEW) as reader:
        reader.drawn()
        if reader.faults:
            sys.exit(f"The report did not draw cleanly: {reader.faults}")
        reader.page.screenshot(path=picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--demo", type=Path, help="a demo that is already made, in place of a fresh one")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        demo = arguments.demo or Path(scratch, "demo")
        if not arguments.demo:
            subprocess.run([sys.executable, "-m", "claimcurve", "demo", demo], check=True, stdout=subprocess.DEVNULL)
        take_picture(demo / "report.html", arguments.picture)


if __name__ == "__main__":
    main()
