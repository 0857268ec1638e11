"""When the service asks for a refresh. The clock is the test's own."""

import pytest

from claimcurve.orchestration.watching import Watch
from claimcurve.store.intake import take_in
from tests.operations.fleet import drop_claim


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
