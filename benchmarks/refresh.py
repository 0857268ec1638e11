"""Whole refreshes of simulated fleets beside surpyval, in one run: ratios, peak memory and time per stage.

make bench [ARGS="--units 100000 peer night"]
"""

import argparse
import json
import os
import shutil
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import polars as pl

import claimcurve
from benchmarks.fleets import Tables, add_sales, many_products, one_product, tables_of, write_workspace
from benchmarks.measuring import Measure, measure
from benchmarks.note_fleets import with_long_notes
from claimcurve.orchestration.connection import NO_TELEMETRY
from claimcurve.simulation.hidden_faults import CATCH_ALL
from claimcurve.store.workspace import Workspace
from tests.orchestration.servers import eventually, free_port, prefect_server, running
from tests.report.browsing import Reader, chromium, find_chromium

Figure = tuple[str, str, str]  # what, the result, the target
_AGREEMENT = 1e-6
_EXPORTS = 120


@dataclass
class Bench:
    folder: Path
    units: int

    @cached_property
    def tables(self) -> Tables:
        return tables_of([one_product(self.units)])

    @cached_property
    def first(self) -> Measure:
        """The first refresh of one product, which the other measures are set against."""
        claims = self.tables["claims"]
        print(f"{self.units:,} units and {claims.height:,} claims, of which the last 0.1% come a night later")
        return self.usual_run("first", self.tables | {"claims": claims.head(claims.height - claims.height // 1000)})

    def run(self, name: str, tables: Tables, files: int = 3) -> Measure:
        return shown(name, measure("claimcurve", "run", write_workspace(self.folder / name, tables, files)))

    def usual_run(self, name: str, tables: Tables) -> Measure:
        """The median of three, since a short run that others are set against must not be a chance one."""
        runs = []
        for _ in range(3):
            shutil.rmtree(self.folder / name, ignore_errors=True)
            runs.append(measure("claimcurve", "run", write_workspace(self.folder / name, tables)))
        return shown(name, sorted(runs, key=lambda run: run.seconds)[1])

    def usual_upload(self, name: str, root: Path, claims: pl.DataFrame) -> Measure:
        """Likewise, each time from the workspace as it is now."""
        # The inbox stays in place, since a copied file would be taken in anew.
        runs, before = [], shutil.copytree(root, self.folder / "before")
        shutil.rmtree(before / "inbox")
        for _ in range(3):
            shutil.rmtree(root / "store")
            shutil.copytree(before, root, dirs_exist_ok=True)
            os.sync()
            claims.write_csv(root / "inbox" / "more.csv")
            runs.append(measure("claimcurve", "run", root))
        shutil.rmtree(before)
        return shown(name, sorted(runs, key=lambda run: run.seconds)[1])

    def run_multiple(self, times: int) -> Measure:
        """A fleet so many times as large, in files of the first one's size."""
        root = write_workspace(self.folder / "multiple", self.tables)
        for seed in range(1, times):
            add_sales(root, self.units, seed)
        result = shown(f"{times} times the units", measure("claimcurve", "run", root))
        shutil.rmtree(root)
        return result


def shown(name: str, result: Measure) -> Measure:
    print(f"  {name}: {result}", flush=True)
    return result


def peer(bench: Bench) -> Iterator[Figure]:
    first = bench.first
    run = measure("benchmarks.peer", bench.folder / "first")
    times = json.loads(run.output.splitlines()[-1])
    print(f"  surpyval: {times['one_curve']:.1f} s for one curve, {times['all_curves']:.1f} s for five", end="")
    print(f", {run.peak_gb:.1f} GB; ours {times['own']:.3f} s for one; largest relative gap {times['gap']:.0e}")
    if not times["gap"] < _AGREEMENT:
        raise SystemExit("The published curves differ from surpyval's.")
    yield "one MCF, times faster than surpyval", f"{times['one_curve'] / times['own']:.0f}", "150 or more"
    yield "first refresh, against surpyval's five curves", f"{first.seconds / times['all_curves']:.2f}", "at most 0.4"
    yield from _report_figures("one product", first, bench.folder / "first")


def night(bench: Bench) -> Iterator[Figure]:
    first, claims, root = bench.first, bench.tables["claims"], bench.folder / "first"
    later = bench.usual_upload("next night", root, claims.tail(claims.height // 1000))
    yield "next night, of the first refresh", f"{later.seconds / first.seconds:.2f}", "at most 0.35"
    for what, command in (("run with nothing new", ["run"]), ("query", ["query", "from warranty_reserve"])):
        yield what, f"{measure('claimcurve', *command, root).seconds:.1f} s", ""


def slices(bench: Bench) -> Iterator[Figure]:
    """The slowest of some questions, each with a condition that is new, after one has loaded the rows."""
    first = bench.first

    def seconds(question: Callable[[], object]) -> float:
        start = time.perf_counter()
        question()
        return time.perf_counter() - start

    with claimcurve.load(bench.folder / "first") as results:
        print(f"  the first question, which loads the rows: {seconds(results.rates):.2f} s")
        mode = results["claims"]["failure_mode"][0]
        questions = {
            "rates": [
                lambda: results.rates("build_month", [3, 6, 12], units="plant = 'North'"),
                lambda: results.rates(["plant", "failure_mode"]),
                lambda: results.rates(units="plant = 'West'", claims=f"mode = '{mode}'", against="rest"),
            ],
            "a slice's curves": [
                lambda: results.slice("plant != 'North'")["mcf_by_age"],
                lambda: results.slice("plant = 'South'", f"mode != '{mode}'")["mcf_by_age"],
            ],
        }
        for what, own in questions.items():
            slowest = max(map(seconds, own))
            print(f"  {what}: {slowest:.2f} s")
            yield f"{what}, of the first refresh", f"{slowest / first.seconds:.3f}", "under 0.05"


def notes(bench: Bench) -> Iterator[Figure]:
    """A fleet with as many claims as the others have units, with and without their notes, turn about."""
    tables = tables_of([one_product(int(1.81 * bench.units))])
    claims = with_long_notes(tables["claims"], CATCH_ALL)
    print(f"{claims.height:,} claims, with {claims['notes'].n_unique():,} different notes")
    times: dict[tuple[str, bool], list[float]] = defaultdict(list)
    for has_notes in (False, True) * 3:
        own, root = claims if has_notes else claims.drop("notes"), bench.folder / "notes"
        shutil.rmtree(root, ignore_errors=True)
        times["first", has_notes].append(bench.run("notes", tables | {"claims": own.head(-len(own) // 1000)}).seconds)
        own.tail(len(own) // 1000).write_csv(root / "inbox" / "claims-night.csv")
        times["next", has_notes].append(shown("next night", measure("claimcurve", "run", root)).seconds)
    for name in ("first", "next"):
        added = statistics.median(times[name, True]) / statistics.median(times[name, False])
        yield f"a million notes, {name} refresh, against none", f"{added:.2f}", "at most 1.2"


def tenfold(bench: Bench) -> Iterator[Figure]:
    first, large = bench.first, bench.run_multiple(10)
    yield "ten times the units, against the first refresh", f"{large.seconds / first.seconds:.1f}", "at most 10"
    yield "ten times the units, peak memory", f"{large.peak_gb:.1f} GB", ""


def thirtyfold(bench: Bench) -> Iterator[Figure]:
    yield "thirty times the units, peak memory", f"{bench.run_multiple(30).peak_gb:.1f} GB", "4 GB for 30 million"


def products(bench: Bench) -> Iterator[Figure]:
    first, many = bench.first, bench.run("products", tables_of(many_products(bench.units)))
    yield "200 products of 100 modes, times as long", f"{many.seconds / first.seconds:.1f}", ""
    yield from _report_figures("200 products", many, bench.folder / "products")


def sixty(bench: Bench) -> Iterator[Figure]:
    whole = one_product(3 * bench.units // 10)
    tables = tables_of([replace(whole, name=f"van{place}", units=whole.units // 60) for place in range(60)])
    upload = tables["claims"].filter(pl.col("unit_id").str.starts_with("van0-")).tail(20)
    earlier = tables["claims"].join(upload, "claim_id", how="anti")
    one, many = bench.usual_run("one", tables_of([whole])), bench.run("sixty", tables | {"claims": earlier})
    yield "60 products, against the same units as one", f"{many.seconds / one.seconds:.1f}", "under 2.5"
    later = bench.usual_upload("an upload for one of 60", bench.folder / "sixty", upload)
    yield "then an upload for one, against that same refresh", f"{later.seconds / one.seconds:.2f}", "under 1"


def exports(bench: Bench) -> Iterator[Figure]:
    """Each day's export has all the claims so far, and yesterday's are loaded. The newest are still pending."""
    tables = tables_of([one_product(bench.units // 10)])
    claims, root = tables["claims"].sort("report_date"), bench.folder / "exports"
    days = claims["report_date"].unique().sort().tail(_EXPORTS)

    def export(day: date) -> pl.DataFrame:
        is_pending = pl.col("report_date") > day - timedelta(30)
        status = pl.when(is_pending).then(pl.lit("pending")).otherwise(pl.lit("paid"))
        return claims.filter(pl.col("report_date") <= day).with_columns(status=status)

    alone = bench.usual_run("last-export", tables | {"claims": export(days[-1])})
    workspace = Workspace.at(
        write_workspace(root, {kind: rows for kind, rows in tables.items() if kind != "claims"}, 2)
    )
    runs = []
    for number, day in enumerate(days, 1):
        export(day).write_csv(workspace.inbox / f"claims-{day}.csv")
        if number >= _EXPORTS - 3:
            runs.append(shown(f"{number} exports", measure("claimcurve", "run", root)).seconds)
    last = statistics.median(runs[1:]) / alone.seconds
    yield f"the night of export {_EXPORTS}, against the last alone", f"{last:.2f}", "at most 1.5"
    yield "all of them at once, against the last alone", f"{runs[0] / alone.seconds:.1f}", ""
    stored, given = (sum(f.stat().st_size for f in at.rglob("*")) for at in (workspace.store, workspace.inbox))
    yield "the store then, against those files", f"{stored / given:.2f}", "at most 0.5"


def served(bench: Bench) -> Iterator[Figure]:
    tables = tables_of([one_product(5000)])
    cold = bench.usual_run("served", tables | {"claims": tables["claims"].head(-21)})
    workspace, log, times = Workspace.at(bench.folder / "served"), bench.folder / "serve.out", []
    with running("claimcurve", "serve", workspace.root, "--port", free_port(), log=log):
        eventually(lambda: "Nothing changed" in log.read_text())
        for number, upload in enumerate(tables["claims"].tail(21).iter_slices(7)):
            before, start = workspace.database.stat().st_ino, time.perf_counter()
            upload.write_csv(workspace.inbox / f"more-{number}.csv")
            eventually(lambda before=before: workspace.database.stat().st_ino != before)
            times.append(time.perf_counter() - start)
            eventually(lambda: log.read_text().count("Refreshed") == len(times))
    seconds = statistics.median(times)
    print(f"  an upload under serve: {seconds:.1f} s", flush=True)
    yield "an upload under serve, against a cold run", f"{seconds / cold.seconds:.2f}", "at most 0.5"


def uploads(bench: Bench) -> Iterator[Figure]:
    """All of them arriving at once, and then one more upload to a store that holds them."""
    tables = tables_of([one_product(bench.units // 10)])
    claims = tables["claims"]
    stored = tables | {"claims": claims.head(-50)}
    few, many = (bench.run(f"files-{files}", stored, files) for files in (3, 1000))
    yield "1,000 new uploads, times as long as three", f"{many.seconds / few.seconds:.1f}", ""
    for files in (3, 1000):
        claims.tail(50).write_csv(bench.folder / f"files-{files}" / "inbox" / "more.csv")
    few, many = (shown(f"{n} and one", measure("claimcurve", "run", bench.folder / f"files-{n}")) for n in (3, 1000))
    yield "1,000 stored uploads, times as long as three", f"{many.seconds / few.seconds:.1f}", "2"


def demo(bench: Bench) -> Iterator[Figure]:
    (home := bench.folder / "prefect").mkdir()
    with prefect_server(home) as address:
        named = NO_TELEMETRY | {"PREFECT_API_URL": address, "PREFECT_HOME": str(home)}
        measure("claimcurve", "demo", bench.folder / "demo-0", environment=named)  # a server in use has warmed up
        warm = shown("demo", measure("claimcurve", "demo", bench.folder / "demo-1", environment=named))
    yield "the demo, on a running server", f"{warm.seconds:.1f} s", "10 s"
    yield "the demo, with no server", f"{measure('claimcurve', 'demo', bench.folder / 'demo-2').seconds:.1f} s", ""


def _report_figures(name: str, refresh: Measure, root: Path) -> Iterator[Figure]:
    report = Workspace.at(root).report
    yield f"report of {name}, of its refresh", f"{refresh.stages['Writing the report'] / refresh.seconds:.0%}", "10%"
    yield f"report of {name}, size", f"{report.stat().st_size / 1e6:.1f} MB", "10 MB"
    if find_chromium():
        with chromium() as browser:
            start = time.perf_counter()
            with Reader(browser, report, address="#section=claims") as reader:
                reader.page.wait_for_selector(".plot svg")
                opened = time.perf_counter() - start
                reader.drawn()
                yield f"report of {name}, to its first chart", f"{opened:.1f} s", "2 s"
                yield f"report of {name}, to its last chart", f"{time.perf_counter() - start:.1f} s", ""


def main() -> None:
    parts = {
        part.__name__: part
        for part in (peer, night, slices, sixty, exports, served, tenfold, thirtyfold, products, uploads, demo, notes)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=1_000_000)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default those up to thirtyfold")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory(prefix="claimcurve-bench-") as folder:
        bench = Bench(Path(folder), arguments.units)
        figures = [figure for name in arguments.parts or list(parts)[:8] for figure in parts[name](bench)]
    print(f"\n{'measure':52}{'result':>10}  target")
    for what, result, target in figures:
        print(f"{what:52}{result:>10}  {target}")


if __name__ == "__main__":
    main()
