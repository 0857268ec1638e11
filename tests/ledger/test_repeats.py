"""Rows that a later file repeats leave the cache, and no result shows it."""

import shutil
import tempfile
from pathlib import Path

import polars as pl
import pytest

from claimcurve.ingest import parsing
from claimcurve.ledger.rules import inputs, repeats
from claimcurve.store.forgetting import forget
from tests.bench import TableBench
from tests.comparing import assert_same_tables
from tests.ledger.histories import Exporter, ledger_of

pytestmark = pytest.mark.slow

HEAD = "claim_id,unit_id,failure_date,status,cost,exported\n"


def export(day, first="pending"):
    """Claim 1 has this status, and each day brings one more claim."""
    statuses = [first, *["paid"] * day]
    return HEAD + "\n".join(f"{n},A,2024-02-0{n},{status},10,day {day}" for n, status in enumerate(statuses, 1))


def cached_claims(bench):
    scans = [pl.scan_parquet(path) for path in bench.workspace.parsed.glob("*/*.parquet")]
    return sum(scan.collect().height for scan in scans if "claim_id" in scan.collect_schema())


def reads_of(monkeypatch):
    names, read = [], parsing.read_guardedly
    monkeypatch.setattr(parsing, "read_guardedly", lambda *given: names.append(given[1]) or read(*given))
    return names


def test_daily_exports_keep_one_row_for_each_change_and_still_tie_out(bench, monkeypatch):
    read = reads_of(monkeypatch)
    bench.refresh(day1=export(1), day2=export(2))
    bench.refresh(day3=export(3, "paid"))
    assert cached_claims(bench) == 4 + 1
    assert sorted(read) == ["day1.csv", "day2.csv", "day3.csv", "units.csv"]
    tied = "select rows_used, rows_superseded, cost_read, cost_superseded from uploads where kind = 'claims'"
    assert bench.ask(f"{tied} order by place") == [(0, 2, 20, 20), (0, 3, 30, 30), (4, 0, 40, 0)]

    read.clear()
    forget(bench.workspace, "day3.csv")
    bench.refresh()
    assert read == ["day2.csv"]
    assert bench.ask("select claim_id, is_open, source_file from claims order by 1") == [
        (str(n), n == 1, "day2.csv") for n in (1, 2, 3)
    ]


def test_a_row_that_is_set_aside_keeps_its_cells_among_the_rows_that_are_left(bench):
    bench.refresh(day1=export(2) + "\n9,Z,2024-02-09,paid,7,day 1", day2=export(3))
    assert cached_claims(bench) == 4 + 1
    [(row, raw)] = bench.ask("select source_row, raw from set_aside_rows")
    assert row == 5 and raw.startswith("9 | Z")


@pytest.mark.parametrize("seed", range(16))
def test_any_history_gives_the_ledger_of_a_cold_run_and_of_one_that_judges_every_row(seed):
    """Each has some 120 units, claims and readings, with a history of its own."""
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        bench = TableBench(Path(folder))
        exporter = Exporter(bench, seed)
        with patch.context() as nights:
            nights.setattr(inputs, "load_rows", _stop)  # the cache is merged by then
            for _ in range(5):
                ledger_of(bench.workspace)
                exporter.act()
        warm = ledger_of(bench.workspace)
        assert_ties_out(warm)
        shutil.rmtree(bench.workspace.cache)
        assert_same_tables(warm, ledger_of(bench.workspace))
        for path in bench.workspace.parsed.glob("*/*.thinning"):
            path.unlink()
        patch.setattr(repeats, "THINNED_KINDS", ())
        # A warning counts a repeated row once, in its last file.
        assert_same_tables(warm, ledger_of(bench.workspace) | {"warnings": warm["warnings"]})


def assert_ties_out(tables):
    files, lines = tables["uploads"].filter(status="loaded"), tables["claim_lines"]
    for of in ("rows", "cost"):
        assert files[f"{of}_read"].equals(files[f"{of}_used"] + files[f"{of}_set_aside"] + files[f"{of}_superseded"])
    assert files["cost_used"].sum() == lines["cost"].sum() and lines.height
    assert files["cost_set_aside"].sum() == tables["set_aside_rows"]["cost"].sum()


def _stop(*_):
    raise InterruptedError
