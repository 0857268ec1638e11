import pytest

from tests.bench import TableBench


@pytest.fixture
def bench(tmp_path):
    """A workspace whose inbox has the units A and B, both sold on 1 January 2024."""
    bench = TableBench(tmp_path / "fleet")
    bench.drop(units="unit_id,in_service_date\nA,2024-01-01\nB,2024-01-01")
    return bench
