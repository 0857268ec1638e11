"""No wait is without an end, and nothing grows without one."""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from distributed import Client, LocalCluster

from claimcurve.db.drafting import working
from claimcurve.db.memory import allowance, memory_limit
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.orchestration.child import call_in_child
from claimcurve.orchestration.cluster import Seats
from claimcurve.orchestration.logs import shorten_log
from claimcurve.orchestration.serving.punctuality import Punctuality
from claimcurve.settings.loading import settings_from
from claimcurve.settings.sections import Schedule
from claimcurve.store.workspace import Workspace
from tests.orchestration.servers import PATIENCE

GB = 10**9


@pytest.fixture
def cluster(tmp_path):
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    options = {"threads_per_worker": 1, "processes": False, "protocol": "tcp://", "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, **private, **options) as running:
        yield running


@pytest.mark.slow
def test_a_dask_worker_that_joins_late_gets_work_and_a_cluster_with_none_is_given_up(cluster):
    seats = Seats(Client(cluster, set_as_default=False), "there", timeout=2)
    seats.unstarted = 2 * seats.settled_count()
    first, _ = seats.take(is_first=True)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(seats.take, True)
        cluster.scale(2)
        second, _ = waiting.result(PATIENCE)
    assert second[0] != first[0]
    seats.give_back(second)
    assert seats.helpers_of(first) == [second[0]]

    never = seats.client.submit(abs, 1, resources={"lacking": 1})
    cluster.scale(0)
    with pytest.raises(ClaimcurveError, match=r"no worker for 2 seconds.*dask_timeout"):
        seats.result_of(never)
    seats.close()


@pytest.mark.slow
def test_a_dask_scheduler_that_has_gone_is_given_up(cluster):
    seats = Seats(Client(cluster.scheduler_address, set_as_default=False, timeout=1), "there", timeout=1)
    never = seats.client.submit(abs, 1, resources={"lacking": 1})
    cluster.close()
    with pytest.raises(ClaimcurveError, match="Dask at there"):
        seats.result_of(never)
    seats.close()


@pytest.mark.slow
def test_a_refresh_and_the_wait_for_its_turn_have_an_end(tmp_path):
    with pytest.raises(TimeoutError):
        call_in_child("time:sleep", [PATIENCE], environment=os.environ, log=None, grace=1, timeout=1)
    workspace = Workspace(tmp_path)
    with workspace.turn(), pytest.raises(ClaimcurveError, match="for 1 second"), workspace.turn(1):
        pass


def test_a_missed_refresh_is_told_once_and_also_after_a_restart(tmp_path):
    def missed(watch, hours, has_run=False):
        async def has_run_since(_):
            return has_run

        with ThreadPoolExecutor(1) as pool:  # the browser's tests leave a loop running in this thread
            return pool.submit(asyncio.run, watch.missed(midnight + timedelta(hours=hours), has_run_since)).result()

    midnight, workspace = datetime(2025, 3, 3, tzinfo=UTC), Workspace(tmp_path)
    watch, due = Punctuality(workspace, Schedule()), midnight + timedelta(hours=2)
    assert [missed(watch, hours) for hours in (0, 2.2, 2.3, 2.4)] == [None, None, due, None]
    assert missed(watch, 27, has_run=True) is None
    assert missed(Punctuality(workspace, Schedule()), 100) == due + timedelta(days=2)
    assert missed(Punctuality(workspace, Schedule(cron="0 3 * * *")), 200) is None


def test_a_long_log_is_cut_while_it_is_written(tmp_path):
    with (log := tmp_path / "serve.log").open("ab", buffering=0) as file:
        file.write(b"x" * 6_000_000)
        shorten_log(log)
        file.write(b"new")
    assert (log.read_bytes(), (tmp_path / "serve.old.log").stat().st_size) == (b"new", 6_000_000)


def test_duckdbs_memory_follows_the_machine_its_threads_and_the_setting(tmp_path):
    assert allowance(24 * GB, 2, None) == (2 * GB, 2)
    assert allowance(256 * GB, 64, None) == (17.5 * GB, 64)
    assert allowance(2 * GB, 64, None) == (0.8 * GB, 3)
    stated = settings_from({"limits": {"memory": "256 MiB"}}, "settings").limits.memory
    with memory_limit(stated), working(tmp_path / "draft") as connection:
        asked = "select current_setting('memory_limit'), current_setting('threads')"
        assert connection.sql(asked).fetchall() == [("256.0 MiB", 1)]


@pytest.mark.parametrize("limit", [{"memory": 4}, {"memory": "lots"}, {"dask_timeout": 0}, {"refresh_timeout": "1 km"}])
def test_a_wrong_limit_is_named(limit):
    with pytest.raises(UsageError, match=f"limits.{next(iter(limit))}"):
        settings_from({"limits": limit}, "settings")
