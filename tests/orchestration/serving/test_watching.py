"""When the service asks for a refresh. The clock is the test's own."""

from contextlib import nullcontext

import pytest

from claimcurve.orchestration.serving.watching import Watch
from claimcurve.pipeline.job import Request
from claimcurve.pipeline.refresh import StillArrivingError, run_refresh
from claimcurve.pipeline.runner import LocalRunner
from claimcurve.store.intake import take_in
from claimcurve.store.manifest import load_manifest
from claimcurve.store.runs import past_runs
from tests.orchestration.fleet import CLAIM_HEADER, added_claims, claim_row, drop_claim


@pytest.fixture
def watch(workspace):
    with workspace.turn():
        take_in(workspace)
    return Watch(workspace)


def names(watch, now):
    return [path.name for path in watch.news(now)]


def test_a_file_is_news_once_it_is_quiet_and_only_once(watch):
    assert names(watch, 0) == []
    drop_claim(watch.workspace, "new")
    (watch.workspace.inbox / "download.csv.part").write_text("unit_id")
    assert [names(watch, now) for now in (1, 3, 4)] == [[], [], ["new.csv"]]
    watch.mark_handled()
    assert names(watch, 100) == []


def test_a_steady_stream_of_files_is_grouped_and_its_last_file_is_not_missed(watch):
    groups = []
    for second in range(60):
        if second < 50:
            drop_claim(watch.workspace, f"file-{second}")
        if news := names(watch, second):
            groups.append(news)
            watch.mark_handled()
    assert len(groups) <= 5
    assert sorted(name for group in groups for name in group) == sorted(f"file-{n}.csv" for n in range(50))


def test_an_open_file_holds_up_no_other_and_is_news_when_closed(watch):
    with (watch.workspace.inbox / "open.csv").open("w"):
        drop_claim(watch.workspace, "closed")
        assert [names(watch, now) for now in (0, 3)] == [[], ["closed.csv"]]
        watch.mark_handled()
        assert names(watch, 100) == []
    assert names(watch, 101) == ["open.csv"]


def test_changed_settings_are_news(watch):
    watch.workspace.settings_file.write_text("confidence = 0.9\nmin_claims = 5")
    assert [names(watch, now) for now in (0, 3)] == [[], ["claimcurve.toml"]]


def test_a_young_file_is_early_news_once_but_not_while_it_is_open(watch):
    def early(now):
        return names(watch, now) or [path.name for path in watch.early_news(now)]

    with (watch.workspace.inbox / "new.csv").open("w"):
        assert [early(now) for now in (0, 0.2)] == [[], []]
    assert [early(now) for now in (0.4, 0.6, 3)] == [["new.csv"], [], ["new.csv"]]


@pytest.mark.parametrize("meanwhile", [None, "new", "another"])
def test_an_eager_refresh_counts_only_if_the_inbox_stays_as_it_was(workspace, meanwhile):
    class Interfering(LocalRunner):
        def run(self, task, work, is_degraded=None):
            done = work()
            if meanwhile and task.name == "Take in the inbox":
                (workspace.inbox / f"{meanwhile}.csv").write_text(CLAIM_HEADER + claim_row("a") + claim_row("b"))
            return done

    drop_claim(workspace, "new")
    with pytest.raises(StillArrivingError) if meanwhile else nullcontext():
        run_refresh(workspace, Request(eager=True), Interfering(), quiet=1)
    taken = 0 if meanwhile else 1
    assert (added_claims(workspace), len(load_manifest(workspace)), len(past_runs(workspace))) == (
        taken,
        2 + taken,
        1 + taken,
    )
