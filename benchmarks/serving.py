"""Many small uploads to one `claimcurve serve`, and how its processes and Prefect's database grow.

python -m benchmarks.serving [UPLOADS]
"""

import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.fleets import one_product, tables_of, write_workspace
from claimcurve.store.workspace import Workspace
from tests.orchestration.servers import descendants, eventually, free_port, running

_LINES = 10


def main(uploads: int) -> None:
    tables = tables_of([one_product(5000)])
    with tempfile.TemporaryDirectory() as folder:
        held_back, log = tables["claims"].tail(uploads), Path(folder, "serve.out")
        stored = tables | {"claims": tables["claims"].head(-uploads)}
        workspace = Workspace.at(write_workspace(Path(folder, "fleet"), stored))
        with running("claimcurve", "serve", workspace.root, "--port", free_port(), log=log) as service:
            eventually(lambda: "Refreshed" in log.read_text())
            print("uploads | Prefect's database, MB | peak of each process, MB | seconds each")
            peaks, began = {}, time.perf_counter()
            for number, claim in enumerate(held_back.iter_slices(1), start=1):
                claim.write_csv(workspace.inbox / f"more-{number}.csv")
                eventually(lambda number=number: log.read_text().count("Refreshed") > number)
                for place, size in enumerate(_sizes(service)):
                    peaks[place] = max(size, peaks.get(place, 0))
                if number % (step := max(uploads // _LINES, 1)) == 0:
                    database = sum(path.stat().st_size for path in workspace.prefect_home.glob("prefect.db*"))
                    sizes = ", ".join(f"{size / 1e6:.0f}" for size in peaks.values())
                    pace = (time.perf_counter() - began) / step
                    print(f"{number} | {database / 1e6:.0f} | {sizes} | {pace:.1f}", flush=True)
                    peaks, began = {}, time.perf_counter()


def _sizes(service: psutil.Popen) -> list[int]:
    """Oldest first: the service, Prefect's server, and the process that refreshes."""
    alive = [each for each in descendants(service) if each.status() != psutil.STATUS_ZOMBIE]
    return [each.memory_info().rss for each in sorted(alive, key=psutil.Process.create_time)]


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
