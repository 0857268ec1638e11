"""A ledger that is made a partition at a time, here or elsewhere, is the same ledger."""

import duckdb
import pytest

from claimcurve.db import partitions
from claimcurve.db.partitions import Partitioner, work_out
from claimcurve.pipeline.runner import LocalRunner
from tests.bench import TableBench
from tests.comparing import assert_same_tables
from tests.ledger.histories import Exporter, ledger_of

RANKED = "-- Ranks.\n-- partitioned: sales by shop, stock by shop\nselect rank() over (order by shop) from sales, stock"


@pytest.fixture
def small_partitions(monkeypatch):
    def switch_on():
        monkeypatch.setattr(partitions, "MOST_ROWS_WHOLE", 0)
        monkeypatch.setattr(partitions, "ROWS_PER_PARTITION", 25)

    return switch_on


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_partitions_change_no_row(tmp_path, monkeypatch, small_partitions, seed):
    bench, queries = TableBench(tmp_path / "it's [a] key=value"), set()
    exporter = Exporter(bench, seed)
    for kind in ("units", "claims", "claims", "usage"):
        exporter.export(kind)
    whole = ledger_of(bench.workspace)

    def elsewhere(given):
        queries.add(given[0].query)
        return (work_out(each.in_memory()) for each in given)

    small_partitions()
    if is_shared := seed % 2:
        monkeypatch.setattr(LocalRunner, "partition_sharer", staticmethod(elsewhere))
    assert_same_tables(ledger_of(bench.workspace), whole)
    assert len(queries) == 6 * is_shared


def test_keys_of_different_types_are_refused(tmp_path, small_partitions):
    small_partitions()
    with duckdb.connect() as connection:
        connection.execute("create table sales as select 1::int as shop; create table stock as select '1' as shop")
        with pytest.raises(TypeError, match="differ in type"):
            Partitioner(2, tmp_path / "partitions")(connection, "ranked", RANKED)
