"""Time and memory of reading uploads: `python -m benchmarks.reading`."""

import gzip
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.parts.parts_list import parts_list, readable
from claimcurve.readers.upload import read_upload


def claims(count: int) -> pl.DataFrame:
    random = np.random.default_rng(1)
    failed = random.integers(18_000, 20_000, count)
    return pl.DataFrame(
        {
            "claim_id": "C" + pl.Series(np.arange(count)).cast(pl.String),
            "unit_id": "U" + pl.Series(random.integers(0, count, count)).cast(pl.String),
            "failure_date": pl.Series(failed).cast(pl.Date),
            "report_date": pl.Series(failed + random.integers(0, 60, count)).cast(pl.Date),
            "failure_mode": pl.Series(["pump", "front seal", "gearbox"]).gather(random.integers(0, 3, count)),
            "cost": random.gamma(2, 400, count).round(2),
            "usage": random.integers(0, 100_000, count),
        }
    )


def units(count: int) -> pl.DataFrame:
    random = np.random.default_rng(2)
    built = random.integers(18_000, 20_000, count)
    return pl.DataFrame(
        {
            "unit_id": "U" + pl.Series(np.arange(count)).cast(pl.String),
            "product": pl.Series(["X100", "X200"]).gather(random.integers(0, 2, count)),
            "production_date": pl.Series(built).cast(pl.Date),
            "in_service_date": pl.Series(built + random.integers(0, 200, count)).cast(pl.Date),
        }
    ).with_columns(pl.when(pl.col("in_service_date") < pl.date(2024, 10, 1)).then("in_service_date"))


def parts(count: int) -> pl.DataFrame:
    row = pl.int_range(count)
    return pl.select(
        part=pl.format("P{}", row),
        replaced_by=pl.when(row % 5 < 2).then(pl.format("P{}", row + 1)),
        subsystem=pl.format("subsystem {}", row // 200),
        system=pl.format("system {}", row // 4000),
        supplier=pl.format("supplier {}", row % 90),
    )


def best_times(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    """The least wall time and the least CPU time of several runs, in seconds."""
    walls, cpus = [], []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return min(walls), min(cpus)


def compare(title: str, path: Path, separator: str = ",") -> None:
    theirs = best_times(lambda: pl.read_csv(path, separator=separator, try_parse_dates=True), 5)
    ours = best_times(lambda: read_upload(path, path.name, []), 5)
    print(f"{title}: {ours[0]:.2f} s; {ours[0] / theirs[0]:.1f} × read_csv ({ours[1] / theirs[1]:.1f} × in CPU time)")


def report_memory(title: str, path: Path) -> None:
    start = time.perf_counter()
    try:
        outcome = f"{len(read_upload(path, path.name, [])[0].rows):,} rows"
    except RefusedFileError:
        outcome = "refused"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{title}: {outcome} in {time.perf_counter() - start:.1f} s, with a peak of {peak:.2f} GB")


def time_reading(folder: Path) -> None:
    path, million = folder / "upload.csv", claims(1_000_000)
    million.write_csv(path)
    compare("1,000,000 clean claims", path)
    yardstick = best_times(lambda: read_upload(path, path.name, []), 5)[1]
    parts(50_000).write_csv(path)
    listing = best_times(lambda: parts_list([readable(read_upload(path, path.name, [])[0].rows)]), 3)[1]
    print(f"a parts list of 50,000 rows, read and resolved: {listing:.1f} s; {listing / yardstick:.1f} × those claims")
    million.write_csv(path, separator=";", date_format="%d.%m.%Y", decimal_comma=True)
    compare("the same with semicolons, 31.12.2024 and 12,50", path, ";")
    units(1_000_000).write_csv(path)
    compare("1,000,000 clean units", path)
    million.head(100).write_csv(path)
    print(f"100 clean claims: {1000 * best_times(lambda: read_upload(path, path.name, []), 200)[0]:.1f} ms")


def write_large_files(folder: Path) -> None:
    units(10_000_000).write_csv(folder / "units.csv")
    (folder / "bomb.csv.gz").write_bytes(gzip.compress((b"0" * 99 + b"\n") * 1_000_000) * 100)


def in_own_process(work: Callable[..., None], *arguments: object) -> None:
    """A process inherits its parent's peak memory, so the parent does nothing large itself."""
    process = multiprocessing.get_context("spawn").Process(target=work, args=arguments)
    process.start()
    process.join()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        in_own_process(time_reading, folder)
        in_own_process(write_large_files, folder)
        in_own_process(report_memory, "10,000,000 units", folder / "units.csv")
        in_own_process(report_memory, "gzip that unpacks to 10 GB", folder / "bomb.csv.gz")


if __name__ == "__main__":
    main()
