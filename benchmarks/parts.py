"""What many parts cost: the same claims as 200 parts and as four modes, and a list of 50,000 parts.

python -m benchmarks.parts
"""

import argparse
import json
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from benchmarks.fleets import Tables, one_product, tables_of
from benchmarks.measuring import measure
from claimcurve.pipeline.job import Request
from claimcurve.pipeline.refresh import load_ahead, run_refresh
from claimcurve.pipeline.runner import LocalRunner, Task
from claimcurve.store.workspace import Workspace

PRODUCTS = {"van": 0.55, "truck": 0.3, "bus": 0.15}  # shares of the units
PARTS_IN_A_SUBSYSTEM = 8
SETTINGS = """as_of = 2024-12-31
compare_by = ["plant", "supplier"]

[warranty]
age_limit = "3 years"
usage_limit = 60000
alternatives = [{ age_limit = "5 years", usage_limit = 100000 }]

[spares]
region = "plant"
"""


def maker(units: int) -> Tables:
    """Three products with the same four modes, and about one claim a unit."""
    truth = replace(one_product(units), mean_wait=30, has_suppliers=True)
    truth = replace(truth, modes=tuple(replace(m, scale=m.scale / 2 ** (1 / m.shape)) for m in truth.modes))
    return tables_of([replace(truth, name=name, units=round(units * share)) for name, share in PRODUCTS.items()])


def as_parts(tables: Tables, claimed: int, listed: int) -> Tables:
    """Each mode becomes a system, whose claims fall unequally on its share of the first `claimed` parts."""
    random, claims = np.random.default_rng(0), tables["claims"]
    systems, system = np.unique(claims["failure_mode"].to_numpy(), return_inverse=True)
    part = np.zeros(len(system), dtype=np.int64)
    for place in range(len(systems)):
        own, rows = np.arange(place, claimed, len(systems)), random.permutation(np.flatnonzero(system == place))
        weights = random.lognormal(0, 1.1, len(own))
        part[rows] = np.append(own, random.choice(own, len(rows) - len(own), p=weights / weights.sum()))
    number = pl.int_range(listed, eager=True)
    parts = pl.select(part="P" + number.cast(pl.String), system=pl.Series(systems).gather(number % len(systems)))
    parts = parts.with_columns(subsystem=pl.format("{} {}", "system", number // (len(systems) * PARTS_IN_A_SUBSYSTEM)))
    return tables | {"claims": claims.with_columns(failure_mode=parts["part"].gather(part)), "parts": parts}


def write(root: Path, tables: Tables) -> Path:
    (root / "inbox").mkdir(parents=True)
    (root / "claimcurve.toml").write_text(SETTINGS, "utf-8")
    for kind, rows in tables.items():
        rows.write_csv(root / "inbox" / f"{kind}.csv")
    return root


class TimedRunner(LocalRunner):
    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()

    def run(self, task: Task, work: Callable[[], Any], is_degraded: Any = None) -> Any:
        clock = time.thread_time if task.batch else time.process_time  # DuckDB writes beside the steps
        start = clock()
        result = work()
        self.seconds[task.name] += clock() - start
        return result


def cpu_seconds(root: Path) -> dict[str, float]:
    """Of a refresh in this process: in all, and by stage and step."""
    load_ahead()
    runner, start = TimedRunner(), time.process_time()
    run_refresh(Workspace(root), Request(strict=True), runner)
    del runner.seconds["Write what went in"]  # its clock ran through the steps beside it
    return {"in all": time.process_time() - start} | dict(runner.seconds.most_common())


def report(name: str, root: Path, tables: Tables) -> dict[str, float]:
    claims = tables["claims"]
    print(
        f"{name}: {tables['units'].height:,} units, {claims.height:,} claims of {claims['failure_mode'].n_unique():,}"
    )
    alone = measure("benchmarks.parts", "--refresh", write(root / name / "alone", tables))
    cpu = json.loads(alone.output.splitlines()[-1])
    print("  CPU seconds in one process:", ", ".join(f"{step} {cpu[step]:.1f}" for step in list(cpu)[:12]))
    workspace = Workspace(write(root / name / "command", tables))
    run = measure("claimcurve", "run", workspace.root)
    sizes = (f"{path.name} {path.stat().st_size / 1e6:.1f} MB" for path in (workspace.report, workspace.database))
    print(f"  the command: {run.seconds:.0f} s, {run.peak_gb:.1f} GB;", ", ".join(sizes), flush=True)
    return {
        "the failure model's CPU time": cpu["failure_model"],
        "the refresh's CPU time": cpu["in all"],
        "the command's time on the clock": run.seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refresh", type=Path, help="only print the CPU time of refreshing this workspace")
    if workspace := parser.parse_args().refresh:
        print(json.dumps(cpu_seconds(workspace)))
        return
    with tempfile.TemporaryDirectory() as folder:
        root, tables = Path(folder), maker(15_000)
        few, many = report("four modes", root, tables), report("200 parts", root, as_parts(tables, 200, 200))
        for what in few:
            print(f"200 parts against four modes, {what}: {many[what] / few[what]:.2f}")
        report("3,000 of 50,000 parts", root, as_parts(maker(60_000), 3000, 50_000))


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):  # as in a refresh
        main()
