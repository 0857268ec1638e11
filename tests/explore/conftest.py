import re
import shutil
from contextlib import contextmanager

import polars as pl
import pytest

import claimcurve
from tests.bench import TableBench, refresh_locally
from tests.orchestration.servers import eventually, free_port, running
from tests.sharing import made_once
from tests.slices.fleets import frames

SETTINGS = 'as_of = 2024-12-31\ncurrency = "EUR"\ncompare_by = ["Market"]\n[warranty]\nage_limit = 500\n'
HOSTILE = 'o\'; <img src=x onerror=alert(1)> "$(x)" \\'


@pytest.fixture(scope="session")
def fleet(tmp_path_factory):
    def refreshed(folder):
        bench, tables = TableBench(folder / "fleet", SETTINGS), frames(3, 900)
        order = pl.when(pl.int_range(pl.len()) % 5 == 0).then(pl.lit(HOSTILE)).otherwise(pl.lit("plain"))
        tables["units"] = tables["units"].with_columns(order=order, weight=pl.int_range(pl.len()))
        for kind, rows in tables.items():
            rows.write_csv(bench.workspace.inbox / f"{kind}.csv")
        refresh_locally(bench.workspace.root, report=False)
        return str(bench.workspace.root)

    return made_once(tmp_path_factory, "explored", refreshed)


@pytest.fixture(scope="module")
def results(fleet):
    with claimcurve.load(fleet) as loaded:
        yield loaded


@contextmanager
def serving(root, folder):
    """The real command's process, and the address that it prints."""
    log = folder / "explore.log"
    with running("claimcurve", "explore", root, "--port", free_port(), log=log) as process:
        eventually(lambda: "token=" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process, re.search(r"http://\S+", log.read_text())[0]


@pytest.fixture(scope="module")
def served(fleet, tmp_path_factory):
    """Of a copy, which a test may refresh."""
    folder = tmp_path_factory.mktemp("served")
    with serving(root := shutil.copytree(fleet, folder / "fleet"), folder) as (process, address):
        yield root, process, address
